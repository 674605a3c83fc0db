# From the records of a delimited file to its cells, and to errors that point at one.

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

# fread() leaves doubled quotes, and any space within quotes or not ASCII.
clean_cells <- function(cells) {
  cells[is.na(cells)] <- ""
  trimws(gsub("\"\"", "\"", cells, fixed = TRUE), whitespace = "[\\h\\v]")
}

fail_cell <- function(cell, line, column, problem, advice) {
  fail(c(
    "On line {format_line(line)}, column {.field {column}}:
     {.val {cell}} {problem}.",
    rlang::set_names(advice, rep("i", length(advice)))
  ))
}

# How to read a cell that the style of its column can't.
cell_advice <- function(cell, style) date_advice(cell, style) %||% format_advice(cell)

format_advice <- function(cell) {
  formats <- formats_for(cell)
  if (length(formats) == 0) {
    return("The way that dates are written is set by {.arg date_format}.")
  }
  sprintf("The {.arg date_format} \"%s\" reads it as %s.", formats, names(formats))
}
