# Values that go round: the mark of their period, and their *phase*, or place in the cycle. An
# `entry` is that of a schema (column-schema.R).

# Functions such as min() copy a date's class but not its period, and give a plain date.
is_cyclic <- function(values) {
  inherits(values, "condmedian_cyclic") && !is.null(attr(values, "period"))
}

without_cycle <- function(values) {
  if (inherits(values, "condmedian_cyclic")) {
    attr(values, "period") <- NULL
    oldClass(values) <- setdiff(oldClass(values), "condmedian_cyclic")
  }
  values
}

calendar_days <- c(day = 1, week = 7, year = 365)

# The `length` of a period in a covariate's own numbers, and its `name` if it is the calendar's.
new_cycle <- function(entry, period, arg = "x") {
  if (entry$type == "group") fail("A cyclic {.arg x} must hold numbers, durations or dates.")
  if (!is.character(period)) {
    return(list(length = as.double(length_in_unit(period, entry_unit(entry), "`period`"))))
  }
  if (!is_dated(entry) || (period == "day" && entry$type == "Date")) {
    fail("{.arg period} can be {.val {period}} only if {.arg {arg}} holds {if (period != 'day')
          'dates or '}date-times.")
  }
  list(length = calendar_days[[period]] * day_length(entry), name = period)
}

is_dated <- function(entry) entry$type %in% c("Date", "date-time")

day_length <- function(entry) if (entry$type == "Date") 1 else 86400

# The unit of a covariate's numbers, or NULL if they have none.
entry_unit <- function(entry) {
  switch(entry$type, "Date" = .difftime(numeric(), "days"),
         "date-time" = .difftime(numeric(), "secs"), entry[["unit"]])
}

# The length of each covariate's cycle, or 0.
cycle_lengths <- function(schema) {
  vapply(schema, function(entry) entry[["cycle"]]$length %||% 0, 0, USE.NAMES = FALSE)
}

# From a covariate's numbers to their places in the cycle.
to_phase <- function(values, entry) {
  cycle <- entry$cycle
  if (is.null(cycle$name)) {
    # Rounding can take a value just below zero to the very end.
    return(values %% cycle$length %% cycle$length)
  }
  day <- day_length(entry)
  if (day > 1) values <- to_clock(values, entry$zone %||% "")
  days <- floor(values / day)
  within <- values - days * day
  if (cycle$name == "year") {
    date <- as.POSIXlt(.Date(days))
    leap <- !is.na(as.Date(paste0(date$year + 1900, "-02-29"), "%Y-%m-%d"))
    days <- date$yday - leap * ((date$yday > 59) + (date$yday == 59) / 2)
  } else {
    days <- (days - first_monday) %% calendar_days[[cycle$name]]
  }
  # So few digits survive from_phase() and the way back.
  round((days * day + within) * 2^20) / 2^20
}

from_phase <- function(phases, entry) {
  if (is.null(entry$cycle$name)) {
    return(phases)
  }
  clock <- first_monday * day_length(entry) + phases
  if (entry$type == "Date") clock else first_showing(clock, entry$zone %||% "")
}

# How to write a place in the calendar's cycle; NULL for any other covariate.
phase_format <- function(entry) {
  name <- entry[["cycle"]]$name
  if (!is.null(name)) {
    trimws(paste(c(day = "", week = "%a", year = "%d %b")[[name]],
                 if (entry$type == "date-time") "%H:%M" else ""))
  }
}

# Cuts each cycle opposite its values' circular mean, so that ordinary quantiles and standard
# deviations describe them.
unroll <- function(x, schema) {
  lengths <- cycle_lengths(schema)
  for (j in which(lengths > 0)) {
    angles <- 2 * pi * x[, j] / lengths[j]
    centre <- atan2(sum(sin(angles)), sum(cos(angles))) / (2 * pi) * lengths[j]
    x[, j] <- (x[, j] - centre + lengths[j] / 2) %% lengths[j]
  }
  x
}

# How far each row of x is from `at`, the short way round a cycle: a column for each row.
offsets_from <- function(x, at, schema) {
  periods <- cycle_lengths(schema)
  apart <- abs(t(x) - at)
  apart[periods > 0, ] <- pmin(apart, periods - apart)[periods > 0, ]
  apart
}
