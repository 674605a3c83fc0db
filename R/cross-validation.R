# Chooses bandwidths by five-fold cross-validation of the distance. The method
# is described in ?`condmedian-algorithms`.

cv_folds <- 5
cv_step <- 1.5 # between neighbouring candidates

# `rule` is the rule of thumb. Returns the bandwidths and the search's record.
cross_validate <- function(input, model, rule) {
  smooth <- which(is_smooth(model$schema))
  sample <- cv_sample(input, model)
  varying <- Filter(function(j) length(unique(sample$x[, j])) > 1, smooth)
  if (sample$n < 2 * cv_folds || length(varying) == 0) {
    note("{.arg x} has too few {if (sample$n < 2 * cv_folds) 'rows' else
          'distinct values'} to cross-validate {.arg bandwidth}, so the rule of
          thumb is used.")
    return(list(bandwidth = rule))
  }

  # The best bandwidth for all the rows is smaller than that for the sample.
  shrink <- (sample$n / count_observations(input))^(1 / (4 + length(smooth)))
  limits <- search_limits(sample$x, model, rule / shrink, varying)
  criterion <- cv_criterion(sample, model, limits["upper", ])
  best <- rule / shrink
  searches <- list()
  for (round in seq_len(min(length(varying), 2))) {
    for (j in varying) {
      search <- search_line(function(h) criterion(replace(best, j, h)),
                            limits[, j])
      best[j] <- search$best
      searches[[names(model$schema)[j]]] <- search
    }
  }

  report_edges(searches)
  record <- Map(function(search, name) {
    data.frame(covariate = name, bandwidth = search$tried * shrink,
               distance = search$values, edge = search$edge)
  }, searches, names(searches))
  # Tied values get no closer with more rows.
  best <- pmax(best * shrink, pmin(best, limits["tied", ]))
  list(bandwidth = best, search = do.call(rbind, unname(record)))
}

# At most a few thousand rows and 100 points, so that the cost is bounded.
cv_sample <- function(input, model) {
  smooth <- is_smooth(model$schema)
  if (count_observations(input) < input$n) {
    input <- subset_input(input, which(input$weights > 0))
  }
  most <- if (sum(smooth) == 1) 6000 else 2000
  if (input$n > most) {
    # Multiples of the golden ratio fall in step with no period in the rows.
    places <- (seq_len(most) * (sqrt(5) - 1) / 2) %% 1
    keep <- floor((seq_len(most) - 1 + places) * input$n / most) + 1
    input <- subset_input(input, as.integer(unique(keep)))
  }
  points <- length(model$cells)
  input$columns <- as.integer(round(seq(1, points, length.out = min(points, 100))))

  # Dealing the rows out in order of x gives every fold the whole range.
  keys <- lapply(order(smooth), function(j) input$x[, j])
  input$folds <- integer(input$n)
  input$folds[do.call(order, keys)] <- rep_len(seq_len(cv_folds), input$n)
  input
}

# For each covariate: the widest candidate, the one that the search goes down to
# at least, and the narrowest that the spacing of its values allows.
search_limits <- function(x, model, rule, varying) {
  limits <- rbind(upper = rule, least = rule / 3, lower = rule, tied = 0)
  kernel_sd <- kernels[model$kernel, "sd"]
  for (j in varying) {
    values <- sort(unique(x[, j]))
    gap <- stats::median(diff(values))
    limits["upper", j] <- max(4 * robust_spread(x[, j]), gap) / kernel_sd
    limits["tied", j] <- gap / 4 / kernel_sd
    limits["lower", j] <- max(limits["tied", j], rule[j] / 100)
  }
  limits
}

# Returns a function of the bandwidths: the mean distance of a row from the fit
# that left out its fold, over that at the `widest` bandwidths.
cv_criterion <- function(sample, model, widest) {
  smooth <- is_smooth(model$schema)
  model$cells <- model$cells[sample$columns]
  model$method <- "averaged"
  model$step <- step_auto()
  model$burn_in <- 0
  model$control <- condmedian_control(passes = 1, tol = 0.01,
                                      threads = model$control$threads)

  # The sparse tails would otherwise decide the bandwidth for everywhere.
  central <- rep(TRUE, sample$n)
  for (j in which(smooth)) {
    bounds <- stats::quantile(sample$x[, j], c(0.025, 0.975), type = 1)
    central <- central & sample$x[, j] >= bounds[1] & sample$x[, j] <= bounds[2]
  }
  scored <- subset_input(sample, which(central))
  points <- cbind(scored$x, sample$folds[central])
  spacing_for <- lattice_spacing(scored$x, model$kernel)

  distances_at <- function(bandwidth) {
    model$smoothing <- list(initial = bandwidth, rate = 0, from = 1,
                            span = bandwidth)
    lattice <- cpp_lattice(points, c(spacing_for(bandwidth, 1), 0))
    fold <- ncol(points)
    run <- run_recursion(sample, model, lattice$nodes[, -fold, drop = FALSE],
                         held_out = as.integer(lattice$nodes[, fold]))
    measure_distances(scored, model, curves_of(run, model), lattice)
  }

  baseline <- distances_at(widest)
  # The cap keeps gross outliers from drowning the differences in rounding.
  cap <- 10 * stats::median(baseline[baseline > 0], na.rm = TRUE)
  if (is.na(cap)) {
    return(function(bandwidth) 1)
  }
  baseline[is.na(baseline)] <- cap
  weights <- scored$weights %||% 1
  total <- function(distances) sum(weights * pmin(distances / cap, 1))
  function(bandwidth) {
    # Beside a large y, R would let every candidate's garbage pile up.
    if (length(sample$y) > 1e6) gc(full = FALSE)
    distances <- distances_at(bandwidth)
    # A row whose window is empty scores as if nothing were local.
    empty <- is.na(distances)
    distances[empty] <- baseline[empty]
    total(distances) / total(baseline)
  }
}

# Walks down from the widest candidate until the criterion has clearly turned,
# then refines the best one by a parabola through its neighbours.
search_line <- function(criterion, limits) {
  tried <- limits[["upper"]]
  values <- criterion(tried)
  repeat {
    # Among equals, the widest.
    best <- which(values < min(values) + 1e-10)[1]
    last <- tried[length(tried)]
    turned <- last <= limits[["least"]] && best <= length(tried) - 2
    if (turned || last / cv_step < limits[["lower"]]) break
    tried <- c(tried, last / cv_step)
    values <- c(values, criterion(last / cv_step))
  }
  edge <- if (best == 1) "upper" else if (best == length(tried)) "lower" else ""
  shift <- 0
  if (edge == "") {
    rises <- pmax(values[best + c(-1, 1)] - values[best], 0)
    shift <- diff(rises) / (2 * sum(rises))
  }
  list(best = tried[best] * cv_step^shift, tried = tried, values = values,
       edge = edge)
}

report_edges <- function(searches) {
  meaning <- c(
    upper = "The fit hardly needs to be local in it.",
    lower = "The curves change faster than its values are spaced."
  )
  for (name in names(searches)) {
    edge <- searches[[name]]$edge
    if (edge == "") next
    note(c(
      "The cross-validated {.arg bandwidth} of {.field {name}} is at the {edge}
       edge of the search.",
      i = meaning[[edge]]
    ))
  }
}
