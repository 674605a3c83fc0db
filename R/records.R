# From a file's bytes to its records: decompression, UTF-16, line ends and blank
# lines are dealt with here, and nowhere else.

# Returns a list of functions: read() gives the next block of bytes in an
# ASCII-compatible encoding, or none at the end.
open_bytes <- function(path, encoding, block = 2^20) {
  magic <- paste(readBin(path, "raw", 6), collapse = "")
  if (grepl("^(504b0304|d0cf11e0)", magic)) {
    fail("{.arg path} is a zip archive or a spreadsheet, not a text file.")
  }
  packed <- grepl("^(1f8b|425a683|fd377a585a00)", magic)
  con <- if (packed) gzfile(path, "rb") else file(path, "rb", raw = TRUE)
  position <- 0
  held <- raw()
  wide <- NULL
  read <- function() {
    bytes <- withCallingHandlers(readBin(con, "raw", block), warning = damaged)
    first <- position == 0
    position <<- position + length(bytes)
    if (length(bytes) == 0 && startsWith(magic, "1f8b")) check_gzip(path, position)
    if (first) wide <<- wide_encoding(bytes, encoding)
    if (!is.null(wide)) {
      bytes <- c(held, bytes)
      whole <- whole_characters(bytes, wide)
      held <<- utils::tail(bytes, length(bytes) - whole)
      if (whole == 0 && length(held) > 0) damaged()
      bytes <- iconv(list(bytes[seq_len(whole)]), wide, "UTF-8", sub = "?",
                     toRaw = TRUE)[[1]]
    }
    mark <- first && identical(bytes[1:3], as.raw(c(0xef, 0xbb, 0xbf)))
    if (mark) bytes[-(1:3)] else bytes
  }
  list(read = read, close = function() close(con),
       progress = function() if (!packed) position / file.size(path))
}

damaged <- function(...) {
  fail("The file in {.arg path} is cut short or damaged.")
}

# R reads a truncated gzip file without complaint. A whole one ends with the
# size of its last member, which for a file of one member is all that was read.
check_gzip <- function(path, size) {
  trailer <- sum(as.double(file_tail(path, 4)) * 256^(0:3))
  if (trailer > size && size < 2^32) damaged()
}

file_tail <- function(path, bytes) {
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

# take(count) returns the next records that are not blank, as a list of `text`
# (raw vectors, to be joined) and the `lines` they start on; NULL at the end.
open_records <- function(path, encoding, skip = 0) {
  file <- open_bytes(path, encoding)
  bytes <- raw()
  used <- 0
  line <- 1
  ended <- FALSE
  newline <- NULL

  refill <- function() {
    rest <- bytes[seq_len(length(bytes) - used) + used]
    more <- file$read()
    newline <<- newline %||% line_end_of(more)
    if (ended || length(rest) > 2^26) {
      fail("A quote on line {format_count(line)} of {.arg path} is never closed.")
    }
    ended <<- length(more) == 0
    bytes <<- cpp_join_bytes(rest, if (ended) as.raw(newline) else more)
    used <<- 0
  }

  take <- function(count) {
    text <- list()
    lines <- numeric()
    repeat {
      cut <- cpp_cut_records(bytes, used, count - length(lines), newline %||% 10)
      text[[length(text) + 1]] <- cut$text
      lines <- c(lines, line + cut$lines)
      used <<- cut$bytes_used
      line <<- line + cut$lines_used
      if (length(lines) == count || (ended && used == length(bytes))) break
      refill()
    }
    if (length(lines) > 0) list(text = text, lines = lines)
  }

  if (skip > 0) take(skip)
  list(take = take, close = file$close, progress = file$progress)
}

# A carriage return where there is no line feed, as old Macs wrote.
line_end_of <- function(bytes) {
  has <- function(byte) length(grepRaw(as.raw(byte), bytes, fixed = TRUE)) > 0
  if (!has(10) && has(13)) 13 else 10
}

# The records of a piece as UTF-8 strings. Text that is not valid UTF-8 is taken
# to be Windows-1252, which extends Latin-1.
record_strings <- function(piece, encoding) {
  bytes <- unlist(piece$text)
  if (any(bytes == 0)) {
    fail("{.arg path} has a NUL byte at or after line {piece$lines[1]}: it is
          not text, or {.arg encoding} must be given.")
  }
  ends <- cpp_cut_records(bytes, 0, Inf, 10)
  lines <- strsplit(rawToChar(bytes), "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  lines <- as_utf8(lines, encoding)
  if (length(lines) == length(ends$lines)) {
    return(lines)
  }
  record <- findInterval(seq_along(lines) - 1, ends$lines)
  vapply(split(lines, record), paste, "", collapse = "\n", USE.NAMES = FALSE)
}

as_utf8 <- function(strings, encoding) {
  if (!is.null(encoding) && !is_wide(encoding)) {
    return(iconv(strings, encoding, "UTF-8", sub = "?"))
  }
  legacy <- !validUTF8(strings)
  strings[legacy] <- iconv(strings[legacy], "CP1252", "UTF-8", sub = "?")
  Encoding(strings) <- "UTF-8"
  strings
}
