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
    probs <- c(0.1, 0.25, 0.5, 0.75, 0.9)
    values <- if (any(smooth)) {
      first <- which(smooth)[1]
      # Between two dates of a cycle there may be none.
      type <- if (is.null(phase_format(schema[[first]]))) 7 else 1
      codes <- if (is_two_valued(x, smooth)[first]) range(x[, first])
      sort(unique(c(stats::quantile(x[, first], probs, names = FALSE, type = type), codes)))
    }
    return(targets_along(values, x, schema))
  }
  given <- smooth | names(schema) %in% names(at)
  if (!any(smooth) || length(at) == length(schema)) given[] <- TRUE
  targets <- cross_groups(encode(at, schema[given], "at"), given, x)
  if (nrow(targets) == 0 || anyNA(targets)) {
    fail("{.arg at} must have at least one value, and none missing.")
  }
  targets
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
