# The covariate values to estimate at: those that the user gives, and those that are typical of the
# data.

# `at` or `newdata` as a list of columns. `at` may leave out the groups.
target_columns <- function(at, layout, arg) {
  schema <- layout$schema
  wanted <- names(schema)
  if (is.data.frame(at) || is_plain_list(at)) {
    if (!is.null(layout$columns) && !is.null(names(at))) {
      # As in a source, a name may be in another letter case.
      found <- match_names(wanted, names(at))
      names(at)[stats::na.omit(found)] <- wanted[!is.na(found)]
    }
    optional <- if (arg == "at" && any(is_smooth(schema))) wanted[!is_smooth(schema)]
    if (!is.null(layout$terms)) at <- evaluate_covariates(at, layout, arg, optional)
    wanted <- setdiff(wanted, setdiff(optional, names(at)))
  }
  as_columns(at, arg, wanted)
}

# As target_columns(), for `values` that may leave out any covariates. A vector whose names are not
# those of covariates is for the first covariate of its type, or the first group with its levels.
given_covariates <- function(values, layout, arg) {
  schema <- layout$schema
  if (is.null(colnames(values)) && !is_plain_list(values) && NCOL(values) == 1) {
    if (!any(names(values) %in% c(names(schema), layout$variables))) {
      alike <- vapply(schema, `[[`, "", "type") == covariate_type(without_cycle(values))
      has <- function(entry) all(match_groups(stats::na.omit(values), entry$levels) > 0)
      best <- which.max(alike * (1 + vapply(schema, function(e) e$type == "group" && has(e), TRUE)))
      return(rlang::set_names(as_columns(values, arg), names(schema)[best]))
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

# Adds the groups in `at`, a list of columns, to those that the schema knows.
add_levels <- function(schema, at) {
  for (name in group_names(schema)) {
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

# The encoded targets for `at`, a list of columns; NULL if that is.
given_targets <- function(at, input) {
  if (is.null(at)) {
    return(NULL)
  }
  schema <- input$schema
  given <- is_smooth(schema) | names(schema) %in% names(at)
  if (!any(is_smooth(schema)) || length(at) == length(schema)) given[] <- TRUE
  targets <- cross_groups(encode(at, schema[given], "at"), given, weighted_x(input))
  if (nrow(targets) == 0 || anyNA(targets)) {
    fail("{.arg at} must have at least one value, and none missing.")
  }
  targets
}

# A name for each target. Groups go by name, since each part of the data numbers its own.
target_keys <- function(targets, schema) {
  smooth <- is_smooth(schema)
  paste(row_keys(targets[, smooth, drop = FALSE]),
        label_values(targets[, !smooth, drop = FALSE], schema[!smooth]))
}

# A typical row of x. Each group takes its commonest level among the rows that match so far,
# starting with the group that has the fewest levels, so some rows have them all. Numbers take their
# medians among those rows.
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

# The default targets, in the `most_groups` commonest groups.
default_targets <- function(input, most_groups = Inf) {
  x <- weighted_x(input)
  schema <- input$schema
  groups <- group_numbers(x, schema)
  common <- commonest(groups, most_groups)
  rows <- split(seq_along(groups), numbered_factor(match(groups, common), length(common)))
  shared <- number_places(default_values(x, schema), x, schema)
  targets <- lapply(rows, function(rows) {
    within_group(shared, x[rows, , drop = FALSE], schema)
  })
  like_rows(do.call(rbind, unname(targets)), x, schema)
}

# The targets of a group's `own` rows. They are at the `shared` places, unless its range lacks one
# of those values, and it then gets values of its own.
within_group <- function(shared, own, schema) {
  smooth <- is_smooth(schema)
  at <- function(places) `[<-`(own[rep(1, nrow(places)), , drop = FALSE], , smooth, places)
  beyond <- colSums(is_beyond(at(shared), own, schema))[smooth] > 0
  if (!any(beyond)) {
    return(at(shared))
  }
  places <- number_places(if (beyond[1]) default_values(own, schema) else shared[, 1], own, schema)
  kept <- setdiff(which(!beyond), 1)
  places[, kept] <- rep(shared[1, kept], each = nrow(places))
  at(places)
}

# Where a number cannot stay at its median as the first one moves, it follows that one. It takes its
# median among the sqrt(n) nearest rows of the target's group.
like_rows <- function(targets, x, schema) {
  first <- which.max(is_smooth(schema))
  moved <- setdiff(which(colSums(is_unlike(targets, x, schema)) > 0), first)
  if (length(moved) == 0) {
    return(targets)
  }
  groups <- joint_groups(targets, x, schema)
  members <- split(seq_len(nrow(x)), groups$x)[groups$targets]
  for (k in seq_len(nrow(targets))) {
    rows <- members[[k]]
    apart <- abs(x[rows, first] - targets[k, first])
    near <- rows[apart <= stats::quantile(apart, length(rows)^-0.5, type = 1)]
    targets[k, moved] <- apply(x[near, moved, drop = FALSE], 2, stats::median)
  }
  targets
}

# The numbers of the `most` frequent of some groups, ascending.
commonest <- function(groups, most) {
  sort(utils::head(order(-tabulate(groups)), most))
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

# These values of the first numeric covariate, with any other numbers at their medians.
number_places <- function(values, x, schema) {
  smooth <- is_smooth(schema)
  places <- matrix(values %||% 0, max(length(values), 1), sum(smooth) + 1)[, -1, drop = FALSE]
  for (j in seq_len(sum(smooth))[-1]) places[, j] <- stats::median(x[, which(smooth)[j]])
  places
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
