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

# The schema entry that a fit's times are read by. Only their order is ever used.
time_entry <- function(time, n) {
  if (is.null(time)) {
    return(NULL)
  }
  values <- as_plain(row_values(time, n, "time"), "`time`")
  if (is.character(values)) {
    style <- guess_date_style(values)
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

# Which of the two an input or a table has.
declared <- function(rows) {
  c("cluster", "time")[c(!is.null(rows[["cluster"]]), !is.null(rows[["time"]]))]
}
