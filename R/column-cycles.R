# Values that go round: the user's mark of their period, and their *phase*, or place in the cycle.
# An `entry` is that of a schema (column-schema.R).

#' A covariate that goes round
#'
#' Marks a covariate as periodic, so that 31 December is next to 1 January, and
#' 359° next to 1°. Kernels, local lines, cross-validation and interpolation
#' then take the short way round.
#'
#' `at` and `newdata` may be plain values from any cycle, and are reported as
#' their place in one: from 0 up to `period` for numbers, and as dates from
#' Monday 1 January 2001 for the calendar's periods. Those follow the clock of
#' the data's time zone, or else of the one that the fit was made in, and 29 February falls between
#' its neighbours. A bandwidth is in the covariate's usual units.
#'
#' @param x Vector of numbers, durations, dates or date-times. For
#'   [condmedian_stream()], [condmedian_shards()] and [pivot_curves()], the name of such a column.
#' @param period Positive number in the units of `x` (days for a Date, seconds
#'   for a date-time), or a `difftime`; or, for dates and date-times, the string
#'   `"day"`, `"week"` or `"year"`.
#' @returns `x`, with the class `"condmedian_cyclic"` and its `period`, which
#'   survive `[`, `c()` and `rep()`.
#' @examples
#' fit <- condmedian(rentals ~ cyclic(date, "year"), data = bikes, time = date,
#'                   at = as.Date(c("2012-01-01", "2012-07-01")), na.action = na.pass)
#' plot(fit, type = "surface")
#' @export
cyclic <- function(x, period) {
  rlang::check_required(x)
  rlang::check_required(period)
  x <- as_plain(without_cycle(x), "`x`")
  period <- if (is.character(period)) {
    check_choice(period, names(calendar_days), "period")
  } else {
    as_plain(period, "`period`")
  }
  if (!is.character(period)) {
    check_number(in_unit(period, NULL), "period", "a positive number", as.double(period) > 0)
  }
  if (is.character(x) && length(x) > 1) {
    fail(c("{.arg x} must be numbers or dates, not text.", i = "{.fn as.Date} reads dates."))
  }
  if (is.character(x)) check_string(x, "x") else cycle_of(x, period, "x")
  structure(x, period = period, class = c("condmedian_cyclic", oldClass(x)))
}

#' @export
`[.condmedian_cyclic` <- function(x, i, ...) {
  structure(take_rows(without_cycle(x), i), period = attr(x, "period"), class = class(x))
}

#' @export
rep.condmedian_cyclic <- function(x, ...) x[rep(seq_along(x), ...)]

# Names of columns go into a list, where each keeps its own period.
#' @export
c.condmedian_cyclic <- function(..., recursive = FALSE) {
  if (is.character(..1)) {
    return(list(...))
  }
  values <- do.call(c, lapply(list(...), without_cycle))
  if (is_cyclic(..1)) cyclic(values, attr(..1, "period")) else values
}

#' @export
cbind.condmedian_cyclic <- function(..., deparse.level = 1) {
  fail("A matrix would lose the period of {.fn cyclic}: use {.fn data.frame}.")
}

#' @export
as.data.frame.condmedian_cyclic <- function(x, ...) as.data.frame.vector(x, ...)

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
  if (!entry$type %in% smooth_types) {
    fail("A cyclic {.arg x} must hold numbers, durations or dates.")
  }
  if (!is.character(period)) {
    return(list(length = as.double(length_in_unit(period, entry_unit(entry), "`period`"))))
  }
  if (!is_dated(entry) || (period == "day" && entry$type == "Date")) {
    fail("{.arg period} can be {.val {period}} only if {.arg {arg}} holds {if (period != 'day')
          'dates or '}date-times.")
  }
  list(length = calendar_days[[period]] * day_length(entry), name = period)
}

cycle_of <- function(values, period, arg) {
  new_cycle(list(type = covariate_type(values), unit = unit_of(values)), period, arg)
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
  # Rounded, so that a phase is unchanged by from_phase() and to_phase() again.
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

# Of column names that cyclic() may have marked: the plain `names`, and a list of their `periods` if
# any has one.
split_marks <- function(names) {
  listed <- is_plain_list(names) && length(names) > 0
  parts <- if (listed) names else list(names)
  periods <- rep(lapply(parts, attr, "period"), lengths(parts))
  list(names = if (listed) unlist(lapply(names, without_cycle)) else without_cycle(names),
       periods = if (length(unlist(periods)) > 0) periods)
}

# The inverse of period_labels(), which counts on past the period's end; NULL for other text.
labelled_seconds <- function(labels, period) {
  days <- period_labels(86400 * (seq_len(calendar_days[[period]]) - 1), period)
  width <- if (period == "day") 0 else nchar(days[1])
  day <- match(substr(labels, 1, width), substr(days, 1, width)) - 1
  seconds <- 86400 * day + as.double(read_clock_times(substring(labels, width + 1)) %||% 0)
  if (length(labels) > 0 && !anyNA(seconds)) {
    seconds + 86400 * length(days) * cumsum(c(0, diff(seconds) < 0))
  }
}
