# Works out how a delimited file is written, from its first records. A *dialect* is the options of
# csv_chunks() with every NULL settled, and also
#   before         how many records come before the data
#   names, types   of the columns
#   styles, zeros  for each: how it writes any dates, and whether a number has a leading zero
#   sure           for each: whether the decimal mark is known (see read_numbers())

cell_types <- c("number", "date", "datetime", "logical", "text")

sniffed_records <- 1000 # enough to show each column's type, and quick to split in R
sniffed_bytes <- 3e5 # wide files show their dialect in fewer records,
fewest_sniffed <- 30 # but a title may take up several

sniff_dialect <- function(path, dialect) {
  file <- open_records(path, dialect$encoding)
  on.exit(file$close())
  piece <- file$take(sniffed_records + (dialect$skip %||% 0)) %||%
    fail("{.arg path} is empty: {.file {path}}.")
  records <- record_strings(piece, dialect$encoding)
  skipped <- sum(piece$lines <= (dialect$skip %||% 0))
  keep <- seq_along(records) > skipped &
    (cumsum(nchar(records, "bytes")) < sniffed_bytes |
       seq_along(records) <= skipped + fewest_sniffed)
  if (!any(keep)) fail("{.arg skip} leaves no line of {.file {path}}.")
  records <- records[keep]
  lines <- piece$lines[keep]

  dialect$sep <- dialect$sep %||% guess_separator(records)
  counts <- count_fields(records, dialect$sep)
  cells <- split_fields(records, dialect$sep, max(counts))
  top <- 1
  if (is.null(dialect$skip) && !isFALSE(dialect$header)) {
    top <- find_header(cells, counts)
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
  dialect[c("dec", "sure")] <- if (is.null(dialect$dec)) {
    guess_decimal(cells, lines[data], dialect)
  } else {
    list(dialect$dec, rep(TRUE, width))
  }
  dialect[c("types", "styles", "zeros")] <- guess_types(cells, dialect)
  dialect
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
  grepl("^[-+]?[.,]?[0-9][-+0-9.,':/eETZ ]*$", cells)
}

# The number of the record that starts the table. Titles above it have fewer fields, or are padded
# with empty ones.
find_header <- function(cells, counts) {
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
  named <- !looks_like_data(first) & !is_missing_cell(first, dialect)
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

# Returns the decimal mark, and for each column whether it is `sure` enough to make the other mark
# one of thousands. A lone "1,2" or "1.2" in another column may be a list or a version, so that
# counts only if the separator goes with it.
guess_decimal <- function(cells, lines, dialect) {
  count <- function(found) colSums(matrix(found, nrow(cells), ncol(cells)))
  shows <- function(dec, other) {
    grouped <- sprintf("^[-+]?[1-9][0-9]{0,2}([%s' ][0-9]{3})+[%s][0-9]+$", other, dec)
    twice <- sprintf("^[-+]?[1-9][0-9]{0,2}([%s][0-9]{3}){2,}$", other)
    plain <- sprintf("^[-+]?[0-9]*[%s][0-9]+([eE][-+]?[0-9]+)?$", dec)
    list(marked = count(grepl(grouped, cells) | grepl(twice, cells)),
         plain = count(grepl(plain, cells) & !could_be_thousands(cells)))
  }
  evidence <- list("." = shows(".", ","), "," = shows(",", "."))
  totals <- vapply(evidence, function(found) sum(unlist(found)), 0)
  if (any(totals > 0)) {
    dec <- names(which.max(totals))
    usual <- (dec == ",") == (dialect$sep == ";")
    found <- evidence[[dec]]
    return(list(dec = dec, sure = usual | any(found$marked > 0) | found$plain > 0))
  }
  # Semicolons come from the places where 1.234 is a thousand and more.
  doubtful <- which(could_be_thousands(cells) & (dialect$sep == ";" | grepl(",", cells)))
  if (length(doubtful) > 0) {
    place <- arrayInd(doubtful[1], dim(cells))
    fail_cell(cells[place], lines[place[1]], dialect$names[place[2]],
              "could have a decimal mark or a thousands mark",
              "Set {.arg dec} to the decimal mark.")
  }
  # Whole numbers so far: a later decimal mark of either kind is unambiguous in
  # a file split by commas, and most likely a comma in one split by semicolons.
  list(dec = if (dialect$sep == ";") "," else ".", sure = logical(ncol(cells)))
}

# Each column's type; its `style` if it holds dates; and whether it has leading `zeros`.
guess_types <- function(cells, dialect) {
  given <- rep(NA, ncol(cells))
  if (!is.null(dialect$types)) {
    given[find_columns(names(dialect$types), dialect$names, "types")] <- dialect$types
  }
  columns <- lapply(seq_len(ncol(cells)), function(j) {
    guess_type(cells[!is_missing_cell(cells[, j], dialect), j], given[j], dialect)
  })
  names(columns) <- dialect$names
  list(types = vapply(columns, `[[`, "", "type"), styles = lapply(columns, `[[`, "style"),
       zeros = vapply(columns, function(column) isTRUE(column$zeros), TRUE))
}

# The type that most of the cells have; or all, if they need thousands marks, since labels can look
# like that. An empty column holds numbers. `given` is the user's type, or NA.
guess_type <- function(cells, given, dialect) {
  if (!given %in% c(NA, names(date_types))) {
    return(list(type = given))
  }
  # Dates come first, since a format may be for some that look like numbers, as 20240131 does.
  style <- guess_date_style(cells, dialect$tz, dialect$date_format)
  if (!is.na(given)) {
    if (is.null(style) && !is.null(dialect$date_format)) {
      style <- format_style(dialect$date_format, dialect$tz)
    }
    style <- replace(style %||% list(order = "ymd", zone = dialect$tz), "type", date_types[[given]])
  }
  if (!is.null(style)) {
    # Where dates are plainly meant, a cell that is none gets an error with its line.
    meant <- !is.na(given) || !is.null(style$format) || any(is_year_first(cells))
    dated <- if (meant) is_settled(style) else are_all_dates(cells, style)
    return(list(type = if (dated) date_type(style) else "text", style = style))
  }
  most <- function(read) sum(!is.na(read)) >= length(cells) / 2
  if (most(read_numbers(cells, dialect$dec, thousands = FALSE)) ||
      !anyNA(read_numbers(cells, dialect$dec, sure = TRUE))) {
    return(list(type = "number", zeros = has_leading_zeros(cells)))
  }
  list(type = if (most(read_logicals(cells))) "logical" else "text")
}

date_types <- c(date = "Date", datetime = "date-time")

date_type <- function(style) names(date_types)[date_types == style$type]
