# From text to dates and times. A *style* says how a column writes them:
#   type        "Date" or "date-time"
#   format      for strptime(); or else `order`, that of the year, month and day
#   zone        of the times that have no offset from UTC
#   closing     whether a time may be the instant at which the clocks jump: see from_clock()
#   as_written  whether the times keep their offsets from UTC, as an attribute
#   offsets     whether any cell has such an offset

# The one rule for what is a date. Gives the style of some text, or NULL unless at least half of its
# distinct cells match `format`, or look like dates.
guess_date_style <- function(text, zone = NULL, format = NULL) {
  cells <- known_cells(text)
  style <- if (!is.null(format)) format_style(format, zone)
  if (is.null(style) || !isTRUE(mean(!is.na(read_dates(cells, style))) >= 1 / 2)) {
    style <- field_style(cells, zone)
  }
  if (!is.null(style)) c(style, offsets = any(written_offsets(cells) != 0))
}

# Whether a style leaves no doubt of which field is the day.
is_settled <- function(style) !is.null(style$format) || length(style$order) == 1

# Whether text is dates even where it need not be. Labels can look like dates, so every cell must be
# one.
are_all_dates <- function(text, style) {
  is_settled(style) && !anyNA(read_dates(known_cells(text), style))
}

is_year_first <- function(cells) grepl("^[0-9]{4}-", cells)

# A style whose times are read by a `clock`: a list of a `zone`, which may be NULL, and `closing`.
# Without a zone from either, times with offsets keep those.
on_clock <- function(style, clock) {
  zone <- style$zone %||% clock$zone
  as_written <- is.null(zone) && isTRUE(style$offsets)
  replace(style, c("zone", "as_written", "closing"), list(zone, as_written, clock$closing))
}

# Dates that remember their style, or an error about `what` at the first cell that is none.
text_dates <- function(text, style, what) {
  cells <- trimws(text)
  dates <- read_dates(cells, style)
  bad <- first_unread(dates, cells)
  if (!is.na(bad)) {
    fail(c("{what} must be a {style$type}, but row {bad} is {.val {cells[bad]}}.",
           date_advice(cells[bad], style)))
  }
  structure(dates, style = style)
}

# NA where a cell cannot be read in this style.
read_dates <- function(cells, style) {
  distinct <- unique(cells)
  seconds <- if (!is.null(style$format)) {
    format_times(distinct, style)
  } else {
    fields <- date_fields(distinct)
    if (style$type == "Date") {
      ifelse(fields$hour == "", 86400 * field_days(fields, style$order), NA)
    } else {
      field_times(fields, style)
    }
  }
  places <- match(cells, distinct)
  seconds <- as.double(seconds)[places]
  if (style$type == "Date") {
    return(.Date(seconds / 86400))
  }
  structure(.POSIXct(seconds, style$zone %||% "UTC"),
            offsets = if (isTRUE(style$as_written)) written_offsets(distinct)[places])
}

date_orders <- list(ymd = 1:3, dmy = 3:1, mdy = c(3, 1, 2)) # where year, month and day stand

date_pattern <- paste0(
  "^(?<a>[0-9]{1,4}|[A-Za-z]{3,9})(?<after_a>[-/. ]|[.] )(?<b>[0-9]{1,2}|[A-Za-z]{3,9})",
  "(?<after_b>[-/. ]|[.,] )(?<c>[0-9]{1,4})",
  "(?:(?<after_c>T|,? )(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})",
  "(?::(?<second>[0-9]{2}(?:[.][0-9]+)?))?(?<half> ?[AaPp][Mm])?",
  "(?<zone> ?(?:Z|UTC|[-+][0-9]{2}:?(?:[0-9]{2})?))?)?$"
)

# A row of named fields for each cell; all empty where it does not look like a date.
date_fields <- function(cells) {
  cells[is.na(cells)] <- ""
  found <- regexpr(date_pattern, cells, perl = TRUE)
  first <- attr(found, "capture.start")
  fields <- substring(cells, first, first + attr(found, "capture.length") - 1)
  as.data.frame(matrix(fields, length(cells), ncol(first), dimnames = dimnames(first)))
}

# Its `order` has each of the `date_orders` that reads the most cells: one if the cells settle it,
# and none for two-digit years.
field_style <- function(cells, zone) {
  if (!any(grepl(date_pattern, cells, perl = TRUE))) {
    return(NULL)
  }
  fields <- date_fields(cells)
  named <- grepl("[A-Za-z]", fields$a) + grepl("[A-Za-z]", fields$b)
  month <- tolower(ifelse(grepl("[A-Za-z]", fields$a), fields$a, fields$b))
  dated <- pmax(nchar(fields$c), nchar(fields$a) * (nchar(fields$a) == 4)) >= 2 &
    (named == 0 | (named == 1 & month %in% tolower(c(month.name, month.abb))))
  if (mean(dated) < 1 / 2) {
    return(NULL)
  }
  read <- vapply(names(date_orders), function(order) sum(!is.na(field_days(fields, order))), 0)
  order <- names(read)[read == max(read) & read > 0]
  # No convention puts the month first between dots.
  if ("dmy" %in% order && all(fields$after_a[dated] %in% c(".", ". "))) order <- "dmy"
  list(type = if (any(fields$hour != "")) "date-time" else "Date", order = order, zone = zone)
}

field_days <- function(fields, order) {
  parts <- fields[c("a", "b", "c")][date_orders[[order]]]
  named <- (match(tolower(parts[[2]]), tolower(c(month.name, month.abb))) - 1) %% 12 + 1
  text <- sprintf("%s-%s-%s", parts[[1]], ifelse(is.na(named), parts[[2]], named), parts[[3]])
  text[!grepl("^[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}$", text)] <- NA
  as.double(as.Date(text, "%Y-%m-%d"))
}

field_times <- function(fields, style) {
  number <- function(name) as.double(sub("^$", "0", fields[[name]]))
  hour <- number("hour")
  half <- tolower(trimws(fields$half))
  valid <- number("minute") < 60 & number("second") < 61 &
    ifelse(half == "", hour + number("minute") / 60 + number("second") / 3600 <= 24, hour %in% 1:12)
  hour <- ifelse(half == "", hour, hour %% 12 + 12 * (half == "pm"))
  clock <- 86400 * field_days(fields, style$order) + 3600 * hour + 60 * number("minute") +
    number("second")
  clock[!valid] <- NA
  ifelse(fields$zone == "", from_clock(clock, style$zone, isTRUE(style$closing)),
         clock - written_offsets(paste0(":00", fields$zone)))
}

# The seconds ahead of UTC that cells end with, after a time; 0 if they do not.
written_offsets <- function(cells) {
  pattern <- "^.*(?::[0-9.]+| ?[AaPp][Mm]|T[0-9]+) ?([-+])([0-9]{2}):?([0-9]{2})?$"
  found <- which(grepl(pattern, cells, perl = TRUE))
  field <- function(k) as.double(sub(pattern, paste0("\\10\\", k), cells[found], perl = TRUE))
  replace(numeric(length(cells)), found, 3600 * field(2) + 60 * field(3))
}

format_style <- function(format, zone = NULL) {
  list(type = if (has_field(format, "HIMRSTXcklrs")) "date-time" else "Date", format = format,
       zone = zone)
}

# The trailing mark makes strptime() refuse a cell with anything left over. It would also take
# "21" under %Y for the year 21.
format_times <- function(cells, style) {
  shown <- strptime(sprintf("%s|", cells), paste0(style$format, "|"), tz = "UTC")
  clock <- replace(as.double(as.POSIXct(shown)), which(shown$year + 1900 < 1000), NA)
  absolute <- style$type == "Date" || has_field(style$format, "zs")
  if (absolute) clock else from_clock(clock, style$zone, isTRUE(style$closing))
}

# Whether a strptime() format has a field with one of these letters.
has_field <- function(format, letters) {
  grepl(paste0("%[EO]?[", letters, "]"), gsub("%%", "", format, fixed = TRUE))
}

# The strptime() formats that read this very cell, named by the date that each makes of it.
formats_for <- function(cell) {
  fields <- date_fields(cell)
  time <- if (fields$hour != "") {
    paste0(fields$after_c, if (fields$half == "") "%H" else "%I", ":%M",
           if (fields$second != "") ":%OS", sub("[AaPp][Mm]", "%p", fields$half),
           sub("[-+].*", "%z", fields$zone))
  }
  formats <- vapply(date_orders[c("dmy", "mdy", "ymd")], function(places) {
    text <- unlist(fields[c("a", "b", "c")])[places]
    codes <- c(if (nchar(text[1]) == 4) "%Y" else "%y",
               if (grepl("^[0-9]", text[2])) "%m" else "%b", "%d")[order(places)]
    paste0(codes[1], fields$after_a, codes[2], fields$after_b, codes[3], time)
  }, "")
  dates <- vapply(formats, function(format) {
    format(read_dates(cell, format_style(format)), "%Y-%m-%d")
  }, "")
  rlang::set_names(formats[!is.na(dates)], dates[!is.na(dates)])
}

# For a time that does not exist in its zone.
skip_advice <- c(
  i = "The clocks of {.arg tz} skip that time. For a logger that stays on standard time, give a zone
       without summer time, such as {.val UTC} or {.val Etc/GMT+5}."
)

# Advice for a cell that its style can't read; NULL if there is none.
date_advice <- function(cell, style) {
  if (is_settled(style) && !is.na(read_dates(cell, replace(style, "zone", "UTC")))) {
    skip_advice
  } else if (grepl("^[0-9]+([.][0-9]*)?$", cell)) {
    c(i = number_advice(as.double(cell)))
  }
}

# How to make dates of numbers of this size.
number_advice <- function(number) {
  ways <- c(
    "Numbers can be cut by a numeric {.arg period}, or converted by {.fn .POSIXct} or {.fn .Date}.",
    "A spreadsheet's serial numbers count days, so {.code period = 1} cuts them into days. To
     convert them, use {.code .POSIXct(round((time - 25569) * 86400), \"UTC\")}.",
    "For dates such as 20240131, use {.code as.Date(as.character(time), \"%Y%m%d\")}.",
    "For seconds since 1970, use {.fn .POSIXct}, or in SQLite {.code datetime(time, 'unixepoch')}.",
    "For milliseconds since 1970, use {.code .POSIXct(time / 1000)}."
  )
  ways[findInterval(max(number, 0, na.rm = TRUE), c(0, 2e4, 1e7, 1e8, 1e11))]
}
