# Chooses bandwidths by five-fold cross-validation of the distance. The method
# is described in ?`condmedian-algorithms`.

cv_folds <- 5
cv_step <- 1.5 # between neighbouring candidates: the criterion is flat at that scale
cv_rows <- c(one = 6000, several = 2000) # by numeric covariates; with `cv_points`, bounds the cost
cv_points <- 100
cv_tail <- 0.025 # left unscored: sparse tails would otherwise decide the bandwidth for everywhere
cv_cap <- 10 # median distances: keeps gross outliers from drowning the differences in rounding
cv_tol <- 0.01 # for the few rows that a fold solves statically

# `rule` is the rule of thumb. Returns the bandwidths and the search's record.
cross_validate <- function(input, schema, settings, rule) {
  smooth <- which(is_smooth(schema))
  sample <- cv_sample(input, is_smooth(schema))
  varying <- Filter(function(j) length(unique(sample$x[, j])) > 1, smooth)
  if (sample$n < 2 * cv_folds || length(varying) == 0) {
    note("{.arg x} has too few {if (sample$n < 2 * cv_folds) 'rows' else
          'distinct values'} to cross-validate {.arg bandwidth}, so the rule of
          thumb is used.")
    return(list(bandwidth = rule))
  }

  # The best bandwidth for all the rows is smaller than that for the sample.
  shrink <- (sample$n / count_observations(input))^(1 / (4 + length(smooth)))
  limits <- search_limits(sample$x, settings$kernel, rule / shrink, varying)
  criterion <- cv_criterion(sample, schema, settings, limits["upper", ])
  best <- rule / shrink
  searches <- list()
  for (round in seq_len(min(length(varying), 2))) {
    for (j in varying) {
      search <- search_line(function(h) criterion(replace(best, j, h)),
                            limits[, j])
      best[j] <- search$best
      searches[[names(schema)[j]]] <- search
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

cv_sample <- function(input, smooth) {
  if (count_observations(input) < input$n) {
    input <- subset_input(input, which(input$weights > 0))
  }
  most <- cv_rows[[min(sum(smooth), 2)]]
  if (input$n > most) {
    # Multiples of the golden ratio fall in step with no period in the rows.
    places <- (seq_len(most) * (sqrt(5) - 1) / 2) %% 1
    keep <- floor((seq_len(most) - 1 + places) * input$n / most) + 1
    input <- subset_input(input, as.integer(unique(keep)))
  }
  points <- ncol(input$y)
  input$columns <- as.integer(round(seq(1, points, length.out = min(points, cv_points))))

  # Dealing the rows out in order of x gives every fold the whole range.
  keys <- lapply(order(smooth), function(j) input$x[, j])
  input$folds <- integer(input$n)
  input$folds[do.call(order, keys)] <- rep_len(seq_len(cv_folds), input$n)
  input
}

# For each covariate: the widest candidate, the one that the search goes down to
# at least, and the narrowest that the spacing of its values allows.
search_limits <- function(x, kernel, rule, varying) {
  limits <- rbind(upper = rule, least = rule / 3, lower = rule, tied = 0)
  kernel_sd <- kernels[kernel, "sd"]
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
cv_criterion <- function(sample, schema, settings, widest) {
  smooth <- is_smooth(schema)
  cells <- cell_widths(settings$grid, ncol(sample$y))[sample$columns]
  control <- condmedian_control(passes = 1, tol = cv_tol, threads = settings$control$threads)

  central <- rep(TRUE, sample$n)
  for (j in which(smooth)) {
    bounds <- stats::quantile(sample$x[, j], c(cv_tail, 1 - cv_tail), type = 1)
    central <- central & sample$x[, j] >= bounds[1] & sample$x[, j] <= bounds[2]
  }
  scored <- subset_input(sample, which(central))
  points <- cbind(scored$x, sample$folds[central])
  spacing_for <- node_spacing(scored$x, settings$kernel)

  distances_at <- function(bandwidth) {
    nodes <- cpp_nodes(points, c(spacing_for(bandwidth, 1), 0))
    fold <- ncol(points)
    spec <- new_spec(schema, nodes$places[, -fold, drop = FALSE], cells, new_smoothing(bandwidth),
                     settings$kernel, control, degree = settings$degree)
    held_out_distances(sample, scored, spec, nodes, as.integer(nodes$places[, fold]))
  }

  baseline <- distances_at(widest)
  cap <- cv_cap * stats::median(baseline[baseline > 0], na.rm = TRUE)
  if (is.na(cap)) {
    return(function(bandwidth) 1)
  }
  baseline[is.na(baseline)] <- cap
  weights <- scored$weights %||% 1
  total <- function(distances) sum(weights * pmin(distances / cap, 1))
  function(bandwidth) {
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
