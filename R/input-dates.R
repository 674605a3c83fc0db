# Dates and times written as text. A column's `style` says how: a list of its `type` ("Date" or
# "date-time"), the time `zone`, and either a strptime() `format` or the `order` of the fields.

date_orders <- list(ymd = 1:3, dmy = 3:1, mdy = c(3, 1, 2)) # where year, month and day stand

date_pattern <- paste0(
  "^(?<a>[0-9]{1,4}|[A-Za-z]{3,9})(?<after_a>[-/. ]|[.] )(?<b>[0-9]{1,2}|[A-Za-z]{3,9})",
  "(?<after_b>[-/. ]|[.,] )(?<c>[0-9]{1,4})",
  "(?:(?<after_c>T|,? )(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})",
  "(?::(?<second>[0-9]{2}(?:[.][0-9]+)?))?(?<half> ?[AaPp][Mm])?",
  "(?<zone> ?(?:Z|UTC|(?<sign>[-+])(?<hours>[0-9]{2}):?(?<minutes>[0-9]{2})?))?)?$"
)

# A row of named fields for each cell; all empty where it does not look like a date.
date_fields <- function(cells) {
  cells[is.na(cells)] <- ""
  found <- regexpr(date_pattern, cells, perl = TRUE)
  first <- attr(found, "capture.start")
  fields <- substring(cells, first, first + attr(found, "capture.length") - 1)
  as.data.frame(matrix(fields, length(cells), ncol(first), dimnames = dimnames(first)))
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
  offset <- ifelse(fields$sign == "-", -1, 1) * (3600 * number("hours") + 60 * number("minutes"))
  ifelse(fields$zone == "", from_clock(clock, style$zone), clock - offset)
}

# The trailing mark makes strptime() refuse a cell with anything left over. It would also take
# "21" under %Y for the year 21.
format_times <- function(cells, style) {
  shown <- strptime(sprintf("%s|", cells), paste0(style$format, "|"), tz = "UTC")
  clock <- replace(as.double(as.POSIXct(shown)), which(shown$year + 1900 < 1000), NA)
  absolute <- style$type == "Date" || has_field(style$format, "zs")
  if (absolute) clock else from_clock(clock, style$zone)
}

# Whether a strptime() format has a field with one of these letters.
has_field <- function(format, letters) {
  grepl(paste0("%[EO]?[", letters, "]"), gsub("%%", "", format, fixed = TRUE))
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
  seconds <- as.double(seconds)[match(cells, distinct)]
  if (style$type == "Date") .Date(seconds / 86400) else .POSIXct(seconds, style$zone %||% "UTC")
}

# The style of cells that are not missing, or NULL if most do not look like dates. Its `order` has
# every order that reads the most cells: one if they settle it, and none for two-digit years.
guess_date_style <- function(cells, zone = NULL) {
  cells <- unique(cells)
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

format_style <- function(format, zone = NULL) {
  list(type = if (has_field(format, "HIMRSTXcklrs")) "date-time" else "Date", format = format,
       zone = zone)
}

is_settled <- function(style) !is.null(style$format) || length(style$order) == 1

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

# Times of day such as "08:30" as the hms package holds them; NULL if the cells are anything else.
read_clock_times <- function(cells) {
  distinct <- setdiff(cells, c("", NA))
  if (length(distinct) > 0 && all(grepl("^[0-9]{1,2}(:[0-5][0-9]){1,2}([.][0-9]+)?$", distinct))) {
    seconds <- vapply(strsplit(distinct, ":", fixed = TRUE), function(parts) {
      sum(as.double(parts) * c(3600, 60, 1)[seq_along(parts)])
    }, 0)
    .difftime(seconds[match(cells, distinct)], "secs", c("hms", "difftime"))
  }
}
