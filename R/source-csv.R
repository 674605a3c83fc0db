# A delimited file as a source.

#' Read a delimited file in chunks
#'
#' Reads files as people save them, with [data.table::fread()] as the parser:
#' plain or compressed (gzip, bzip2, xz); in UTF-8, UTF-16 or Latin-1, with or
#' without a byte-order mark; with any line ends; split by commas, semicolons,
#' tabs or bars; with decimal points or commas; with a title above the header,
#' blank or empty-celled rows, and spaces around values.
#'
#' The layout and each column's type are settled once, from up to the first 1000
#' rows, so a column never changes type between chunks. Where the file is
#' ambiguous, or a cell does not have its column's type, the error names the
#' line, the column and the argument that settles it. In a fit, only the columns
#' in use are read.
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
#' @param date_format String for [strptime()], or `NULL` for ISO 8601. Times
#'   without an offset are taken as UTC.
#' @param encoding String known to [iconv()], or `NULL` to detect it. Text that
#'   is neither UTF-16 nor valid UTF-8 is taken as Windows-1252.
#' @param fill Logical. Whether a row with too few cells is padded with missing
#'   values, rather than an error.
#' @param totals String: what to do with a row whose first cell is `Total`,
#'   `Grand total` or `Sum`, which is seldom a curve.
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
                       totals = c("stop", "skip", "keep")) {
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
    na = optional(na, check_spellings),
    types = optional(types, check_types),
    date_format = optional(date_format, check_string, "date_format"),
    encoding = optional(encoding, check_encoding),
    fill = check_flag(fill, "fill"),
    totals = check_choice(totals, c("stop", "skip", "keep"), "totals")
  )
  rows <- optional(rows, check_count, "rows")
  version <- function() file.info(path)[c("size", "mtime")]
  sniffed <- version()
  dialect <- sniff_dialect(path, options)
  new_source(function() {
    current <- if (identical(version(), sniffed)) dialect else sniff_dialect(path, options)
    open_csv(path, current, rows %||% default_rows(length(current$names)))
  }, path)
}

check_separator <- function(sep) {
  if (!grepl("^[[:punct:]\t]$", check_string(sep, "sep")) || sep == "\"") {
    fail_type("sep", "a tab or one punctuation mark", sep)
  }
  sep
}

check_spellings <- function(na) {
  if (!(is.character(na) || is.numeric(na)) || anyNA(na)) {
    fail_type("na", "a character or numeric vector", na)
  }
  as.character(na)
}

check_types <- function(types) {
  if (!is.character(types) || !rlang::is_named(types)) {
    fail_type("types", "a named character vector", types)
  }
  vapply(types, check_choice, "", names(cell_readers), "types")
}

check_encoding <- function(encoding) {
  check_string(encoding, "encoding")
  tryCatch(iconv("", encoding, "UTF-8"), error = function(error) {
    fail_type("encoding", "an encoding that iconv() knows", encoding)
  })
  encoding
}

open_csv <- function(path, dialect, rows) {
  # Under a header of the right width, fread() cannot settle on another.
  heading <- paste0("V", seq_along(dialect$names), collapse = dialect$sep)
  file <- open_records(path, dialect$encoding, dialect$before, heading)
  new_cursor(
    take = function() file$take(rows, dialect$totals),
    parse = function(piece, columns) parse_piece(piece, columns, dialect),
    digest = function(piece) rlang::hash_file(piece$file),
    close = file$close,
    identity = list(file.size(path), rlang::hash(file_tail(path, 2^16)), rows,
                    meaning_of(dialect)),
    progress = file$progress
  )
}

# The options that change how a cell is read. The others only turn an error into a
# reading, so a run that stopped at that error may resume with them.
meaning_of <- function(dialect) {
  c(dialect[c("sep", "dec", "names", "types", "before", "date_format", "encoding")],
    list(missing_codes(dialect)))
}

# The numbers that stand for a missing value.
missing_codes <- function(dialect) {
  codes <- read_numbers(as.character(dialect$na), dialect)
  codes[!is.na(codes)]
}

# With `columns` (y, x, weights), reads only those, and returns their names as
# an attribute, since their positions have changed.
parse_piece <- function(piece, columns, dialect) {
  wanted <- dialect$names
  if (!is.null(columns)) {
    columns <- name_columns(columns, dialect$names)
    wanted <- intersect(wanted, unlist(columns))
    dialect$types[c(columns$y, columns$weights)] <- "number"
  }
  chunk <- parse_quickly(piece, wanted, dialect) %||%
    parse_carefully(piece, wanted, dialect)
  codes <- missing_codes(dialect)
  for (name in if (length(codes) > 0) wanted[dialect$types[wanted] == "number"]) {
    chunk[[name]][chunk[[name]] %in% codes] <- NA
  }
  for (name in columns$x) check_not_dates(chunk[[name]], name, piece$lines)
  structure(list2DF(chunk), columns = columns)
}

# A covariate such as 01/02/2024 must not pass for a group.
check_not_dates <- function(values, name, lines) {
  if (!is.character(values)) {
    return(invisible())
  }
  date <- grep("^[0-9]{1,4}[-/. ][[:alnum:]]{1,9}[-/. ][0-9]{2,4}", values)[1]
  if (!is.na(date)) {
    fail_cell(values[date], lines[date], name, "is not an ISO date",
              "Give its {.arg date_format}, such as {.val %d/%m/%Y}.")
  }
}

# Lets fread() read the numbers. Returns NULL at any sign of trouble, and leaves
# it to parse_carefully() to cope or to say what is wrong.
parse_quickly <- function(piece, wanted, dialect) {
  if (dialect$sep == dialect$dec) {
    return(NULL)
  }
  numeric <- dialect$types[wanted] == "number"
  positions <- match(wanted, dialect$names)
  troubled <- FALSE
  chunk <- withCallingHandlers(
    tryCatch(
      data.table::fread(
        file = piece$file, sep = dialect$sep, dec = dialect$dec, header = TRUE,
        skip = 0, select = positions, data.table = FALSE, showProgress = FALSE,
        colClasses = list(double = positions[numeric],
                          character = positions[!numeric]),
        na.strings = "NA", blank.lines.skip = TRUE
      ),
      error = function(error) NULL
    ),
    warning = function(w) {
      troubled <<- TRUE
      invokeRestart("muffleWarning")
    }
  )
  if (troubled || !is_whole_parse(chunk, positions, numeric, piece)) {
    return(NULL)
  }
  chunk <- rlang::set_names(as.list(chunk), wanted)
  for (name in wanted[!numeric]) {
    cells <- clean_cells(as_utf8(chunk[[name]], dialect$encoding))
    chunk[[name]] <- read_column(cells, name, piece$lines, dialect)
  }
  chunk
}

# fread() takes a spreadsheet's error cells, such as #DIV/0!, for NaN.
is_whole_parse <- function(chunk, positions, numeric, piece) {
  is_clean <- function(v) is.double(v) && !(anyNA(v) && any(is.nan(v)))
  identical(names(chunk), paste0("V", positions)) &&
    nrow(chunk) == length(piece$lines) && all(vapply(chunk[numeric], is_clean, TRUE))
}

parse_carefully <- function(piece, wanted, dialect) {
  records <- record_strings(piece, dialect$encoding)
  width <- length(dialect$names)
  counts <- count_fields(records, dialect$sep)
  cells <- split_fields(records, dialect$sep, max(counts, width))
  # Separators left trailing after the last cell do no harm.
  extra <- rowSums(cells[, -seq_len(width), drop = FALSE] != "") > 0
  bad <- which(extra | (counts < width & !dialect$fill))[1]
  if (!is.na(bad)) {
    fail(c(
      "Line {format_line(piece$lines[bad])} has {counts[bad]}
       cell{?s}, but the table has {width} columns, the last being
       {.field {dialect$names[width]}}.",
      i = "{.code fill = TRUE} pads short rows. {.arg sep} sets the separator,
           and {.arg skip} the lines above the header."
    ))
  }
  lapply(rlang::set_names(wanted), function(name) {
    read_column(cells[, match(name, dialect$names)], name, piece$lines, dialect)
  })
}
