# From text to missing values, numbers and times of day, wherever text enters the package. Cells are
# strings without surrounding space. A reader gives NA for a cell that it can't read.

missing_spellings <- c("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null",
                       "none", "missing", "\\n", "-", "--", ".", "?",
                       "\u2013", "\u2014")

is_missing <- function(cells) is.na(cells) | tolower(cells) %in% missing_spellings

# The distinct cells of some text that are not missing.
known_cells <- function(text) {
  cells <- unique(trimws(unique(text)))
  cells[!is_missing(cells)]
}

# The position of the first cell that is neither missing nor among the `values` read; or NA.
first_unread <- function(values, cells) {
  unread <- which(is.na(values))
  unread[!is_missing(cells[unread])][1]
}

check_codes <- function(na) {
  if (!(is.character(na) || is.numeric(na)) || anyNA(na)) {
    fail_type("na", "a character or numeric vector", na)
  }
  as.character(na)
}

# Whether each value equals one of the user's `codes` for a missing value, as text or as a number.
is_coded <- function(values, codes, dec = ".") {
  values <- if (length(codes) > 0) unwrap_storage(values)
  if (is.character(values) || is.factor(values)) {
    distinct <- unique(as.character(values))
    cells <- trimws(distinct)
    coded <- cells %in% codes | is_coded(read_numbers(cells, dec, thousands = FALSE), codes, dec)
    return(values %in% distinct[coded])
  }
  if (!holds_numbers(values)) {
    return(FALSE)
  }
  values <- as.double(values)
  coded <- logical(length(values))
  for (code in numeric_codes(codes, dec)) {
    # A logger may have stored its code in single precision, with 24 bits, and then written fewer
    # digits. A count that is merely near a large code is no such thing.
    near <- which(if (is.finite(code)) abs(values - code) <= abs(code) / 2^24 else values == code)
    single <- readBin(writeBin(code, raw(), size = 4), "double", size = 4)
    counts <- values[near] == round(values[near]) & abs(code) < 2^53
    coded[near[!counts | values[near] %in% c(code, single)]] <- TRUE
  }
  coded
}

numeric_codes <- function(codes, dec = ".") {
  numbers <- read_numbers(as.character(codes), dec, thousands = FALSE)
  numbers[!is.na(numbers)]
}

# `dec` is the decimal mark. The other of point and comma marks thousands only where that is plain:
# if `dec` is known for `sure`, or is in the cell too, or the mark comes twice.
read_numbers <- function(cells, dec = ".", sure = FALSE, thousands = TRUE) {
  cells <- gsub("\u2212", "-", cells, fixed = TRUE)
  if (identical(dec, ",")) cells <- chartr(",.", ".,", cells)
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

# Whether all the cells could be numbers without loss. Codes such as "007" could not.
are_plain_numbers <- function(cells) {
  !anyNA(read_numbers(cells, thousands = FALSE)) && !has_leading_zeros(cells)
}

read_logicals <- function(cells) unname(c(true = TRUE, false = FALSE)[tolower(cells)])

# Times of day such as "08:30", in the hms package's class; NULL if the cells are anything else.
read_clock_times <- function(cells) {
  distinct <- setdiff(cells, c("", NA))
  pattern <- "^ *([0-9]{1,2}(:[0-5][0-9]){1,2}([.][0-9]+)?) ?(([AaPp])[Mm])? *$"
  if (length(distinct) > 0 && all(grepl(pattern, distinct))) {
    seconds <- vapply(strsplit(sub(pattern, "\\1", distinct), ":", fixed = TRUE), function(parts) {
      sum(as.double(parts) * c(3600, 60, 1)[seq_along(parts)])
    }, 0)
    half <- tolower(sub(pattern, "\\5", distinct))
    seconds <- ifelse(half == "", seconds, seconds %% 43200 + 43200 * (half == "p"))
    .difftime(seconds[match(cells, distinct)], "secs", c("hms", "difftime"))
  }
}
