# From the records of a piece to its cells, and on to the columns of a chunk.

parse_piece <- function(piece, wanted, dialect) {
  chunk <- parse_quickly(piece, wanted, dialect) %||% parse_carefully(piece, wanted, dialect)
  for (name in if (length(dialect$na) > 0) wanted[dialect$types[wanted] == "number"]) {
    chunk[[name]][is_coded(chunk[[name]], dialect$na, dialect$dec)] <- NA
  }
  list2DF(chunk)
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
        na.strings = "NA", blank.lines.skip = TRUE,
        nThread = min(data.table::getDTthreads(), max(1, getOption("mc.cores", Inf)))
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

# Whether fread() read every record and number. It gives NaN for the error cells of a spreadsheet.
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

read_column <- function(cells, name, lines, dialect) {
  type <- dialect$types[[name]]
  cells[is_coded(cells, dialect$na, dialect$dec)] <- NA
  if (type == "text") {
    # Here "None" or "-" may well be the name of a group.
    return(replace(cells, cells %in% c("", "NA"), NA))
  }
  values <- switch(type,
    number = read_numbers(cells, dialect$dec, dialect$sure[dialect$names == name]),
    logical = read_logicals(cells),
    read_dates(cells, dialect$styles[[name]])
  )
  bad <- first_unread(values, cells)
  if (!is.na(bad)) {
    fail_cell(cells[bad], lines[bad], name, paste("is not a", type), c(
      "If it means a missing value, add it to {.arg na}.",
      switch(type,
        number = "The decimal mark is set by {.arg dec}, and a column's type by {.arg types}.",
        logical = "A column's type is set by {.arg types}.",
        cell_advice(cells[bad], dialect$styles[[name]])
      )
    ))
  }
  values
}

# Whether each cell is missing, by its spelling or by one of the dialect's codes.
is_missing_cell <- function(cells, dialect) {
  is_missing(cells) | is_coded(cells, dialect$na, dialect$dec)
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
