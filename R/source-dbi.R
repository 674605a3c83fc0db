# A database query as a source.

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
#'   returns the next data frame, and then `NULL`. Unlike a fit, a saved source works
#'   only with the version of the package that made it.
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
  new_source(function(request) open_query(con, statement, rows), statement, connected = TRUE)
}

open_query <- function(con, statement, rows) {
  # Some drivers, such as RPostgreSQL, cannot say.
  if (!tryCatch(DBI::dbIsValid(con), error = function(error) TRUE)) {
    fail("{.arg con} has been disconnected.")
  }
  result <- rlang::try_fetch(
    DBI::dbSendQuery(con, statement),
    error = function(error) {
      fail("The database refused {.arg statement}.", parent = error)
    }
  )
  rows <- rows %||% default_rows(nrow(DBI::dbColumnInfo(result)))
  take <- function() {
    fetch <- function() if (!DBI::dbHasCompleted(result)) DBI::dbFetch(result, rows)
    # SQLite turns text in a numeric column into 0, with only a warning.
    chunk <- rlang::try_fetch(fetch(), warning = function(w) {
      if (!grepl("mixed type", conditionMessage(w))) return(rlang::zap())
      fail("{.arg statement} returns a column of mixed types: cast it.",
           parent = w)
    }, error = function(error) {
      if (inherits(error, "condmedian_error")) return(rlang::zap())
      fail("Can't fetch the rest of the rows of {.arg statement}.", parent = error)
    })
    if (NROW(chunk) > 0) chunk
  }
  # With the server gone there is nothing to clear, and its own error says more.
  new_cursor(take, close = function() try(DBI::dbClearResult(result), silent = TRUE),
             identity = list(statement = statement, rows = rows))
}
