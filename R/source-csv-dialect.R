# Works out how a delimited file is written, from its first records. A dialect
# is the options of csv_chunks() with every NULL settled, plus the columns'
# `names` and `types`, and how many records come `before` the data.

sniff_dialect <- function(path, dialect) {
  file <- open_records(path, dialect$encoding)
  on.exit(file$close())
  piece <- file$take(1000 + (dialect$skip %||% 0)) %||%
    fail("{.arg path} is empty: {.file {path}}.")
  records <- record_strings(piece, dialect$encoding)
  skipped <- sum(piece$lines <= (dialect$skip %||% 0))
  # Wide files show their dialect in fewer records.
  keep <- seq_along(records) > skipped &
    (cumsum(nchar(records, "bytes")) < 3e5 | seq_along(records) <= skipped + 30)
  if (!any(keep)) fail("{.arg skip} leaves no line of {.file {path}}.")
  records <- records[keep]
  lines <- piece$lines[keep]

  dialect$sep <- dialect$sep %||% guess_separator(records)
  counts <- count_fields(records, dialect$sep)
  cells <- split_fields(records, dialect$sep, max(counts))
  top <- 1
  if (is.null(dialect$skip) && !isFALSE(dialect$header)) {
    top <- find_header(cells, counts, dialect)
  }
  width <- if (dialect$fill && isFALSE(dialect$header)) max(counts) else counts[top]
  first <- cells[top, seq_len(width)]
  if (has_row_names(records[-seq_len(top)], cells[-seq_len(top), , drop = FALSE],
                    counts[-seq_len(top)], width)) {
    first <- c("", first)
    width <- width + 1
  }
  below <- cells[-seq_len(top), seq_len(width), drop = FALSE]
  dialect$header <- dialect$header %||% is_header(first, below, lines[top], dialect)
  dialect$names <- column_names(if (dialect$header) first else character(width))
  dialect$before <- skipped + top - 1 + dialect$header

  data <- seq_along(records) >= top + dialect$header
  cells <- cells[data, seq_len(width), drop = FALSE]
  dialect$dec <- dialect$dec %||% guess_decimal(cells, lines[data], dialect)
  dialect$types <- guess_types(cells, dialect)
  dialect
}

count_fields <- function(records, sep) {
  quoted <- paste0("(^|\\Q", sep, "\\E) *\"(?:[^\"]++|\"\")*+\"")
  bare <- gsub(quoted, "\\1", records, perl = TRUE)
  nchar(bare, "bytes") - nchar(gsub(sep, "", bare, fixed = TRUE), "bytes") + 1
}

# A character matrix of trimmed cells, with short records padded to `width`.
split_fields <- function(records, sep, width) {
  # One field more keeps a record of one field from looking like a blank line.
  padded <- paste0(records, strrep(sep, width + 1 - count_fields(records, sep)))
  table <- suppressWarnings(data.table::fread(
    text = paste0(paste(padded, collapse = "\n"), "\n"), sep = sep,
    dec = if (sep == ".") "," else ".", header = FALSE, skip = 0,
    colClasses = "character", na.strings = NULL, encoding = "UTF-8",
    data.table = FALSE, showProgress = FALSE
  ))
  if (nrow(table) != length(records) || ncol(table) != width + 1) {
    fail("The quotes in {.arg path} do not pair up, or {.arg sep} is not
          {.val {sep}}.")
  }
  cells <- matrix(unlist(table[seq_len(width)], use.names = FALSE), ncol = width)
  cells[] <- clean_cells(cells)
  cells
}

most_common <- function(counts) {
  tally <- tabulate(counts)
  max(which(tally == max(tally)))
}

# The separator that splits most records alike. The comma comes last, since it
# may be a decimal mark.
guess_separator <- function(records) {
  candidates <- c("\t", ";", "|", ",")
  agreement <- vapply(candidates, function(sep) {
    counts <- count_fields(records, sep)
    usual <- most_common(counts)
    if (usual > 1) mean(counts == usual) + mean(counts > 1) else 0
  }, 0)
  if (all(agreement == 0)) {
    fail("No comma, semicolon, tab or bar separates the columns of {.arg path}:
          give {.arg sep}.")
  }
  candidates[which.max(agreement)]
}

# Cells that are numbers or dates, under either decimal mark.
looks_like_data <- function(cells) {
  grepl("^[-+]?[.,]?[0-9][-+0-9.,:/eETZ ]*$", cells)
}

# Titles have fewer fields than the table, or are padded with empty ones.
find_header <- function(cells, counts, dialect) {
  filled <- rowSums(cells != "")
  width <- most_common(counts)
  data <- rowSums(matrix(looks_like_data(cells), nrow(cells))) > 0
  fits <- counts >= width - 1 & filled >= 2 & filled >= stats::median(filled) / 2
  top <- which(fits)[1]
  if (is.na(top)) {
    return(1)
  }
  # A note can have that many cells too, but the header is the last before data.
  while (top < length(fits) && !data[top + 1] && filled[top + 1] > filled[top]) {
    top <- top + 1
  }
  top
}

# write.table() gives the row names no heading. A separator that merely trails each row
# also makes one cell more, but an empty one, and the row does not start with its number.
has_row_names <- function(records, cells, counts, width) {
  length(counts) > 0 && all(counts == width + 1) &&
    (any(cells[, width + 1] != "") || all(grepl("^\"[0-9]+\"", records)))
}

is_header <- function(first, below, line, dialect) {
  holds_data <- colSums(matrix(looks_like_data(below), nrow(below),
                               length(first))) > 0
  named <- !looks_like_data(first) & !is_missing(first, dialect)
  if (any(named & (holds_data | !any(holds_data)))) {
    return(TRUE)
  }
  fail(c(
    "Line {line} of {.arg path} could be column names or data: column
     {which.max(holds_data)} is {.val {first[which.max(holds_data)]}}.",
    i = "Set {.arg header} to TRUE or FALSE."
  ))
}

column_names <- function(cells) {
  make.unique(ifelse(cells == "", paste0("V", seq_along(cells)), cells))
}

guess_decimal <- function(cells, lines, dialect) {
  marked <- function(mark) {
    which(grepl(paste0("^[-+]?[0-9]*[", mark, "][0-9]+([eE][-+]?[0-9]+)?$"), cells))
  }
  thousands <- function(at) grepl("^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$", cells[at])
  commas <- marked(",")
  points <- marked(".")
  sure <- c("." = sum(!thousands(points)), "," = sum(!thousands(commas)))
  if (any(sure > 0)) {
    return(names(sure)[which.max(sure)])
  }
  # Semicolons come from the places where 1.234 is a thousand and more.
  doubtful <- c(commas, if (dialect$sep == ";") points)
  if (length(doubtful) > 0) {
    place <- arrayInd(doubtful[1], dim(cells))
    fail_cell(cells[place], lines[place[1]], dialect$names[place[2]],
              "could have a decimal mark or a thousands mark",
              "Set {.arg dec} to the decimal mark. Thousands marks are not read.")
  }
  # Whole numbers so far: a later decimal mark of either kind is unambiguous in
  # a file split by commas, and most likely a comma in one split by semicolons.
  if (dialect$sep == ";") "," else "."
}

# The type that most of a column's cells have. An empty column holds numbers.
guess_types <- function(cells, dialect) {
  format <- dialect$date_format
  types <- vapply(seq_len(ncol(cells)), function(j) {
    values <- cells[!is_missing(cells[, j], dialect), j]
    timed <- if (is.null(format)) any(grepl(":", values)) else grepl("%O?[HIMRSTXc]", format)
    tried <- c("number", if (timed) "datetime" else "date", "logical")
    # A format may be for dates that look like numbers, as 20240131 does.
    if (!is.null(format) && length(values) > 0) tried <- tried[c(2, 1, 3)]
    for (type in tried) {
      if (sum(!is.na(cell_readers[[type]](values, dialect))) >= length(values) / 2) return(type)
    }
    "text"
  }, "")
  given <- dialect$types
  if (!is.null(given)) types[find_columns(names(given), dialect$names, "types")] <- given
  rlang::set_names(types, dialect$names)
}
