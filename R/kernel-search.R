# Chooses bandwidths by five-fold cross-validation of the distance, with quick pilot fits. The
# method is described in ?`condmedian-algorithms`.

cv_step <- 1.5 # between neighbouring candidates: the criterion is flat at that scale
cv_rounds <- 3 # through several covariates, at most; they seldom take more than two
traded_gain <- 0.75 # of what the bandwidths gain: a trade that starts with less is not pursued
cv_scored <- c(rough = 200, fine = 1000) # rows, with several covariates: each needs its own node

# `rule` is the rule of thumb, which the `binary` covariates keep: the search treats them as groups.
# Returns the `bandwidth` and the record of the `search`, which is NULL if there could be none.
cross_validate <- function(input, kernel, rule, binary) {
  kept <- search_record(names(input$schema)[binary], rule[binary], 1, "", FALSE)
  schema <- replace(input$schema, binary, list(list(type = "group")))
  if (!any(is_smooth(schema))) {
    return(list(bandwidth = rule, search = kept))
  }
  found <- search_bandwidths(with_fields(input, schema = schema), kernel, rule * !binary)
  list(bandwidth = ifelse(binary, rule, found$bandwidth),
       search = if (!is.null(found$search)) rbind(found$search, kept))
}

# A row for each bandwidth that was tried.
search_record <- function(covariate, bandwidth, distance, edge, rough) {
  columns <- list(covariate = covariate, bandwidth = bandwidth, distance = distance, edge = edge,
                  rough = rough)
  list2DF(lapply(columns, rep_len, length(bandwidth)))
}

search_bandwidths <- function(input, kernel, rule) {
  names <- names(input$schema)
  smooth <- which(is_smooth(input$schema))
  sample <- gathered(pilot_sample(input))
  varying <- Filter(function(j) length(unique(sample$x[, j])) > 1,
                    intersect(covariate_order(sample$x), smooth))
  if (sample$n < 2 * cv_folds || length(varying) == 0) {
    note("{.arg x} has too few {if (sample$n < 2 * cv_folds) 'rows' else
          'distinct values'} to cross-validate {.arg bandwidth}, so the rule of
          thumb is used.")
    return(list(bandwidth = rule))
  }

  # The best bandwidth is proportional to the variance to this power.
  rate <- 1 / (4 + length(smooth))
  share <- sample$n / count_observations(input)
  limits <- search_limits(sample$x, kernel$shape, rule / share^rate, varying)
  timing <- search_blocks(sample, kernel$shape, limits["rule", ])
  limits["least", timing$narrowed] <- pmin(limits["least", ], timing$bandwidth)[timing$narrowed]
  folds <- deal_folds(sample, timing$blocks)
  found <- search_all(function(most) cv_criterion(sample, kernel, folds, limits["upper", ], most),
                      limits, varying, reach = 1 + (share == 1))
  varying <- sort(varying)
  searches <- rlang::set_names(found$searches[varying], names[varying])
  report_edges(searches)

  shrink <- variance_ratio(share, sample, kernel$shape, found$best)^rate
  record <- function(searches, rough) {
    Map(function(search, name) {
      search_record(name, search$tried * shrink, search$ratios, if (rough) "" else search$edge,
                    rough)
    }, unname(searches), names[varying][seq_along(searches)])
  }
  early <- if (length(varying) > 1) found$early[varying]
  # More rows bring tied values no closer, so the bandwidth does not shrink below their spacing.
  best <- pmax(found$best * shrink, pmin(found$best, limits["tied", ]))
  list(bandwidth = unname(best),
       search = do.call(rbind, c(record(searches, FALSE), record(early, TRUE))))
}

most_halvings <- 7 # the search's own lower limit is a hundredth of the rule
signal_jump <- 2.5 # in the number of blocks, when a window is halved; noise can give 2 at most

# The search's `blocks` of time must outlast the dependence, or rows would predict each other. That
# is measured at a `bandwidth` with a quarter of the `rule`'s volume, since signal left in the
# residuals would pass for dependence. A covariate that follows time, such as the date, differs. A
# narrow window there would hide the dependence, and a wide one would miss the seasons. So it starts
# at the rule and is halved, and it is `narrowed` to where the blocks last jumped in number.
search_blocks <- function(sample, shape, rule) {
  if (is.null(sample$time)) {
    return(NULL)
  }
  smooth <- is_smooth(sample$schema)
  follows <- smooth & (abs(suppressWarnings(stats::cor(sample$x, sample$time))) > 0.9) %in% TRUE
  blocks_at <- function(bandwidth) {
    independent_blocks(sample, kernel_directions(sample, shape, bandwidth))
  }
  bandwidth <- ifelse(follows, rule, rule / 4^(1 / sum(smooth)))
  blocks <- blocks_at(bandwidth)
  found <- list(blocks = blocks, bandwidth = bandwidth, narrowed = FALSE)
  for (halving in seq_len(most_halvings * any(follows))) {
    jump <- signal_jump * max(blocks)
    if (jump > most_blocks(sample$time)) break
    bandwidth <- bandwidth / (1 + follows)
    blocks <- blocks_at(bandwidth)
    if (max(blocks) <= jump) next
    found <- list(blocks = blocks, bandwidth = bandwidth, narrowed = follows)
  }
  found
}

# Coordinate descent from the widest bandwidths: one rough round, and then fine ones until each is
# best given the others. The covariate that gains most alone goes first. `criterion_of(most)` makes
# a cv_criterion(). A lone covariate's search has this `reach`, since few rows make that uneven.
search_all <- function(criterion_of, limits, varying, reach) {
  best <- limits["upper", ]
  first <- limits[c("upper", "rule", "least"), , drop = FALSE]
  searches <- early <- list()
  if (length(varying) == 1) {
    searches[[varying]] <- search_one(criterion_of(Inf), limits, best, varying, first[, varying],
                                      reach)
  } else {
    rough <- criterion_of(cv_scored[["rough"]])
    roughly <- function(j) search_one(rough, limits, best, j, first[, j])
    alone <- lapply(varying, roughly)
    narrowest <- replace(best, varying, vapply(alone, `[[`, 0, "rung"))
    varying <- varying[order(vapply(alone, function(search) min(search$values), 0))]
    for (j in varying) {
      early[[j]] <- roughly(j)
      best[j] <- early[[j]]$rung
    }
    fine <- criterion_of(cv_scored[["fine"]])
    found <- descend(fine, limits, best, varying)
    searches <- (trade(fine, limits, found$rungs, varying, narrowest) %||% found)$searches
  }
  list(best = replace(best, varying, vapply(searches[varying], `[[`, 0, "best")),
       searches = searches, early = early)
}

# The search_line() of covariate `j`, with the others at their `rungs`.
search_one <- function(criterion, limits, rungs, j, first = rungs[j], reach = 1) {
  change <- function(bandwidth) criterion$change(replace(rungs, j, bandwidth))
  found <- search_line(change, limits[, j], first, reach)
  c(found, list(ratios = 1 + found$values / criterion$widest))
}

# The last of each covariate's `searches`, and the `rungs` that they end on.
descend <- function(criterion, limits, rungs, varying) {
  searches <- list()
  settled <- 0
  for (j in rep(varying, cv_rounds)) {
    searches[[j]] <- search_one(criterion, limits, rungs, j)
    settled <- if (searches[[j]]$rung == rungs[j]) settled + 1 else 1
    rungs[j] <- searches[[j]]$rung
    if (settled == length(varying)) break
  }
  list(searches = searches, rungs = rungs)
}

# Of two covariates that tell the same, as a date and a season do, a descent keeps whichever came
# first. So one that has ended much wider than it was best `alone` is tried in place of each other.
# Returns the descent from the best such trade, if that ends lower; or NULL.
trade <- function(criterion, limits, rungs, varying, alone) {
  pairs <- expand.grid(out = varying[rungs[varying] < limits["upper", varying]],
                       into = varying[rungs[varying] > alone[varying]])
  pairs <- pairs[pairs$out != pairs$into, ]
  starts <- Map(function(out, into) {
    replace(rungs, c(out, into), c(limits["upper", out], max(alone[into], limits["least", into])))
  }, pairs$out, pairs$into)
  changes <- vapply(starts, criterion$change, 0)
  if (!any(changes < traded_gain * criterion$change(rungs))) {
    return(NULL)
  }
  k <- which.min(changes)
  found <- descend(criterion, limits, starts[[k]],
                   unique(c(pairs$into[k], setdiff(varying, pairs$out[k]), pairs$out[k])))
  if (criterion$change(found$rungs) < criterion$change(rungs)) found
}

# A column for each covariate: the `upper` and `lower` end of the search, the `rule` of thumb and a
# `least` first try, and the bandwidth below which its values are as good as `tied`.
search_limits <- function(x, shape, rule, varying) {
  limits <- rbind(upper = rule, rule = rule, least = rule / 3, lower = rule, tied = 0)
  kernel_sd <- kernel_shapes[shape, "sd"]
  for (j in varying) {
    values <- sort(unique(x[, j]))
    spacing <- stats::median(diff(values))
    limits["upper", j] <- max(4 * robust_sd(x[, j]), spacing) / kernel_sd
    limits["tied", j] <- spacing / 4 / kernel_sd
    limits["lower", j] <- max(limits["tied", j], rule[j] / 100)
  }
  limits
}

# The variance of a fit to all the rows over that of a fit to this `share` of them:
# (share + r) / (1 + r). Here 1 + r is the design effect, within a window of the sample, of rows
# that share a cluster or a block of time. More rows of the same clusters do not lessen r.
variance_ratio <- function(share, sample, shape, bandwidth) {
  if (share == 1 || length(declared(sample)) == 0) {
    return(share)
  }
  directions <- kernel_directions(sample, shape, bandwidth)
  blocks <- independent_blocks(sample, directions)
  excess <- function(unit, widths) {
    cells <- t(floor(t(sample$x) / ifelse(bandwidth > 0, widths * bandwidth, 1)))
    sum(rowsum(directions, row_kinds(cbind(cells, unit)))^2) / sum(directions^2) - 1
  }
  # The part of r that is proportional to the bandwidth adds a constant to the variance, which does
  # not move the optimum. So r is extrapolated linearly to a bandwidth of zero.
  sd <- kernel_shapes[shape, "sd"]
  r <- sum(vapply(Filter(length, list(sample$cluster, blocks)), function(unit) {
    max(2 * excess(unit, sd) - excess(unit, 2 * sd), 0, na.rm = TRUE)
  }, 0))
  (share + r) / (1 + r)
}

# A search along one bandwidth, over a geometric `ladder` of candidates down from the widest. It
# tries those nearest to `first`, and then all within `reach` of the best. A parabola through the
# best and its neighbours refines it.
search_line <- function(criterion, limits, first, reach) {
  steps <- floor(log(limits[["upper"]] / limits[["lower"]], cv_step) + 1e-9)
  ladder <- limits[["upper"]] / cv_step^(0:max(steps, 0))
  nearest <- function(bandwidth) which.min(abs(log(ladder / bandwidth)))
  values <- rep(NA_real_, length(ladder))
  wanted <- vapply(first, nearest, 0)
  while (length(wanted) > 0) {
    for (rung in unique(wanted)) values[rung] <- criterion(ladder[rung])
    # Among equals, the widest.
    least <- min(values, na.rm = TRUE)
    best <- which(values <= least + 1e-10 * abs(least))[1]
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
    upper = "The curves hardly depend on it, or only as the local polynomial does.",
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

pilot_tol <- 0.05 # for the few rows that a pilot solves statically: a quarter of their noise
cv_tail <- 0.025 # of each covariate, at each end, is not scored: it would decide the bandwidth

# The recursion starts from few rows, among which an outlier can decide a point that most lack.
pilot_method <- function(sample) {
  if (sample$gaps && max(missing_shares(sample)) > most_missing) "static" else "averaged"
}

pilot_kernel <- function(shape, bandwidth, degree, method = "averaged") {
  tol <- if (method == "static") pilot_tol / 10 else pilot_tol
  kernel <- new_kernel(method, kernel = shape, degree = degree,
                       control = condmedian_control(passes = 1, tol = tol))
  with_fields(kernel, smoothing = new_smoothing(bandwidth), pilot = TRUE)
}

# The unit residuals of a pilot sample, with no row held out. A local line leaves less of the signal
# in them, and is cheap with one numeric covariate.
kernel_directions <- function(sample, shape, bandwidth) {
  pilot <- pilot_kernel(shape, bandwidth, as.double(sum(bandwidth > 0) == 1))
  measure_directions(sample, kernel_held_out(sample, pilot, no_covariates(sample$n)))
}

# Scores at most `most` rows of a pilot sample. Returns their mean distance at the `widest`
# bandwidths, and a function of other bandwidths that gives the `change` from that.
cv_criterion <- function(sample, kernel, folds, widest, most) {
  rows <- scored_rows(sample, folds, most)
  if (length(rows) == 0) {
    return(list(widest = 1, change = function(bandwidth) 0))
  }
  scored <- subset_input(sample, rows)
  method <- pilot_method(sample)
  distances_at <- function(bandwidth) {
    tick()
    pilot <- pilot_kernel(kernel$shape, bandwidth, kernel$degree, method)
    measure_distances(scored, kernel_held_out(sample, pilot, folds, rows))
  }
  baseline <- distances_at(widest)
  weights <- row_weights(scored) / sum(row_weights(scored))
  known <- rlang::set_names(0, row_keys(t(widest)))
  list(
    widest = max(sum(weights * baseline, na.rm = TRUE), .Machine$double.xmin),
    change = function(bandwidth) {
      key <- row_keys(t(bandwidth))
      if (!key %in% names(known)) {
        known[[key]] <<- sum(weights * distance_changes(distances_at(bandwidth), baseline))
      }
      known[[key]]
    }
  )
}

scored_rows <- function(sample, folds, most) {
  # A fit must lack both of a row's folds. Only rows whose two have the same number are scored,
  # which takes five fits, not 25.
  central <- folds[, 1] == folds[, ncol(folds)]
  for (j in which(is_smooth(sample$schema))) {
    bounds <- stats::quantile(sample$x[, j], c(cv_tail, 1 - cv_tail), type = 1)
    central <- central & sample$x[, j] >= bounds[1] & sample$x[, j] <= bounds[2]
  }
  spaced_rows(central, most)
}

# By the triangle inequality, a row's distance changes by no more than its fitted curve does,
# however far off the row lies. So changes are robust without a scale. An empty window gives no
# change.
distance_changes <- function(distances, baseline) {
  changes <- distances - baseline
  # A smaller change is floating-point error in the distance of a gross outlier.
  changes[is.na(changes) | abs(changes) <= 1e-12 * baseline] <- 0
  if (all(changes == 0)) {
    return(changes)
  }
  # Winsorized, so that the few windows that an outlier dominates do not decide the bandwidth.
  limit <- 10 * weighted_quantile(abs(changes), as.double(changes != 0), 0.95)
  clamp(changes, c(-limit, limit))
}
