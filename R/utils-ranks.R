# Weighted quantiles and tail shares.

# The values that are known, in order, with the weight at or below each. Weights are scaled to add
# up to their effective number.
ranked <- function(values, weights) {
  weights <- rep_len(weights %||% 1, length(values))
  known <- which(!is.na(values) & weights > 0)
  known <- known[order(values[known])]
  weights <- weights[known] / max(weights, 0)
  list(values = values[known], below = cumsum(weights) * sum(weights) / sum(weights^2))
}

ranked_quantile <- function(ranks, share) {
  wanted <- share * max(ranks$below, 0) * (1 - 1e-12)
  c(ranks$values[findInterval(wanted, ranks$below) + 1], NA)[1]
}

weighted_median <- function(values, weights) ranked_quantile(ranked(values, weights), 0.5)

# The weight at or above each of some values.
weight_above <- function(ranks, values) {
  below <- c(0, ranks$below)
  max(below) - below[findInterval(values, ranks$values, left.open = TRUE) + 1]
}

# The weighted median of each column, and its median absolute deviation as a standard deviation.
robust_moments <- function(columns, weights) {
  medians <- function(columns) {
    vapply(seq_len(ncol(columns)), function(j) weighted_median(columns[, j], weights), 0)
  }
  centre <- medians(columns)
  deviations <- abs(columns - rep(centre, each = nrow(columns)))
  list(centre = centre, sd = medians(deviations) / stats::qnorm(0.75))
}
