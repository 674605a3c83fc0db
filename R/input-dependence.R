# `cluster` and `time`, which say which rows may depend on each other.

# A factor. Its levels are the same text however the values are stored, so that a cluster is one
# across chunks and shards.
as_cluster <- function(cluster, n) {
  if (is.null(cluster)) {
    return(NULL)
  }
  values <- row_values(cluster, n, "cluster")
  if (inherits(values, "integer64")) values <- integer64_text(values)
  values <- as_plain(values, "`cluster`")
  distinct <- unique(values[!is.na(values)])
  names <- if (is.factor(values) || !is.numeric(unclass(values))) {
    enc2utf8(as.character(distinct))
  } else {
    sprintf("%.17g", as.double(distinct) + 0)
  }
  structure(match(values, distinct), levels = names, class = "factor")
}

# The digits, also of those that a double would round.
integer64_text <- function(values) {
  halves <- integer64_halves(values)
  numbers <- unwrap_storage(values)
  ifelse(abs(numbers) < 2^53, sprintf("%.17g", numbers),
         sprintf("%.0f:%.0f", halves[2, ], halves[1, ]))
}

# The schema entry that a fit's times are read by. Only their order is ever used.
time_entry <- function(time, n) {
  if (is.null(time)) {
    return(NULL)
  }
  values <- as_plain(row_values(time, n, "time"), "`time`")
  if (is.character(values)) {
    style <- guess_date_style(setdiff(trimws(values), c("", NA)))
    if (is_settled(style)) values <- text_dates(values, style, "`time`")
  }
  if (!covariate_type(values) %in% smooth_types && !is.ordered(values)) {
    fail_type("time", "numbers, dates, date-times, durations or an ordered factor", time)
  }
  entry <- new_schema_entry(values, "time", TRUE)
  if (is.ordered(values)) entry$levels <- levels(values)
  entry
}

as_time <- function(time, entry, n) {
  if (!is.null(time)) {
    encode_column(as_plain(row_values(time, n, "time"), "`time`"), entry, "time", "time")
  }
}

# One value for each row, perhaps from a table of one column.
row_values <- function(values, n, arg) {
  if (is.data.frame(values) && ncol(values) == 1) values <- values[[1]]
  if (is_plain_list(values) || NCOL(values) != 1 || length(values) != n) {
    fail_type(arg, paste("a vector with a value for each of the", n, "rows"), values)
  }
  values
}

# Which of the two an input or a table has.
declared <- function(rows) {
  c("cluster", "time")[c(!is.null(rows[["cluster"]]), !is.null(rows[["time"]]))]
}

# `home`, from `home`, `~ home` or "home".
row_expression <- function(expression, evaluate, data, arg) {
  value <- evaluate(expression)
  if (rlang::is_string(value) && value %in% names(data)) {
    return(as.name(value))
  }
  if (inherits(value, "formula")) formula_variable(value, arg) else expression
}

formula_variable <- function(formula, arg) {
  variables <- term_calls(stats::terms(formula))
  if (length(formula) != 2 || length(variables) != 1) {
    fail(c("{.arg {arg}} must name one variable, as in {.code ~ home}.",
           i = "{.fn interaction} makes one of several."))
  }
  variables[[1]]
}

# A one-sided formula stands for its variable.
row_argument <- function(value, arg, data = NULL) {
  if (inherits(value, "formula")) {
    new_evaluator(data, environment(value), arg)(formula_variable(value, arg))
  } else if (rlang::is_string(value) && value %in% names(data)) {
    data[[value]]
  } else {
    value
  }
}
