# Weighted tail shares.

# The `values` that are known, and their `weights`, scaled to add up to their effective number.
ranked <- function(values, weights) {
  known <- which(!is.na(values) & weights > 0)
  known <- known[order(values[known])]
  weights <- weights[known]
  list(values = values[known], weights = weights / sum(weights) * effective_count(weights))
}

# The weight at or above each of some values.
weight_above <- function(ranks, values) {
  above <- c(rev(cumsum(rev(ranks$weights))), 0)
  above[findInterval(values, ranks$values, left.open = TRUE) + 1]
}
