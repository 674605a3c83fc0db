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
