# Chooses bandwidths by five-fold cross-validation of the distance. The method
# is described in ?`condmedian-algorithms`.

cv_folds <- 5
cv_step <- 1.5 # between neighbouring candidates: the criterion is flat at that scale
cv_rounds <- 3 # through several covariates, at most; they seldom take more than two
cv_scored <- c(rough = 200, fine = 1000) # rows, with several covariates: each then takes a fit
cv_tail <- 0.025 # left unscored: sparse tails would otherwise decide the bandwidth for everywhere
cv_cap <- 10 # median distances: keeps gross outliers from drowning the differences in rounding

# `rule` is the rule of thumb. Returns the bandwidths and the search's record.
cross_validate <- function(input, schema, settings, rule) {
  smooth <- which(is_smooth(schema))
  sample <- pilot_sample(input, schema)
  varying <- Filter(function(j) length(unique(sample$x[, j])) > 1, smooth)
  if (sample$n < 2 * cv_folds || length(varying) == 0) {
    note("{.arg x} has too few {if (sample$n < 2 * cv_folds) 'rows' else
          'distinct values'} to cross-validate {.arg bandwidth}, so the rule of
          thumb is used.")
    return(list(bandwidth = rule))
  }

  like <- c(list(schema = schema, cells = cell_widths(settings$grid, ncol(input$y))),
            settings[c("kernel", "degree", "control")])
  share <- sample$n / count_observations(input)
  start <- rule / share^(1 / (4 + length(smooth)))
  limits <- search_limits(sample$x, like$kernel, start, varying)
  search <- function(stretches) {
    sample$folds <- deal_folds(sample, schema, stretches)
    search_all(function(rows) cv_criterion(sample, like, limits["upper", ], rows), limits, varying)
  }
  timed <- !is.null(sample[["time"]])
  found <- if (timed) search_in_time(search, sample, like, start) else search(NULL)
  searches <- rlang::set_names(found$searches, names(schema)[varying])
  report_edges(searches)

  # The best bandwidth for all the rows is smaller than that for the sample.
  shrink <- variance_ratio(share, sample, like, found)^(1 / (4 + length(smooth)))
  record <- function(searches, rough) {
    Map(function(search, name) {
      data.frame(covariate = name, bandwidth = search$tried * shrink, distance = search$values,
                 edge = if (rough) "" else search$edge, rough = rough)
    }, unname(searches), names(schema)[varying][seq_along(searches)])
  }
  # Tied values get no closer with more rows.
  best <- pmax(found$best * shrink, pmin(found$best, limits["tied", ]))
  list(bandwidth = unname(best),
       search = do.call(rbind, c(record(searches, FALSE), record(found$early, TRUE))))
}

# `criterion_of(rows)` makes a criterion that scores at most so many rows. Several covariates are
# searched in turn from the widest bandwidths: once roughly, and then until each is best given the
# others.
search_all <- function(criterion_of, limits, varying) {
  best <- limits["upper", ]
  search <- function(criterion, j, first, reach = 1) {
    search_line(function(h) criterion(replace(best, j, h)), limits[, j], first, reach)
  }
  early <- list()
  if (length(varying) == 1) {
    first <- limits[c("upper", "rule", "least"), varying]
    searches <- list(search(criterion_of(Inf), varying, first, reach = 2))
  } else {
    rough <- criterion_of(cv_scored[["rough"]])
    for (j in varying) {
      early[[length(early) + 1]] <- search(rough, j, limits[c("upper", "rule"), j])
      best[j] <- early[[length(early)]]$rung
    }
    fine <- criterion_of(cv_scored[["fine"]])
    searches <- list()
    settled <- 0
    for (k in rep(seq_along(varying), cv_rounds)) {
      j <- varying[k]
      searches[[k]] <- search(fine, j, best[j])
      settled <- if (searches[[k]]$rung == best[j]) settled + 1 else 1
      best[j] <- searches[[k]]$rung
      if (settled == length(varying)) break
    }
  }
  list(best = replace(best, varying, vapply(searches, `[[`, 0, "best")), searches = searches,
       early = early)
}

# Where a covariate follows time, what counts as dependence depends on the bandwidth: a wide one
# leaves signal in the residuals, and a narrow one takes up noise. So begin narrow, and search again
# while the residuals at the bandwidth found ask for much longer stretches.
search_in_time <- function(search, sample, like, start) {
  narrower <- 4
  most_searches <- 3
  count_at <- function(bandwidth) count_stretches(sample, pilot_directions(sample, like, bandwidth))
  wanted <- count_at(start / narrower^(1 / sum(start > 0)))
  for (round in seq_len(most_searches)) {
    count <- wanted
    stretches <- cut_times(sample$time, sample$times, count)
    found <- search(stretches)
    wanted <- count_at(found$best)
    if (wanted > count / 2) break
  }
  c(found, list(stretches = stretches))
}

# For each covariate: the widest candidate, two that are tried first,
# and the narrowest that the spacing of its values allows.
search_limits <- function(x, kernel, rule, varying) {
  limits <- rbind(upper = rule, rule = rule, least = rule / 3, lower = rule, tied = 0)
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
cv_criterion <- function(sample, like, widest, rows) {
  smooth <- is_smooth(like$schema)
  # With two columns of folds, a row is apart from a fit only if both of its own are left out.
  central <- sample$folds[, 1] == sample$folds[, ncol(sample$folds)]
  for (j in which(smooth)) {
    bounds <- stats::quantile(sample$x[, j], c(cv_tail, 1 - cv_tail), type = 1)
    central <- central & sample$x[, j] >= bounds[1] & sample$x[, j] <= bounds[2]
  }
  if (!any(central)) {
    return(function(bandwidth) 1)
  }
  scored <- sample_input(subset_input(sample, which(central)), rows)
  spacing_for <- node_spacing(scored$x, like$kernel)

  distances_at <- function(bandwidth) {
    tick()
    nodes <- place_nodes(scored$x, spacing_for(bandwidth, 1), scored$folds[, 1])
    spec <- pilot_spec(like, sample, nodes, bandwidth, like$degree)
    held_out_distances(sample, scored, spec, nodes)
  }

  baseline <- distances_at(widest)
  cap <- cv_cap * stats::median(baseline[baseline > 0], na.rm = TRUE)
  if (is.na(cap)) {
    return(function(bandwidth) 1)
  }
  baseline[is.na(baseline)] <- cap
  weights <- scored$weights %||% 1
  total <- function(distances) sum(weights * pmin(distances / cap, 1))
  known <- rlang::set_names(1, row_keys(t(widest)))
  function(bandwidth) {
    key <- row_keys(t(bandwidth))
    if (key %in% names(known)) {
      return(known[[key]])
    }
    distances <- distances_at(bandwidth)
    # A row whose window is empty scores as if nothing were local.
    empty <- is.na(distances)
    distances[empty] <- baseline[empty]
    known[[key]] <<- total(distances) / total(baseline)
  }
}

# Candidates are the rungs of a ladder down from the widest. The search tries the rungs
# nearest to `first`, and then all within `reach` of the best. A parabola through its two neighbours
# refines it.
search_line <- function(criterion, limits, first, reach) {
  steps <- floor(log(limits[["upper"]] / limits[["lower"]], cv_step) + 1e-9)
  ladder <- limits[["upper"]] / cv_step^(0:max(steps, 0))
  nearest <- function(bandwidth) which.min(abs(log(ladder / bandwidth)))
  values <- rep(NA_real_, length(ladder))
  wanted <- vapply(first, nearest, 0)
  while (length(wanted) > 0) {
    for (rung in unique(wanted)) values[rung] <- criterion(ladder[rung])
    # Among equals, the widest.
    best <- which(values < min(values, na.rm = TRUE) + 1e-10)[1]
    wanted <- intersect(best + -reach:reach, which(is.na(values)))
  }
  edge <- if (best == 1) "upper" else if (best == length(ladder)) "lower" else ""
  shift <- 0
  if (edge == "") {
    rises <- pmax(values[best + c(-1, 1)] - values[best], 0)
    shift <- diff(rises) / (2 * sum(rises))
  }
  tried <- which(!is.na(values))
  list(best = ladder[best] * cv_step^shift, rung = ladder[best], tried = ladder[tried],
       values = values[tried], edge = edge)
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
