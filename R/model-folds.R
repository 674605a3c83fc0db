# Which rows are held out together.

# A column of folds for the clusters and one for the stretches, or else one for single rows. Dealing
# them out in order gives every fold the whole range.
deal_folds <- function(sample, schema, stretches) {
  places <- order(order_rows(sample$x, schema))
  deal <- function(units, places) {
    units <- match(units, unique(units))
    turns <- order(order(rowsum(as.double(places), units) / tabulate(units)))
    as.integer((turns[units] - 1) %% cv_folds + 1)
  }
  folds <- list(cluster = if (!is.null(sample[["cluster"]])) deal(unclass(sample$cluster), places),
                time = if (!is.null(stretches)) deal(stretches, stretches))
  groups <- row_keys(sample$x[, !is_smooth(schema), drop = FALSE])
  for (arg in declared(folds)) {
    if (any(tapply(folds[[arg]], groups, stats::var) > 0, na.rm = TRUE)) next
    note("{.arg {arg}} has one value in each group of rows, so cross-validation can't hold it out.")
    folds[[arg]] <- NULL
  }
  do.call(cbind, folds) %||% cbind(deal(seq_len(sample$n), places))
}

# The variance of a fit to all the rows over that of a fit to this `share` of them. It is nearer to
# 1 than the share if dependent rows also have similar covariates, since they then repeat each
# other.
variance_ratio <- function(share, sample, like, found) {
  units <- Filter(length, list(sample[["cluster"]], found$stretches))
  if (share == 1 || length(units) == 0) {
    return(share)
  }
  directions <- pilot_directions(sample, like, found$best)
  excess <- function(unit, widths) {
    cells <- t(floor(t(sample$x) / ifelse(found$best > 0, widths * found$best, 1)))
    sum(rowsum(directions, row_keys(cbind(cells, unit)))^2) / sum(directions^2) - 1
  }
  # What grows with the window does not bear on its best width, so extrapolate to none.
  sd <- kernels[like$kernel, "sd"]
  repeats <- sum(vapply(units, function(unit) {
    max(2 * excess(unit, sd) - excess(unit, 2 * sd), 0, na.rm = TRUE)
  }, 0))
  (share + repeats) / (1 + repeats)
}

negligible_pull <- 0.01 # a row's leverage, and so about the share by which it lowers its own score
row_folds <- 10 # where leaving out each row alone would take too long

# The fold that each row is left out with, or 0 if it pulls its fit too little to matter.
own_folds <- function(fit, alone = TRUE) {
  input <- fit$input
  nodes <- place_nodes(input$x, node_spacing(input$x, fit$spec$kernel)(last_bandwidth(fit), 1))
  heavy <- has_heavy_row(input, retarget(fit$spec, nodes$places), negligible_pull)
  rows <- which(interpolate(cbind(heavy + 0), nodes, fit$spec) > 0)
  rows <- rows[order_rows(input$x[rows, , drop = FALSE], fit$spec$schema)]
  count <- if (alone && affordable(length(rows), fit)) length(rows) else row_folds
  replace(integer(input$n), rows, rep_len(seq_len(count), length(rows)))
}

# A column of folds or two, so that no row's fit has seen it or any row that it may depend on.
independent_folds <- function(fit) {
  input <- fit$input
  if (length(declared(input)) == 0) {
    return(cbind(own_folds(fit, alone = FALSE)))
  }
  # New rows follow old ones closely, so a series with a long memory is not cut into a few seasons.
  stretches <- time_stretches(fit, fewest = 3 * sqrt(length(unique(input[["time"]]))))
  quietly(deal_folds(input, fit$spec$schema, stretches))
}
