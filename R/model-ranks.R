# Weighted medians and tail shares.

# The `values` that are known, and their `weights`, scaled to add up to their effective number.
ranked <- function(values, weights) {
  weights <- rep_len(weights, length(values))
  known <- which(!is.na(values) & weights > 0)
  known <- known[order(values[known])]
  weights <- weights[known] / max(weights, 0)
  list(values = values[known], weights = weights * sum(weights) / sum(weights^2))
}

# The weight at or above each of some values.
weight_above <- function(ranks, values) {
  above <- c(rev(cumsum(rev(ranks$weights))), 0)
  above[findInterval(values, ranks$values, left.open = TRUE) + 1]
}

# The weighted median of each column, and its median absolute deviation as a standard deviation.
robust_moments <- function(columns, weights) {
  medians <- function(columns) {
    vapply(seq_len(ncol(columns)), function(j) weighted_quantile(columns[, j], weights, 0.5), 0)
  }
  centre <- medians(columns)
  deviations <- abs(columns - rep(centre, each = nrow(columns)))
  list(centre = centre, sd = medians(deviations) / stats::qnorm(0.75))
}
