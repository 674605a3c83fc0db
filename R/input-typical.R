# Covariate values that are typical of the data, and those that are unlike any.

# Groups take their commonest levels, in turn from the group with the fewest, so that some rows have
# them all. Numbers take their medians among those rows.
typical_row <- function(x, schema) {
  groups <- x[, !is_smooth(schema), drop = FALSE]
  rows <- seq_len(nrow(x))
  for (j in order(apply(groups, 2, function(levels) length(unique(levels))))) {
    rows <- rows[groups[rows, j] == which.max(tabulate(groups[rows, j]))]
  }
  row <- x[rows[1], , drop = FALSE]
  for (j in which(is_smooth(schema))) {
    row[, j] <- stats::quantile(x[rows, j], 0.5, names = FALSE, type = 1)
  }
  row
}

# A group whose own range lacks one of the values that all the rows suggest gets values of its own.
default_targets <- function(x, schema) {
  targets <- targets_along(default_values(x, schema), x, schema)
  groups <- group_numbers(rbind(targets, x), schema)
  of_targets <- groups[seq_len(nrow(targets))]
  rows <- split(seq_len(nrow(x)), groups[-seq_len(nrow(targets))])
  if (length(rows) == 1 || !any(is_smooth(schema))) {
    return(targets)
  }
  first <- which.max(is_smooth(schema))
  do.call(rbind, lapply(unique(of_targets), function(group) {
    own <- x[rows[[group]], , drop = FALSE]
    places <- targets[of_targets == group, , drop = FALSE]
    beyond <- colSums(is_beyond(places, own, schema)) > 0
    if (!any(beyond)) return(places)
    values <- if (beyond[first]) default_values(own, schema) else places[, first]
    mine <- targets_along(values, own, schema)
    shared <- !beyond & seq_along(schema) != first
    mine[, shared] <- rep(places[1, shared], each = nrow(mine))
    mine
  }))
}

# Quantiles of the first numeric covariate, and both values of one that has two.
default_values <- function(x, schema) {
  first <- match(TRUE, is_smooth(schema))
  if (is.na(first)) {
    return(NULL)
  }
  # Between two dates of a cycle there may be none.
  type <- if (is.null(phase_format(schema[[first]]))) 7 else 1
  quantiles <- stats::quantile(x[, first], c(0.1, 0.25, 0.5, 0.75, 0.9), names = FALSE, type = type)
  sort(unique(c(quantiles, if (is_two_valued(x[, first, drop = FALSE], TRUE)) range(x[, first]))))
}

# These values of the first numeric covariate, with any others at their medians, for each group.
targets_along <- function(values, x, schema) {
  smooth <- is_smooth(schema)
  places <- matrix(values %||% 0, max(length(values), 1), sum(smooth) + 1)[, -1, drop = FALSE]
  for (j in seq_len(sum(smooth))[-1]) places[, j] <- stats::median(x[, which(smooth)[j]])
  cross_groups(places, smooth, x)
}

# Repeats `places`, which are of the `given` covariates, for each group of the others in `x`.
cross_groups <- function(places, given, x) {
  if (all(given)) {
    return(places)
  }
  groups <- distinct_rows(x[, !given, drop = FALSE])
  targets <- matrix(0, nrow(places) * nrow(groups), ncol(x))
  targets[, given] <- places[rep(seq_len(nrow(places)), nrow(groups)), ]
  targets[, !given] <- rep(groups, each = nrow(places))
  targets
}

# For each value of `places`, whether it is outside the range of its column of x. A cycle has no
# ends.
is_beyond <- function(places, x, schema) {
  ends <- covariate_ranges(x)
  t((t(places) < ends[1, ] | t(places) > ends[2, ]) & cycle_lengths(schema) == 0)
}

# For each target, whether no row of x has its groups, or it is beyond the range of those that do.
is_unseen <- function(targets, x, schema) {
  groups <- group_numbers(rbind(targets, x), schema)
  of_targets <- groups[seq_len(nrow(targets))]
  outside <- !of_targets %in% groups[-seq_len(nrow(targets))]
  for (group in unique(of_targets[!outside])) {
    own <- x[groups[-seq_len(nrow(targets))] == group, , drop = FALSE]
    places <- targets[of_targets == group, , drop = FALSE]
    outside[of_targets == group] <- rowSums(is_beyond(places, own, schema), na.rm = TRUE) > 0
  }
  outside
}
