# Lengths of time, in the numbers that a long table's times are held as, and the periods that its
# series are cut into.

# A second, in the numbers that times are held as; NULL if those have no such unit.
second_of <- function(entry) {
  unit <- entry_unit(entry)
  if (inherits(unit, "difftime")) in_unit(.difftime(1, "secs"), unit)
}

# A length of time, in the numbers that the times are held as.
as_length <- function(value, entry, arg, least = .Machine$double.xmin) {
  what <- paste0("`", arg, "`")
  plain <- as_plain(value, what)
  if (!is.null(unit_of(plain)) && is.null(entry_unit(entry))) {
    fail("{.arg {arg}} must be a plain number, as {.arg time} is.")
  }
  number <- length_in_unit(plain, entry_unit(entry), what)
  if (!is.numeric(number) || length(number) != 1 || !isTRUE(number >= least) ||
      (least > 0 && is.infinite(number))) {
    fail_type(arg, "a positive number or a difftime", value)
  }
  as.double(number)
}

label_length <- function(length, entry) {
  second <- second_of(entry)
  shown <- if (is.null(second)) length else .POSIXct(length / second) - .POSIXct(0)
  sub("^(1 [a-z]+)s$", "\\1", format(shown, digits = 3))
}

# Periods begin at `origin` plus multiples of `step`. The calendar's also have a `name`, and begin
# `shown_from` after midnight, Monday or 1 January, from which their points are labelled.
as_periods <- function(period, origin, entry) {
  if (is.null(period)) {
    if (!is.null(origin)) fail("{.arg origin} needs a {.arg period}.")
    return(NULL)
  }
  if (identical(period, "year") && !is.null(entry$frequency)) period <- 1
  monday <- if (is_dated(entry)) first_monday * day_length(entry) else 0
  if (!is.character(period)) {
    step <- as_length(period, entry, "period")
    return(list(origin = if (is.null(origin)) monday else plain_origin(origin, entry), step = step))
  }
  if (entry$type == "numeric") {
    fail(c("{.arg period} can be {.val {period}} only if {.arg time} holds dates or date-times.",
           i = number_advice(entry$example)))
  }
  step <- new_cycle(entry, period, "time")$length
  later <- if (is.null(origin)) 0 else calendar_origin(origin, period, entry)
  list(origin = later + if (period == "year") 0 else monday, step = step, name = period,
       shown_from = later)
}

# The `origin` of periods of a given length, as the local clock shows it.
plain_origin <- function(origin, entry) {
  season <- if (rlang::is_string(origin)) match_name(origin, entry$seasons) else NA
  if (!is.na(season)) {
    return((season - 1) / length(entry$seasons))
  }
  time <- plain_times(origin, arg = "origin")
  if (length(time) != 1 || is.na(time)) fail_type("origin", "one time", origin)
  if (is_dated(entry) && !is.null(unit_of(time))) {
    return(first_monday * day_length(entry) + as_length(time, entry, "origin", 0))
  }
  if (inherits(time, "Date")) time <- format(time)
  time <- encode_column(time, replace(entry, "style", NULL), "origin", "origin")
  if (entry$type == "date-time") to_clock(time, entry$zone) else time
}

# How long after the calendar's own start a period begins.
calendar_origin <- function(origin, period, entry) {
  seconds <- if (inherits(origin, "difftime") && length(origin) == 1) {
    as.double(origin, units = "secs")
  } else if (rlang::is_string(origin)) {
    written_origin(origin, period)
  }
  if (!isTRUE(seconds >= 0 && seconds < 86400 * calendar_days[[period]])) {
    wanted <- c(day = 'a time of day, such as "12:00"',
                week = 'a weekday, such as "Sunday" or "Mon 06:00"',
                year = 'a month or a day, such as "October" or "6 Apr"')
    fail_type("origin", wanted[[period]], origin)
  }
  if (entry$type == "Date" && seconds %% 86400 != 0) {
    fail("{.arg origin} can have a time of day only if {.arg time} holds date-times.")
  }
  seconds / 86400 * day_length(entry)
}

# An origin such as "Mon 06:00", in seconds after the calendar's own; NA if it does not suit the
# period.
written_origin <- function(text, period) {
  pattern <- "^(?:([0-9]+ )?([A-Za-z]+) ?)?([0-9]+:.*)?$"
  parts <- c(regmatches(text, regexec(pattern, text, perl = TRUE))[[1]], rep("?", 4))[2:4]
  days <- switch(period,
    day = if (parts[2] == "" && parts[3] != "") 0,
    week = if (parts[1] == "") match_name(parts[2], weekday_names) - 1,
    year = as.double(as.Date(paste(2001, match_name(parts[2], month.name), sub("^$", 1, parts[1])),
                             "%Y %m %d")) - first_monday
  )
  within <- if (parts[3] == "") 0 else as.double(read_clock_times(parts[3]) %||% NA)
  86400 * (days %||% NA) + within
}

# A name may be cut short, or be longer than its short form.
match_name <- function(text, names) {
  found <- which(startsWith(tolower(as.character(names)), tolower(text)) |
                   startsWith(tolower(text), tolower(as.character(names))))
  if (length(found) == 1) found else NA
}

# When the periods of these `numbers` begin. A calendar's begin on a date.
period_starts <- function(numbers, plan) {
  periods <- plan$periods
  entry <- plan$entry
  starts <- periods$origin + numbers * periods$step
  if (identical(periods$name, "year")) {
    day <- .Date(first_monday + periods$shown_from %/% day_length(entry))
    as.Date(paste0(1970 + numbers, format(day, "-%m-%d")))
  } else if (!is.null(periods$name)) {
    .Date(starts %/% day_length(entry))
  } else {
    if (entry$type == "date-time") starts <- first_showing(starts, entry$zone)
    decode(cbind(starts), list(start = entry))[[1]]
  }
}
