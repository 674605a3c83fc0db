# A delimited file as a source.

#' Read a delimited file in chunks
#'
#' @description
#' Reads files as people save them, with [data.table::fread()] as the parser. A file may:
#'
#' * be plain, or compressed by gzip, bzip2 or xz;
#' * be in UTF-8, UTF-16 or Latin-1, with or without a byte-order mark, and with any line ends;
#' * be split by commas, semicolons, tabs or bars;
#' * have decimal points or decimal commas;
#' * have a title above the header, blank rows, rows of empty cells, and spaces around values.
#'
#' @details
#' The layout and each column's type are settled once, from up to the first 1000
#' rows, so a column never changes type between chunks. Where the file is
#' ambiguous, or a cell does not have its column's type, the error names the
#' line, the column and the argument that settles it. In a fit, only the columns
#' in use are read.
#'
#' @section Numbers, dates and codes:
#' Thousands may be marked by spaces or apostrophes, and by points or commas
#' where the decimal mark is known. Dates need a year of four digits, and may be
#' followed by a time: `2024-01-02`, `2024/01/02`, `2 Jan 2024`, `Jan 2, 2024`
#' and `02.01.2024` are all the same day. `02/01/2024` is read once some date in
#' its column shows whether the day comes first. A code such as `007` is a
#' number, unless `types` makes it text or the fit's `at` gives it as a group.
#'
#' @param path String: the file.
#' @param rows Whole number of rows in a chunk, or `NULL` for about a million
#'   values.
#' @param ... Must be empty.
#' @param sep,dec Single characters: the separator of columns, and the decimal
#'   mark (`"."` or `","`). `NULL` detects them.
#' @param header Logical: whether the first line of the table names the columns.
#'   `NULL` detects that it does, and otherwise asks.
#' @param skip Whole number of lines above the table, or `NULL` to detect them.
#' @param na Character or numeric vector of further spellings of a missing
#'   value, such as `-999`. An empty cell, `NA`, `N/A`, `n.a.`, `#N/A`, `<NA>`,
#'   `NaN`, `NULL`, `None`, `missing`, `\N`, a dash, `.` and `?` are always
#'   missing, in any case; in a text column, only the first two are.
#' @param types Named character vector that sets the type of some columns:
#'   `"number"`, `"date"`, `"datetime"`, `"logical"` or `"text"`.
#' @param date_format String for [strptime()], or `NULL` to detect it.
#' @param encoding String known to [iconv()], or `NULL` to detect it. Text that
#'   is neither UTF-16 nor valid UTF-8 is taken as Windows-1252.
#' @param fill Logical. Whether a row with too few cells is padded with missing
#'   values, rather than an error.
#' @param totals String: what to do with a row whose first cell is `Total`,
#'   `Grand total` or `Sum`, which is seldom a curve: `"stop"` with an error, or
#'   `"skip"` or `"keep"` it.
#' @param tz String: the time zone of times written without an offset, or `NULL`
#'   for UTC. A time that the clocks repeat is taken as the first of the two, and
#'   one that they skip is an error.
#' @inherit dbi_chunks return
#' @examplesIf rlang::is_installed("data.table")
#' path <- tempfile(fileext = ".csv")
#' write.csv2(data.frame(bikes[1:2], bikes$rentals), path, row.names = FALSE)
#' days <- csv_chunks(path, rows = 400)
#' condmedian_stream(days, y = 3:26, x = "temperature", at = c(10, 25),
#'                   bandwidth = 2, na.action = na.pass)
#' unlink(path)
#' @export
csv_chunks <- function(path, rows = NULL, ..., sep = NULL, dec = NULL,
                       header = NULL, skip = NULL, na = NULL, types = NULL,
                       date_format = NULL, encoding = NULL, fill = FALSE,
                       totals = c("stop", "skip", "keep"), tz = NULL) {
  check_no_dots(...)
  check_installed("data.table", "`csv_chunks()`")
  if (!utils::file_test("-f", check_string(path, "path"))) {
    fail("{.arg path} is not a file: {.file {path}}.")
  }
  path <- normalizePath(path)
  optional <- function(value, check, ...) if (!is.null(value)) check(value, ...)
  options <- list(
    sep = optional(sep, check_separator),
    dec = optional(dec, check_choice, c(".", ","), "dec"),
    header = optional(header, check_flag, "header"),
    skip = optional(skip, check_count, "skip", least = 0),
    na = optional(na, check_codes),
    types = optional(types, check_types),
    date_format = optional(date_format, check_string, "date_format"),
    encoding = optional(encoding, check_encoding),
    fill = check_flag(fill, "fill"),
    totals = check_choice(totals, c("stop", "skip", "keep"), "totals"),
    tz = optional(tz, check_zone)
  )
  options$given_types <- options$types
  rows <- optional(rows, check_count, "rows")
  version <- function() file.info(path)[c("size", "mtime")]
  sniffed <- version()
  dialect <- sniff_dialect(path, options)
  current <- function() if (identical(version(), sniffed)) dialect else sniff_dialect(path, options)
  open <- function(request) {
    dialect <- current()
    open_csv(path, dialect, rows %||% default_rows(length(dialect$names)), request)
  }
  new_source(open, path, header = function() current()$names)
}

check_separator <- function(sep) {
  if (!grepl("^[[:punct:]\t]$", check_string(sep, "sep")) || sep == "\"") {
    fail_type("sep", "a tab or one punctuation mark", sep)
  }
  sep
}

check_types <- function(types) {
  if (!is.character(types) || !rlang::is_named(types)) {
    fail_type("types", "a named character vector", types)
  }
  vapply(types, check_choice, "", cell_types, "types")
}

check_encoding <- function(encoding) {
  check_string(encoding, "encoding")
  tryCatch(iconv("", encoding, "UTF-8"), error = function(error) {
    fail_type("encoding", "an encoding that iconv() knows", encoding)
  })
  encoding
}

open_csv <- function(path, dialect, rows, request) {
  # `fill`, `totals` and text in `na` are left out. They only mend errors, so a run that stopped at
  # such an error may resume with them.
  identity <- c(
    list(size = file.size(path), tail = checksum(file_tail(path)), rows = rows,
         codes = numeric_codes(dialect$na, dialect$dec), given_types = dialect$given_types),
    dialect[c("sep", "dec", "names", "before", "date_format", "encoding", "tz")]
  )
  request <- request %||% new_request(every = TRUE)
  kinds <- lapply(request$columns, function(names) {
    found <- match_names(names, dialect$names)
    if (anyNA(found)) {
      fail(c("The file in {.arg path} has no column {.val {names[is.na(found)]}}.",
             i = "Its columns are {.val {dialect$names}}."))
    }
    seq_along(dialect$names) %in% found
  })
  dialect <- as_requested(dialect, kinds, request, path, rows)
  wanted <- dialect$names[Reduce(`|`, kinds, request$every)]
  factors <- dialect$names[kinds$value & dialect$types == "text"]
  parse <- function(piece) {
    chunk <- parse_piece(piece, wanted, dialect)
    chunk[factors] <- lapply(chunk[factors], factor)
    chunk
  }
  file <- open_table(path, dialect)
  new_cursor(function() file$take(rows, dialect$totals), parse, piece_bytes, file$close, identity,
             file$progress)
}

# The records of the data. They get a heading of the right width, so that fread() cannot guess
# another.
open_table <- function(path, dialect) {
  heading <- paste0("V", seq_along(dialect$names), collapse = dialect$sep)
  open_records(path, dialect$encoding, dialect$before, heading)
}

# The dialect, with the types that a request calls for: see new_request(). `kinds` says, for each
# kind, which of the file's columns are of it.
as_requested <- function(dialect, kinds, request, path, rows) {
  dialect$types[kinds$curve | kinds$number] <- "number"
  levels <- kinds$level & dialect$types != "logical"
  codes <- kinds$code & !kinds$value & dialect$zeros
  only_text <- kinds$text & !(kinds$curve | kinds$number | kinds$value | kinds$date)
  dialect$types[levels | codes | only_text] <- "text"
  for (name in dialect$names[kinds$value & !kinds$level & dialect$zeros]) {
    note(c("{.field {name}} has leading zeros, and is read as a number.",
           i = "If it holds codes of groups, set its {.arg types} to {.val text}."))
  }
  dated <- (kinds$value | kinds$date | kinds$code) & !kinds$level & lengths(dialect$styles) > 0
  for (name in dialect$names[dated]) {
    style <- dialect$styles[[name]]
    if (!is_settled(style)) style <- search_date_style(path, dialect, name, rows)
    if (identical(name, request$clock$column)) style <- on_clock(style, request$clock)
    dialect$styles[[name]] <- style
    dialect$types[[name]] <- date_type(style)
  }
  replace(dialect, "na", list(c(dialect$na, request$na)))
}

# Reads on until a date shows whether the day or the month comes first, and returns that style.
search_date_style <- function(path, dialect, name, rows) {
  file <- open_table(path, dialect)
  on.exit(file$close())
  style <- dialect$styles[[name]]
  first <- NULL
  while (!is.null(piece <- file$take(rows, dialect$totals))) {
    cells <- parse_piece(piece, name, dialect)[[1]]
    known <- which(!is_missing_cell(cells, dialect))
    if (length(known) == 0) next
    # For the error, an example that reads differently in each order, unlike 01/01/2024.
    fields <- date_fields(cells[known])
    shown <- known[which.max(fields$a != fields$b)]
    first <- first %||% list(cell = cells[shown], line = piece$lines[shown])
    if (length(style$order) == 0) break
    order <- intersect(guess_date_style(cells[known])$order, style$order)
    if (length(order) == 1) {
      return(replace(style, "order", order))
    }
  }
  problem <- if (is.null(dialect$date_format)) {
    "could be read as several dates, or none"
  } else {
    "does not match `date_format`"
  }
  fail_cell(first$cell, first$line, name, problem,
            c(cell_advice(first$cell, style), "If it is no date, set {.arg types}."))
}
