# Whether covariate values lie outside the data.

# The groups of the `targets` and of the rows of `x`, on one numbering. Those of `x` are a factor
# with a level for every number.
joint_groups <- function(targets, x, schema) {
  groups <- group_numbers(rbind(targets, x), schema)
  list(targets = groups[seq_len(nrow(targets))],
       x = numbered_factor(groups[nrow(targets) + seq_len(nrow(x))], max(groups, 0)))
}

# The one rule for "outside the data". For each value of `targets`: whether it is more than its
# covariate's `reach` outside the range of x. A cycle has no ends. With `by_group` the range is that
# of the target's own group, and a group that x lacks is outside.
is_beyond <- function(targets, x, schema, reach = 0, by_group = FALSE) {
  reach <- rep_len(reach, length(schema))
  groups <- if (by_group) joint_groups(targets, x, schema)
  beyond <- matrix(FALSE, nrow(targets), length(schema))
  for (j in which(cycle_lengths(schema) == 0 & (by_group | is_smooth(schema)))) {
    end <- function(f, none) {
      if (by_group) tapply(x[, j], groups$x, f, default = none)[groups$targets] else f(x[, j])
    }
    beyond[, j] <- targets[, j] < end(min, Inf) - reach[j] |
      targets[, j] > end(max, -Inf) + reach[j]
  }
  beyond & !is.na(beyond)
}

# For each target, whether any of its values is beyond.
is_outside <- function(...) rowSums(is_beyond(...)) > 0

# For each value of `targets`: whether it is among some numbers that no row of x has together,
# though each may be in range. This is a regression's hidden extrapolation: the target's leverage is
# over three times what 99% of the rows would have if they were new.
is_unlike <- function(targets, x, schema) {
  blamed <- array(FALSE, dim(targets))
  if (sum(is_smooth(schema)) < 2) {
    return(blamed)
  }
  x <- x[evenly(min(nrow(x), 2000), nrow(x)), , drop = FALSE]
  features <- lapply(which(is_smooth(schema)), function(j) ramps(c(x[, j], targets[, j]), x[, j]))
  columns <- rep(which(is_smooth(schema)), vapply(features, ncol, 0L))
  features <- cbind(do.call(cbind, features), 1)
  rows <- seq_len(nrow(x))
  inverse <- chol2inv(chol(crossprod(features[rows, , drop = FALSE]) +
                             diag(1e-6 * nrow(x), ncol(features))))
  solved <- features %*% inverse
  leverages <- rowSums(solved * features)
  limit <- 3 * stats::quantile(leverages[rows] / (1 - leverages[rows]), 0.99, names = FALSE)
  far <- which(leverages[-rows] > limit)
  # What each covariate adds to a target's leverage, given the others.
  added <- array(0, c(length(far), ncol(x)))
  for (j in if (length(far) > 0) unique(columns)) {
    own <- solved[nrow(x) + far, which(columns == j), drop = FALSE]
    added[, j] <- rowSums(own %*% solve(inverse[which(columns == j), which(columns == j)]) * own)
  }
  blamed[far, ] <- added >= pmin(limit, row_maxima(added)) / 2
  blamed
}

# A column for each quarter of the `known` values, which rises from 0 to 1 across it. Together they
# make any broken line.
ramps <- function(values, known) {
  knots <- unique(stats::quantile(known, names = FALSE))
  rises <- outer(values, utils::head(knots, -1), "-") / rep(diff(knots), each = length(values))
  clamp(rises, c(0, 1))
}
