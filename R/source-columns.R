# Picks the columns of a table out of a chunk.

# Positions among `names` of columns given by name or by position.
find_columns <- function(columns, names, arg) {
  if (!(is.character(columns) || is.numeric(columns)) || length(columns) == 0) {
    fail_type(arg, "column names or positions", columns)
  }
  found <- match(columns, if (is.numeric(columns)) seq_along(names) else names)
  if (anyNA(found)) {
    fail(c(
      "{.arg {arg}} asks for columns that the data lack:
       {.val {columns[is.na(found)]}}.",
      i = "The data have {length(names)} column{?s}: {.val {names}}."
    ))
  }
  if (is.character(columns) && any(columns %in% names[duplicated(names)])) {
    fail("{.arg {arg}} names a column that the data have twice.")
  }
  found
}

# `columns` is a list of y, x and perhaps weights, by name or position. Returns
# them by name, so that later chunks may be in another order but not differ.
name_columns <- function(columns, names) {
  names <- make.unique(names)
  named <- Map(function(wanted, arg) names[find_columns(wanted, names, arg)],
               columns, names(columns))
  if (length(named$weights) > 1) fail("{.arg weights} must be one column.")
  named
}

# The table (y, x, weights, layout) that these columns of a chunk make.
select_table <- function(chunk, columns) {
  columns <- name_columns(columns, names(chunk))
  rows <- nrow(chunk)
  chunk <- rlang::set_names(as.list(chunk), make.unique(names(chunk)))
  x <- chunk[columns$x]
  text <- vapply(x, is.character, TRUE)
  x[text] <- Map(text_covariate, x[text], names(x)[text])
  list(
    y = structure(chunk[columns$y], row.names = .set_row_names(rows),
                  class = "data.frame"),
    x = x,
    weights = if (!is.null(columns$weights)) chunk[[columns$weights]],
    layout = list(response = if (length(columns$y) == 1) columns$y else "y",
                  columns = columns)
  )
}

# Databases such as SQLite have neither dates nor factors, only text.
text_covariate <- function(values, name) {
  if (all(is.na(values))) {
    return(as.logical(values))
  }
  reads <- function(read) !anyNA(read(unique(values[!is.na(values)]), list()))
  for (read in c(read_dates, read_datetimes)) {
    if (reads(read)) {
      return(read(values, list()))
    }
  }
  if (reads(read_numbers)) {
    fail("{.field {name}} in {.arg x} holds numbers as text: make it numeric, or a factor.")
  }
  factor(values)
}
