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
        date_advice(cells[bad], dialect$styles[[name]]) %||% format_advice(cells[bad])
      )
    ))
  }
  values
}

format_advice <- function(cell) {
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
