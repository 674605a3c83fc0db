# A long table as curves, in memory or as a source.

#' Curves from a long table
#'
#' Turns a table with a row for each reading into one with a row for each curve,
#' ready for [condmedian()]. A series can be cut into days, weeks or years, and
#' irregular samples are put on a common grid.
#'
#' @section Periods:
#' Days follow the local clock. Where it goes forward, the skipped hour is `NA`.
#' Where it goes back, the two readings of each repeated time are averaged, with
#' a message. Weeks start on Monday. Years have 365 days: 29 February is left
#' out, except to stand in for a missing reading of the 28th. A reading at
#' midnight begins the new day. Partial first and last periods are kept, with
#' `NA`; a period without any reading has no row.
#'
#' @section The grid:
#' **Regular readings** are placed, not interpolated, so a missing one stays a
#' gap. They are regular if nine in ten lie on an even spacing, within a
#' twentieth of its step (for clock times, a tenth or 15 seconds),
#' or if the curves share most of their
#' times. The default grid is those times, less any at the start or the end of
#' the period that no curve has.
#'
#' **Irregular readings** are interpolated linearly, never across more than
#' `max_gap` and never beyond a curve's first or last reading, even into the next
#' period. The default grid
#' has a round step no longer than the median gap. It runs from where a tenth of
#' the curves have begun to where a tenth have yet to end, and a message gives it.
#' A coarser `grid` samples the readings: it does not average them.
#'
#' @section Sparse curves:
#' A few visits to each subject leave most points `NA`, and can be fitted with
#' `na.action = na.pass`. That is sound while the times of the visits, and
#' dropping out, do not depend on the values, and while each point is observed
#' by a few dozen curves near the target. Straight lines between visits flatten
#' peaks. With only one or two points to a curve, the result is little more than
#' a median at each point, and outlying shapes can't be told. For such data, or
#' if the sick drop out first, use a mixed model.
#'
#' @section Sources:
#' Each curve's rows must be together, as they are when sorted by `id` and `time`,
#' and may span chunks. A curve that comes back after it has ended is an error;
#' noticing that takes 8 bytes for each curve. The default grid and `max_gap`
#' come from the first chunks, and later curves that go well beyond it are an
#' error. So give `grid` unless the readings are regular, and keep each curve within one shard.
#'
#' @param data Data frame with a row for each reading, in any order; or a source
#'   of them, as for [condmedian_stream()].
#' @param values Character vector: the numeric columns to make curves of.
#' @param time String: the column of numbers, dates, date-times or durations.
#'   Text is read as dates as by [csv_chunks()], or as times such as `"08:30"`.
#' @param id Character vector: the columns that tell series apart, or `NULL`.
#'   Readings whose `time` or `id` is missing are dropped, with a message.
#' @param period `"day"`, `"week"` or `"year"`; a length of time, whose
#'   multiples begin the curves; or `NULL` for one curve for each `id`.
#' @param grid Increasing vector of times, counted from the start of the `period`
#'   if there is one; one length of time, as the step; or `NULL`. Here and in
#'   `period` and `max_gap`, a length is a `difftime` or a number: of seconds for
#'   date-times, and of days for dates.
#' @param tz String: the time zone whose clock cuts the periods, and in which
#'   times written without an offset are read. `NULL` is the column's own, or UTC
#'   for text.
#' @param max_gap The longest time between two readings to interpolate across.
#'   `NULL` bridges no missing reading of a regular series, and otherwise five
#'   times the 90% quantile of the gaps.
#' @param duplicates What to make of several readings at one time: `"mean"`,
#'   `"median"`, `"sum"`, `"first"`, `"last"`, or a function that returns one
#'   number. `NULL` or `"error"` stops at the first.
#' @returns A data frame with a row for each curve, sorted by `id` and `start`: the
#'   `id` columns; `start`, if there is a `period` (a Date for the calendar's); a
#'   matrix for each of `values`; and every other column that is constant within
#'   each curve. Given a source, a source of such tables.
#'
#'   The matrices have their curves' ids and dates as row names, and an attribute
#'   `grid`, which fits and plots use. It survives `[`, arithmetic and dplyr's
#'   verbs, but not [rbind()].
#' @seealso `vignette("long-tables")`
#' @examples
#' hours <- data.frame(
#'   stamp = as.POSIXct("2011-01-01", tz = "UTC") + 3600 * (seq_along(bikes$rentals) - 1),
#'   rentals = c(t(bikes$rentals)), temperature = rep(bikes$temperature, each = 24)
#' )
#' days <- pivot_curves(hours, "rentals", time = "stamp", period = "day")
#' plot(condmedian(rentals ~ temperature, data = days, time = start, na.action = na.pass))
#'
#' # Irregular visits
#' pivot_curves(Theoph, "conc", time = "Time", id = "Subject", grid = c(1, 2, 4, 8, 12))
#' @export
pivot_curves <- function(data, values, time, id = NULL, period = NULL, grid = NULL, tz = NULL,
                         max_gap = NULL, duplicates = NULL) {
  rlang::check_required(data)
  rlang::check_required(values)
  rlang::check_required(time)
  if (is.character(period)) period <- check_choice(period, names(calendar_days), "period")
  if (!is.null(duplicates) && !is.function(duplicates)) {
    duplicates <- check_choice(duplicates, duplicate_rules, "duplicates")
  }
  arguments <- list(values = check_names(values, "values"), time = check_names(time, "time"),
                    id = if (length(check_names(id, "id", TRUE)) > 0) id, period = period,
                    grid = grid, tz = if (!is.null(tz)) check_zone(tz), max_gap = max_gap,
                    duplicates = duplicates)
  if (is.data.frame(data)) {
    return(pivot_table(data, do.call(new_pivot, arguments)))
  }
  if (!is.function(data)) fail_type("data", "a data frame or a source of them", data)
  source <- new_source(function(columns) open_pivot(data, arguments, columns),
                       paste("curves from", attr(data, "description") %||% "a function"))
  # The first so many columns say which curve a row is.
  structure(source, connected = attr(data, "connected"), heads = length(id) + !is.null(period))
}

check_names <- function(names, arg, optional = FALSE) {
  rlang::try_fetch(force(names), error = function(error) {
    fail("{.arg {arg}} must be column names, in quotes.", parent = error)
  })
  if (!(is.character(names) || is.numeric(names)) && !(optional && is.null(names)) ||
      (length(names) == 0 && !optional)) {
    fail_type(arg, "column names", names)
  }
  names
}
