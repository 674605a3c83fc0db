# Sources of chunks, what may be requested of them, and the cursors that read them.

# A *source* is a function that returns its next chunk. The package reads it by a cursor instead,
# and so always from the start.
#   open(request)  makes that cursor
#   header()       the names of all the columns, if they are known before reading
#   connected      TRUE if it holds a connection, and so can't be sent to a worker
#   keys           how many leading columns identify a row
new_source <- function(open, description, header = function() NULL, connected = NULL, keys = 0) {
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
    chunk <- if (!is.null(piece)) cursor$parse(piece)
    status <<- if (is.null(piece)) "finished" else "open"
    chunk
  }
  structure(next_chunk, open = open, description = description, header = header,
            connected = connected, keys = keys, class = c("condmedian_source", "function"))
}

#' @export
print.condmedian_source <- function(x, ...) {
  cat("Chunks of ", attr(x, "description"), "\n", sep = "")
  invisible(x)
}

source_header <- function(source) {
  if (inherits(source, "condmedian_source")) attr(source, "header")()
}

# A *request* tells a source that parses text which columns will be used, and how to read them.
# Other sources ignore it. Without one, every column is read as what it looks like. Its `columns`
# are names, and one may be of several kinds:
#   curve, number  numbers; a pivot makes its curves itself
#   value          what it looks like, and a factor if that is text
#   level          a value that is never a number or a date
#   date           what it looks like; if that is dates, they must be read or refused
#   code           the same, but text if a number has a leading zero
#   text           text, unless it is of a kind above `code` too
#   other          what it looks like
# With `every`, the rest are read as `other`. `na` has more codes for a missing value. `clock` is
# for the times in its `column`: see on_clock().
new_request <- function(curve = NULL, number = NULL, value = NULL, level = NULL, date = NULL,
                        code = NULL, text = NULL, other = NULL, every = FALSE, na = NULL,
                        clock = NULL) {
  list(columns = list(curve = curve, number = number, value = value, level = level, date = date,
                      code = code, text = text, other = other),
       every = every, na = na, clock = clock)
}

# A *cursor* is a list of
#   take()        the next *piece*, unparsed, or NULL at the end
#   parse(piece)  that piece as a data frame
#   bytes(piece)  its content, the same on every machine, for checkpoints
#   close()       releases the file or the query
#   identity      a named list that tells this source from another, for checkpoints
#   progress()    the share that has been read, or NULL if unknown
#   ledger        for a pivot: see pivot-ledger.R
new_cursor <- function(take, parse = function(piece) piece, bytes = table_bytes,
                       close = function() NULL, identity = NULL, progress = function() NULL,
                       ledger = NULL) {
  list(take = take, parse = parse, bytes = bytes, close = close, identity = identity,
       progress = progress, ledger = ledger)
}

# A table's values as bytes. Its attributes are left out, since they can differ between processes.
table_bytes <- function(table) {
  unlist(lapply(table, function(column) {
    if (is.list(column)) return(table_bytes(unclass(column)))
    if (!is.atomic(column)) return(NULL)
    values <- as.vector(if (is.factor(column)) column else unclass(column))
    if (is.character(values)) values <- enc2utf8(values)
    if (!is.null(values)) writeBin(values, raw(), endian = "little", useBytes = TRUE)
  }), use.names = FALSE)
}

most_empty_chunks <- 1e5 # in a row: a filter may give many, but DBI::dbFetch() never stops

open_source <- function(source, request = NULL, arg = "source") {
  if (inherits(source, "condmedian_source")) {
    return(attr(source, "open")(request))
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
walk_chunks <- function(source, visit, request = NULL, arg = "source") {
  cursor <- open_source(source, request, arg)
  on.exit(cursor$close())
  count <- 0
  while (!is.null(piece <- cursor$take())) {
    chunk <- cursor$parse(piece)
    if (nrow(chunk) > 0) visit(chunk, count)
    count <- count + nrow(chunk)
    tick_rows(count, cursor)
  }
  count
}

tick_rows <- function(count, cursor) {
  with_progress(paste(format_count(count), "rows"), tick(cursor$progress()))
}
