# Sources of chunks. Each is opened into a cursor: a list of
#   take()       the next piece, unparsed, or NULL at the end
#   parse(piece, columns)  that piece as a data frame
#   bytes(piece) its content, the same on every machine, for checkpoints
#   close()      releases the file or the query
#   identity     a named list that tells this source from another, for checkpoints
#   progress()   the share that has been read, or NULL if unknown

new_cursor <- function(take, parse = function(piece, columns) piece, bytes = table_bytes,
                       close = function() NULL, identity = NULL, progress = function() NULL) {
  list(take = take, parse = parse, bytes = bytes, close = close, identity = identity,
       progress = progress)
}

# The values alone: a table's other attributes can differ between processes.
table_bytes <- function(table) {
  unlist(lapply(table, function(column) {
    if (is.list(column)) return(table_bytes(unclass(column)))
    if (!is.atomic(column)) return(NULL)
    values <- as.vector(if (is.factor(column)) column else unclass(column))
    if (is.character(values)) values <- enc2utf8(values)
    if (!is.null(values)) writeBin(values, raw(), endian = "little", useBytes = TRUE)
  }), use.names = FALSE)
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
    cursor <<- cursor %||% open(NULL)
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

most_empty_chunks <- 1e5 # in a row: a filter may give many, but DBI::dbFetch() never stops

# A source that must parse as it reads is told the `columns` that will be asked of it.
open_source <- function(source, arg = "source", columns = NULL) {
  if (inherits(source, "condmedian_source")) {
    return(attr(source, "open")(columns))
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
  empty <- 0
  new_cursor(function() {
    chunk <- source()
    if (!is.null(chunk) && !is.data.frame(chunk)) {
      fail("{.arg {arg}} must return a data frame or NULL, not
            {describe(chunk)}.")
    }
    empty <<- if (NROW(chunk) > 0) 0 else empty + 1
    if (empty > most_empty_chunks) {
      fail("{.arg {arg}} keeps returning data frames with no rows. It must return NULL at its end.")
    }
    chunk
  })
}

chunk_values <- 2^20 # 8 MB: large enough to repay the cost of a call
fewest_chunk_rows <- 100

default_rows <- function(columns) {
  max(fewest_chunk_rows, floor(chunk_values / columns))
}

# Calls `visit(chunk, before)` on each chunk that has rows, with the number of rows before it.
# Returns the number of all.
walk_chunks <- function(source, visit, columns = NULL, arg = "source") {
  cursor <- open_source(source, arg, columns)
  on.exit(cursor$close())
  rows <- 0
  while (!is.null(piece <- cursor$take())) {
    chunk <- cursor$parse(piece, columns)
    if (nrow(chunk) > 0) visit(chunk, rows)
    rows <- rows + nrow(chunk)
    with_progress(paste(format_count(rows), "rows"), tick(cursor$progress()))
  }
  rows
}

# The same for `visit(table)`, on the table that some columns make.
walk_tables <- function(source, columns, visit) {
  walk_chunks(source, function(chunk, before) visit(select_table(chunk, columns)), columns)
}
