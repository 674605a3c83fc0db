# The user's mark for a periodic covariate, and the methods that keep it.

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
  if (is.character(x)) check_string(x, "x") else new_cycle(new_schema_entry(x, "x", TRUE), period)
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
