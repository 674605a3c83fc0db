# Which rows cross-validation holds out together.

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
