# From a file's bytes to its records. Encodings are dealt with here; compression, line
# ends and blank lines, in src/reader/.

# Returns the `source` of the file's bytes for record_reader(), and a close(). The reader takes
# plain, gzip and bzip2 files by their path. For xz and for wide encodings it gets a function that
# returns the next block, as UTF-8.
open_bytes <- function(path, encoding) {
  magic <- paste(readBin(path, "raw", 6), collapse = "")
  if (grepl("^(504b0304|d0cf11e0)", magic)) {
    fail("{.arg path} is a zip archive or a spreadsheet, not a text file.")
  }
  xz <- magic == "fd377a585a00"
  file <- if (xz) xz_reader(path) else byte_reader(path)
  held <- withCallingHandlers(file$read(), error = function(error) file$close())
  wide <- wide_encoding(held, encoding)
  if (!xz && is.null(wide)) {
    return(list(source = enc2native(path), close = file$close,
                plain = !grepl("^(1f8b|425a68)", magic)))
  }
  next_block <- function() {
    bytes <- c(held, file$read())
    whole <- if (is.null(wide)) length(bytes) else whole_characters(bytes, wide)
    held <<- utils::tail(bytes, length(bytes) - whole)
    if (whole == 0 && length(held) > 0) damaged()
    if (is.null(wide)) {
      return(bytes)
    }
    iconv(list(bytes[seq_len(whole)]), wide, "UTF-8", sub = "?", toRaw = TRUE)[[1]]
  }
  list(source = next_block, close = file$close, plain = FALSE)
}

format_line <- function(line) format(line, scientific = FALSE)

xz_reader <- function(path) {
  con <- xzfile(path, "rb")
  list(read = function() withCallingHandlers(readBin(con, "raw", 2^20), warning = damaged),
       close = function() close(con))
}

# Enough of a file's end to tell it from one of the same size.
file_tail <- function(path, bytes = 2^16) {
  con <- file(path, "rb", raw = TRUE)
  on.exit(close(con))
  seek(con, max(0, file.size(path) - bytes))
  readBin(con, "raw", bytes)
}

# The name of the encoding if it has two or four bytes to a character.
wide_encoding <- function(bytes, encoding) {
  start <- paste(utils::head(bytes, 4), collapse = "")
  patterns <- c(
    "UTF-32LE" = "^(fffe|..00)0000", "UTF-32BE" = "^0000(feff|00..)",
    "UTF-16LE" = "^(fffe|..00..00)", "UTF-16BE" = "^(feff|00..00..)"
  )
  found <- names(patterns)[vapply(patterns, grepl, TRUE, start)]
  if (length(found) > 0) found[1] else if (is_wide(encoding)) encoding
}

is_wide <- function(encoding) {
  isTRUE(grepl("^UTF-?(16|32)", encoding, ignore.case = TRUE))
}

# How many of the bytes end on a whole character.
whole_characters <- function(bytes, encoding) {
  width <- if (grepl("32", encoding)) 4 else 2
  whole <- length(bytes) %/% width * width
  high <- as.integer(bytes[max(whole - endsWith(encoding, "BE"), 0)])
  if (width == 2 && isTRUE(high %in% 0xd8:0xdb)) whole - 2 else whole
}

# take(count) copies the next records that are not blank to a scratch file, below
# the line `heading`. It returns a piece, good until the next call: the `file`,
# and each record's size in `bytes` and first line in `lines`. NULL at the end.
open_records <- function(path, encoding, skip = 0, heading = "") {
  bytes <- open_bytes(path, encoding)
  reader <- record_reader(bytes$source)
  scratch <- tempfile(fileext = ".csv")
  position <- 0
  take <- function(count, totals = "keep") {
    piece <- reader$copy(count, totals == "skip", scratch, heading)
    position <<- piece$position
    if (piece$unclosed > 0) {
      fail("A quote on line {format_line(piece$unclosed)} of {.arg path} is never closed.")
    }
    if (totals == "stop" && piece$first_total > 0) {
      fail(c("Line {format_line(piece$first_total)} is labelled as a total, in column 1.",
             i = "Set {.arg totals} to {.val skip} or {.val keep}."))
    }
    if (length(piece$lines) > 0) c(piece, file = scratch, start = nchar(heading) + 1)
  }
  if (skip > 0) take(skip)
  list(
    take = take,
    progress = function() if (bytes$plain) position / file.size(path),
    close = function() {
      reader$close()
      bytes$close()
      unlink(scratch, expand = FALSE)
    }
  )
}

piece_bytes <- function(piece) readBin(piece$file, "raw", piece$start + sum(piece$bytes))

# The records of a piece as UTF-8 strings.
record_strings <- function(piece, encoding) {
  con <- file(piece$file, "rb", raw = TRUE)
  on.exit(close(con))
  readBin(con, "raw", piece$start)
  # readChar() warns of a NUL, and cuts the record there.
  records <- withCallingHandlers(
    readChar(con, piece$bytes, useBytes = TRUE),
    warning = function(w) {
      fail("{.arg path} has a NUL byte at or after line {format_line(piece$lines[1])}: it is
            not text, or {.arg encoding} must be given.")
    }
  )
  sub("\n$", "", as_utf8(records, encoding))
}

# Text that is not valid UTF-8 is taken to be Windows-1252, which extends Latin-1.
as_utf8 <- function(strings, encoding) {
  if (!is.null(encoding) && !is_wide(encoding)) {
    return(iconv(strings, encoding, "UTF-8", sub = "?"))
  }
  legacy <- !validUTF8(strings)
  strings[legacy] <- iconv(strings[legacy], "CP1252", "UTF-8", sub = "?")
  Encoding(strings) <- "UTF-8"
  strings
}
