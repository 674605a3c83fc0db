# The covariate values to estimate at, from `at`, `newdata` or the data.

# `at` or `newdata` as a list of columns. `at` may leave out the groups.
target_columns <- function(at, layout, arg) {
  one_term <- arg == "at" && length(at) == 1 && any(names(at) %in% layout$covariates)
  if (is.list(at) && !is.null(layout$terms) && !inherits(at, "POSIXlt") && !one_term) {
    at <- evaluate_covariates(at, layout, arg)
  }
  as_columns(at, arg)
}

# Adds the groups in `at`, a list of columns, to those that the schema knows.
add_levels <- function(schema, at) {
  for (name in names(schema)[!is_smooth(schema)]) {
    wanted <- if (length(schema) == 1) at[[name]] %||% at[[1]] else at[[name]]
    schema[[name]]$levels <- union(schema[[name]]$levels,
                                   as.character(wanted[!is.na(wanted)]))
  }
  schema
}

# `at` is a list of columns, or NULL for the default.
choose_targets <- function(at, x, schema) {
  smooth <- is_smooth(schema)
  if (is.null(at)) {
    probs <- c(0.1, 0.25, 0.5, 0.75, 0.9)
    values <- if (any(smooth)) {
      unique(stats::quantile(x[, which(smooth)[1]], probs, names = FALSE))
    }
    return(targets_along(values, x, schema))
  }
  if (length(at) == 1 && sum(smooth) == 1 && !all(smooth)) {
    targets <- targets_along(encode(at, schema[smooth], "at"), x, schema)
  } else {
    targets <- encode(at, schema, "at")
  }
  if (nrow(targets) == 0 || anyNA(targets)) {
    fail("{.arg at} must have at least one value, and none missing.")
  }
  targets
}

# These values of the first numeric covariate, with any others at their medians,
# for each group that occurs in `x`.
targets_along <- function(values, x, schema) {
  smooth <- is_smooth(schema)
  groups <- matrix(0, 1, 0)
  if (!all(smooth)) {
    groups <- cpp_nodes(x[, !smooth, drop = FALSE], numeric(sum(!smooth)))$places
  }
  if (!any(smooth)) {
    return(groups)
  }
  targets <- matrix(values, length(values) * nrow(groups), ncol(x))
  targets[, !smooth] <- rep(groups, each = length(values))
  for (j in which(smooth)[-1]) targets[, j] <- stats::median(x[, j])
  targets
}
