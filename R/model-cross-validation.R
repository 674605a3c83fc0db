# Chooses bandwidths by five-fold cross-validation of the distance. The method
# is described in ?`condmedian-algorithms`.

cv_step <- 1.5 # between neighbouring candidates: the criterion is flat at that scale
cv_rounds <- 3 # through several covariates, at most; they seldom take more than two
cv_scored <- c(rough = 200, fine = 1000) # rows, with several covariates: each then takes a fit

# `rule` is the rule of thumb, which stands for the covariates that are `coded` groups. Returns the
# bandwidths and the search's record.
cross_validate <- function(input, schema, settings, rule, coded) {
  kept <- search_record(names(schema)[coded], rule[coded], 1, "", FALSE)
  schema[coded] <- list(list(type = "group"))
  if (!any(is_smooth(schema))) {
    return(list(bandwidth = rule, search = kept))
  }
  found <- search_bandwidths(input, schema, settings, rule * !coded)
  list(bandwidth = ifelse(coded, rule, found$bandwidth),
       search = if (!is.null(found$search)) rbind(found$search, kept))
}

# A row for each bandwidth that was tried.
search_record <- function(covariate, bandwidth, distance, edge, rough) {
  columns <- list(covariate = covariate, bandwidth = bandwidth, distance = distance, edge = edge,
                  rough = rough)
  list2DF(lapply(columns, rep_len, length(bandwidth)))
}

search_bandwidths <- function(input, schema, settings, rule) {
  smooth <- which(is_smooth(schema))
  sample <- pilot_sample(input, schema)
  varying <- Filter(function(j) length(unique(sample$x[, j])) > 1,
                    intersect(covariate_order(sample$x), smooth))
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
  search <- function(blocks) {
    folds <- deal_folds(sample, schema, blocks)
    search_all(function(rows) cv_criterion(sample, like, folds, limits["upper", ], rows), limits,
               varying)
  }
  found <- if (is.null(sample$time)) search(NULL) else search_in_time(search, sample, like, start)
  varying <- sort(varying)
  searches <- rlang::set_names(found$searches[varying], names(schema)[varying])
  report_edges(searches)

  # The best bandwidth for all the rows is smaller than that for the sample.
  shrink <- variance_ratio(share, sample, like, found)^(1 / (4 + length(smooth)))
  record <- function(searches, rough) {
    Map(function(search, name) {
      search_record(name, search$tried * shrink, search$ratios, if (rough) "" else search$edge,
                    rough)
    }, unname(searches), names(schema)[varying][seq_along(searches)])
  }
  early <- if (length(varying) > 1) found$early[varying]
  # Tied values get no closer with more rows.
  best <- pmax(found$best * shrink, pmin(found$best, limits["tied", ]))
  list(bandwidth = unname(best),
       search = do.call(rbind, c(record(searches, FALSE), record(early, TRUE))))
}

# `criterion_of(rows)` makes a criterion that scores at most so many rows. Several covariates are
# searched in turn from the widest bandwidths: once roughly, and then until each is best given the
# others. The one that gains most alone goes first.
search_all <- function(criterion_of, limits, varying) {
  best <- limits["upper", ]
  search <- function(criterion, j, first, reach = 1) {
    change <- function(h) criterion$change(replace(best, j, h))
    found <- search_line(change, limits[, j], first, reach)
    c(found, list(ratios = 1 + found$values / criterion$widest))
  }
  searches <- early <- list()
  if (length(varying) == 1) {
    first <- limits[c("upper", "rule", "least"), varying]
    searches[[varying]] <- search(criterion_of(Inf), varying, first, reach = 2)
  } else {
    rough <- criterion_of(cv_scored[["rough"]])
    roughly <- function(j) search(rough, j, limits[c("upper", "rule", "least"), j])
    varying <- varying[order(vapply(varying, function(j) min(roughly(j)$values), 0))]
    for (j in varying) {
      early[[j]] <- roughly(j)
      best[j] <- early[[j]]$rung
    }
    fine <- criterion_of(cv_scored[["fine"]])
    settled <- 0
    for (j in rep(varying, cv_rounds)) {
      searches[[j]] <- search(fine, j, best[j])
      settled <- if (searches[[j]]$rung == best[j]) settled + 1 else 1
      best[j] <- searches[[j]]$rung
      if (settled == length(varying)) break
    }
  }
  list(best = replace(best, varying, vapply(searches[varying], `[[`, 0, "best")),
       searches = searches, early = early)
}

# Where a covariate follows time, what counts as dependence depends on the bandwidth: a wide one
# leaves signal in the residuals, and a narrow one takes up noise. So begin narrow, and search again
# while the residuals at the bandwidth found ask for much longer blocks.
search_in_time <- function(search, sample, like, start) {
  narrower <- 4
  most_searches <- 3
  count_at <- function(h) count_blocks(sample$time, pilot_directions(sample, like, h))
  wanted <- count_at(start / narrower^(1 / sum(start > 0)))
  for (round in seq_len(most_searches)) {
    count <- wanted
    blocks <- cut_times(sample$time, count)
    found <- search(blocks)
    wanted <- count_at(found$best)
    if (wanted > count / 2) break
  }
  c(found, list(blocks = blocks))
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

# The variance of a fit to all the rows over that of a fit to this `share` of them. It is nearer to
# 1 than the share if dependent rows also have similar covariates, since they then repeat each
# other.
variance_ratio <- function(share, sample, like, found) {
  units <- Filter(length, list(sample$cluster, found$blocks))
  if (share == 1 || length(units) == 0) {
    return(share)
  }
  directions <- pilot_directions(sample, like, found$best)
  excess <- function(unit, widths) {
    cells <- t(floor(t(sample$x) / ifelse(found$best > 0, widths * found$best, 1)))
    sum(rowsum(directions, row_kinds(cbind(cells, unit)))^2) / sum(directions^2) - 1
  }
  # What grows with the window does not bear on its best width, so extrapolate to none.
  sd <- kernels[like$kernel, "sd"]
  repeats <- sum(vapply(units, function(unit) {
    max(2 * excess(unit, sd) - excess(unit, 2 * sd), 0, na.rm = TRUE)
  }, 0))
  (share + repeats) / (1 + repeats)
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
