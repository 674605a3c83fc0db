# From the records of a piece to the columns of a chunk.

parse_piece <- function(piece, wanted, dialect) {
  chunk <- parse_quickly(piece, wanted, dialect) %||% parse_carefully(piece, wanted, dialect)
  codes <- missing_codes(dialect)
  for (name in if (length(codes) > 0) wanted[dialect$types[wanted] == "number"]) {
    chunk[[name]][chunk[[name]] %in% codes] <- NA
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

# The numbers that stand for a missing value.
missing_codes <- function(dialect) {
  codes <- read_numbers(as.character(dialect$na), dialect, thousands = FALSE)
  codes[!is.na(codes)]
}
