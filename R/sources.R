# Sources of chunks. Each is opened into a cursor: a list of
#   take()       the next piece, unparsed, or NULL at the end
#   parse(piece, columns)  that piece as a data frame
#   digest(piece)  a hash of its content, for checkpoints
#   close()      releases the file or the query
#   identity     what tells this source from another, for checkpoints
#   progress()   the share that has been read, or NULL if unknown

new_cursor <- function(take, parse = function(piece, columns) piece, digest = hash_table,
                       close = function() NULL, identity = NULL, progress = function() NULL) {
  list(take = take, parse = parse, digest = digest, close = close, identity = identity,
       progress = progress)
}

# The values alone: a table's other attributes can differ between processes.
hash_table <- function(table) {
  rlang::hash(lapply(table, function(column) c(as.vector(column), NULL)))
}

# A source is a function that returns its next chunk. The fitting functions
# open their own cursor instead, so they always read from the start.
new_source <- function(open, description) {
  cursor <- NULL
  status <- "open"
  next_chunk <- function() {
    if (status == "failed") fail("This source has failed: make it again.")
    if (status == "finished") {
      return(NULL)
    }
    cursor <<- cursor %||% open()
    status <<- "failed"
    on.exit(if (status != "open") cursor$close())
    piece <- cursor$take()
    chunk <- if (!is.null(piece)) cursor$parse(piece, NULL)
    status <<- if (is.null(piece)) "finished" else "open"
    chunk
  }
  structure(next_chunk, open = open, description = description,
            class = c("condmedian_source", "function"))
}

#' @export
print.condmedian_source <- function(x, ...) {
  cat("Chunks of ", attr(x, "description"), "\n", sep = "")
  invisible(x)
}

open_source <- function(source, arg = "source") {
  if (inherits(source, "condmedian_source")) {
    return(attr(source, "open")())
  }
  if (is.data.frame(source)) {
    return(new_cursor(function() {
      on.exit(source <<- NULL)
      source
    }))
  }
  if (!is.function(source)) {
    fail_type(arg, "csv_chunks(), dbi_chunks(), a function or a data frame",
              source)
  }
  new_cursor(function() {
    chunk <- source()
    if (!is.null(chunk) && !is.data.frame(chunk)) {
      fail("{.arg {arg}} must return a data frame or NULL, not
            {describe(chunk)}.")
    }
    chunk
  })
}

# About a million values to a chunk.
default_rows <- function(columns) {
  max(100, floor(2^20 / columns))
}

#' Read a database query in chunks
#'
#' The query is sent when the first chunk is wanted. Give it an `ORDER BY` if
#' the stream has a checkpoint, so that a second run sees the same rows.
#'
#' @param con An open connection from [DBI::dbConnect()].
#' @param statement String: a query that returns the rows.
#' @param rows Whole number of rows in a chunk, or `NULL` for about a million
#'   values.
#' @returns A source for [condmedian_stream()]. It is also a function that
#'   returns the next data frame, and then `NULL`.
#' @examplesIf rlang::is_installed(c("DBI", "RSQLite"))
#' con <- DBI::dbConnect(RSQLite::SQLite())
#' DBI::dbWriteTable(con, "days", data.frame(bikes["temperature"], bikes$rentals))
#' days <- dbi_chunks(con, "SELECT * FROM days", rows = 400)
#' condmedian_stream(days, y = 2:25, x = "temperature", at = c(10, 25),
#'                   bandwidth = 2, na.action = na.pass)
#' DBI::dbDisconnect(con)
#' @export
dbi_chunks <- function(con, statement, rows = NULL) {
  check_installed("DBI", "`dbi_chunks()`")
  if (!inherits(con, "DBIConnection")) fail_type("con", "a DBI connection", con)
  check_string(statement, "statement")
  if (!is.null(rows)) rows <- check_count(rows, "rows")
  new_source(function() open_query(con, statement, rows), statement)
}

open_query <- function(con, statement, rows) {
  if (!DBI::dbIsValid(con)) fail("{.arg con} has been disconnected.")
  result <- rlang::try_fetch(
    DBI::dbSendQuery(con, statement),
    error = function(error) {
      fail("The database refused {.arg statement}.", parent = error)
    }
  )
  rows <- rows %||% default_rows(nrow(DBI::dbColumnInfo(result)))
  take <- function() {
    if (DBI::dbHasCompleted(result)) {
      return(NULL)
    }
    # SQLite turns text in a numeric column into 0, with only a warning.
    chunk <- rlang::try_fetch(DBI::dbFetch(result, rows), warning = function(w) {
      if (!grepl("mixed type", conditionMessage(w))) return(rlang::zap())
      fail("{.arg statement} returns a column of mixed types: cast it.",
           parent = w)
    })
    if (nrow(chunk) > 0) chunk
  }
  new_cursor(take, close = function() DBI::dbClearResult(result),
             identity = list(statement, rows))
}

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
