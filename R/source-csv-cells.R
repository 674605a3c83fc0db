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

# Points and commas are thousands marks only where the decimal mark makes that plain: where it is
# known for `sure`, or is in the cell too, or the mark comes twice.
read_numbers <- function(cells, dialect, sure = FALSE, thousands = TRUE) {
  cells <- gsub("\u2212", "-", cells, fixed = TRUE)
  if (identical(dialect$dec, ",")) cells <- chartr(",.", ".,", cells)
  grouped <- grepl("^[-+]?[1-9][0-9]{0,2}([,'\u2019\\h])[0-9]{3}(\\1[0-9]{3})*([.][0-9]*)?$", cells,
                   perl = TRUE)
  grouped <- grouped & thousands & (sure | !could_be_thousands(cells))
  cells[grouped] <- gsub("[^-+0-9.]", "", cells[grouped])
  pattern <- "^[-+]?(([0-9]+[.]?[0-9]*|[.][0-9]+)(e[-+]?[0-9]+)?|inf(inity)?)$"
  cells[!grepl(pattern, cells, ignore.case = TRUE, perl = TRUE)] <- NA
  as.double(cells)
}

could_be_thousands <- function(cells) grepl("^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$", cells)

has_leading_zeros <- function(cells) any(grepl("^0[0-9]+$", cells))

read_logicals <- function(cells) unname(c(true = TRUE, false = FALSE)[tolower(cells)])

cell_types <- c("number", "date", "datetime", "logical", "text")

read_column <- function(cells, name, lines, dialect) {
  type <- dialect$types[[name]]
  # In a column of text, "None" or "-" may well be the name of a group.
  missing <- if (type == "text") {
    cells %in% c("", "NA", dialect$na)
  } else {
    is_missing(cells, dialect)
  }
  known <- replace(cells, missing, NA)
  values <- switch(type, number = read_numbers(known, dialect, dialect$sure[dialect$names == name]),
                   logical = read_logicals(known),
                   text = known, read_dates(known, dialect$styles[[name]]))
  bad <- which(is.na(values) & !missing)[1]
  if (!is.na(bad)) {
    fail_cell(cells[bad], lines[bad], name, paste("is not a", type), c(
      "If it means a missing value, add it to {.arg na}.",
      switch(type,
        number = "The decimal mark is set by {.arg dec}, and a column's type by {.arg types}.",
        logical = "A column's type is set by {.arg types}.",
        date_advice(cells[bad], dialect$styles[[name]])
      )
    ))
  }
  values
}

date_advice <- function(cell, style) {
  in_utc <- replace(style, "zone", "UTC")
  if (is_settled(style) && !is.na(read_dates(cell, in_utc))) {
    return("The clocks of {.arg tz} skip that time.")
  }
  formats <- formats_for(cell)
  if (length(formats) == 0) {
    return("The way that dates are written is set by {.arg date_format}.")
  }
  sprintf("The {.arg date_format} \"%s\" reads it as %s.", formats, names(formats))
}

fail_cell <- function(cell, line, column, problem, advice) {
  fail(c(
    "On line {format_line(line)}, column {.field {column}}:
     {.val {cell}} {problem}.",
    rlang::set_names(advice, rep("i", length(advice)))
  ))
}
