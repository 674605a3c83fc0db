# The covariate values to estimate at, from `at`, `newdata` or the data.

# `at` or `newdata` as a list of columns. `at` may leave out the groups.
target_columns <- function(at, layout, schema, arg) {
  wanted <- names(schema)
  if (is.data.frame(at) || is_plain_list(at)) {
    if (!is.null(layout$columns) && !is.null(names(at))) {
      # As in a source, a name may be in another letter case.
      absent <- setdiff(wanted, names(at))
      found <- absent[match(tolower(names(at)), tolower(absent))]
      names(at) <- ifelse(is.na(found) | found %in% found[duplicated(found)], names(at), found)
    }
    optional <- if (arg == "at" && any(is_smooth(schema))) wanted[!is_smooth(schema)]
    if (!is.null(layout$terms)) at <- evaluate_covariates(at, layout, arg, optional)
    wanted <- setdiff(wanted, setdiff(optional, names(at)))
  }
  as_columns(at, arg, wanted)
}

# The same for `values` that may leave out any covariates. A vector whose names are not theirs is
# for the first of its type.
given_covariates <- function(values, layout, schema, arg) {
  if (is.null(colnames(values)) && !is_plain_list(values) && NCOL(values) == 1) {
    if (!any(names(values) %in% c(names(schema), layout$variables))) {
      alike <- vapply(schema, `[[`, "", "type") == covariate_type(without_cycle(values))
      return(rlang::set_names(as_columns(values, arg), names(schema)[which.max(alike)]))
    }
    values <- split(unname(values), names(values))
  }
  if (is.matrix(values)) values <- as.data.frame(values)
  others <- setdiff(names(values), c(names(schema), layout$variables))
  if (!is.null(layout$terms)) values <- evaluate_covariates(values, layout, arg, layout$covariates)
  given <- intersect(names(schema), names(values))
  # A misspelt name must not pass for a covariate that was left out.
  if (length(given) == 0 || (length(given) < length(schema) && length(others) > 0)) {
    fail(c("{.arg {arg}} must have columns for the fit's covariates: {.field {names(schema)}}.",
           x = if (length(others) > 0) "It has {.field {some(others)}}."))
  }
  as_columns(as.list(values)[given], arg)
}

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

# Adds the groups in `at`, a list of columns, to those that the schema knows.
add_levels <- function(schema, at) {
  for (name in names(schema)[!is_smooth(schema)]) {
    wanted <- if (length(schema) == 1) at[[name]] %||% at[[1]] else at[[name]]
    new <- unique(wanted[!is.na(wanted) & match_groups(wanted, schema[[name]]$levels) == 0])
    if (length(new) > 0 && inherits(new, c("Date", "POSIXct"))) {
      fail("{.arg at} gives {.field {name}} as dates, but the data hold it as text that was not read
            as dates, such as {.val {schema[[name]]$levels[1]}}.")
    }
    schema[[name]]$levels <- c(schema[[name]]$levels, as.character(new))
  }
  schema
}

# `at` is a list of columns, or NULL for the default.
choose_targets <- function(at, x, schema) {
  smooth <- is_smooth(schema)
  if (is.null(at)) {
    return(default_targets(x, schema))
  }
  given <- smooth | names(schema) %in% names(at)
  if (!any(smooth) || length(at) == length(schema)) given[] <- TRUE
  targets <- cross_groups(encode(at, schema[given], "at"), given, x)
  if (nrow(targets) == 0 || anyNA(targets)) {
    fail("{.arg at} must have at least one value, and none missing.")
  }
  targets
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
