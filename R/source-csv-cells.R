# From the text of cells to values. Each reader gives NA where it cannot read.

missing_spellings <- c("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null",
                       "none", "missing", "\\n", "-", "--", ".", "?",
                       "\u2013", "\u2014")

# fread() leaves doubled quotes, and any space within quotes or not ASCII.
clean_cells <- function(cells) {
  cells[is.na(cells)] <- ""
  trimws(gsub("\"\"", "\"", cells, fixed = TRUE), whitespace = "[\\h\\v]")
}

is_missing <- function(cells, dialect) {
  tolower(cells) %in% missing_spellings | cells %in% dialect$na
}

read_numbers <- function(cells, dialect) {
  cells <- gsub("\u2212", "-", cells, fixed = TRUE)
  if (identical(dialect$dec, ",")) cells <- chartr(",.", ".,", cells)
  pattern <- "^[-+]?(([0-9]+[.]?[0-9]*|[.][0-9]+)(e[-+]?[0-9]+)?|inf(inity)?)$"
  cells[!grepl(pattern, cells, ignore.case = TRUE, perl = TRUE)] <- NA
  as.double(cells)
}

# The trailing mark makes strptime() refuse a cell with anything left over.
parse_time <- function(cells, format) {
  as.POSIXct(strptime(sprintf("%s|", cells), paste0(format, "|"), tz = "UTC"))
}

read_dates <- function(cells, dialect) {
  if (is.null(dialect$date_format)) cells[!grepl("^[0-9]{4}-", cells)] <- NA
  as.Date(parse_time(cells, dialect$date_format %||% "%Y-%m-%d"))
}

read_datetimes <- function(cells, dialect) {
  if (!is.null(dialect$date_format)) {
    return(parse_time(cells, dialect$date_format))
  }
  iso <- paste0("^([0-9]{4}-[0-9]{2}-[0-9]{2})",
                "(?:[T ]([0-9]{1,2}:[0-9]{2})(:[0-9]{2}(?:[.][0-9]+)?)?",
                " ?(?:Z|UTC|([-+])([0-9]{2}):?([0-9]{2})?)?)?$")
  cells[!grepl(iso, cells, perl = TRUE)] <- NA
  part <- function(group, otherwise) {
    text <- sub(iso, paste0("\\", group), cells, perl = TRUE)
    ifelse(text == "", otherwise, text)
  }
  local <- parse_time(sprintf("%s %s%s", part(1, ""), part(2, "00:00"),
                              part(3, ":00")), "%Y-%m-%d %H:%M:%OS")
  offset <- 3600 * as.double(part(5, 0)) + 60 * as.double(part(6, 0))
  local - ifelse(part(4, "+") == "-", -offset, offset)
}

cell_readers <- list(
  number = read_numbers,
  date = read_dates,
  datetime = read_datetimes,
  logical = function(cells, dialect) {
    unname(c(true = TRUE, false = FALSE)[tolower(cells)])
  },
  text = function(cells, dialect) cells
)

read_column <- function(cells, name, lines, dialect) {
  type <- dialect$types[[name]]
  # In a column of text, "None" or "-" may well be the name of a group.
  missing <- if (type == "text") {
    cells %in% c("", "NA", dialect$na)
  } else {
    is_missing(cells, dialect)
  }
  values <- cell_readers[[type]](replace(cells, missing, NA), dialect)
  bad <- which(is.na(values) & !missing)[1]
  if (!is.na(bad)) {
    fail_cell(cells[bad], lines[bad], name, paste("is not a", type), c(
      "If it means a missing value, add it to {.arg na}.",
      switch(type,
        number = "The decimal mark is set by {.arg dec}, and a column's type by
                  {.arg types}.",
        logical = "A column's type is set by {.arg types}.",
        "Dates that are not ISO (2024-01-31) need {.arg date_format}."
      )
    ))
  }
  values
}

fail_cell <- function(cell, line, column, problem, advice) {
  fail(c(
    "On line {format_line(line)}, column {.field {column}}:
     {.val {cell}} {problem}.",
    rlang::set_names(advice, rep("i", length(advice)))
  ))
}
