# The front end for a long table, in memory or as a source.

#' Curves from a long table
#'
#' Turns a table with a row for each reading into one with a row for each curve,
#' ready for [condmedian()]. A series can be cut into days, weeks or years, and
#' irregular samples are put on a common grid. If any readings are dropped, emptied or moved, one
#' message says how many and why.
#'
#' @section Periods:
#' Days follow the local clock. Where it goes forward, the skipped hour is `NA`.
#' Where it goes back, the two readings of each repeated time are averaged, or added under
#' `aggregate = "sum"`. Years have 365 days: 29 February is left
#' out, except to stand in for a missing reading of the 28th. Partial first and last periods are
#' kept, with `NA`; a period without any reading has no row.
#'
#' @section The default grid:
#' * **Regular readings are placed**, so a missing one stays a gap. Readings are regular if nine in
#'   ten lie on an even step, and most gaps are one step (a quarter, of 100 or more). A stamp may be
#'   off by a twentieth of the step; a clock time by a tenth, or by 15 seconds.
#' * **Shared times are placed too**, however uneven, if the average curve has three in five of
#'   them.
#' * **Other readings are interpolated** linearly, to a round step no longer than the median gap.
#'   The grid runs from where a tenth of the curves have begun to where a tenth have yet to end.
#' * **Where rates differ**, the grid has the shortest step that nine tenths of the recorded time
#'   can fill. Faster series are sampled, and slower ones are interpolated.
#'
#' A coarser `grid` samples the readings, unless you `aggregate` them.
#'
#' @section Holes:
#' Nothing is interpolated across a hole, nor beyond a series' first or last reading. Unless you
#' give `max_gap`, each gap is judged by the twenty before it and the twenty after it in its own
#' series, or by the whole table if the series has fewer than ten.
#'
#' * Where most of those gaps are one step, a hole is over one and a half steps.
#' * Elsewhere it is over five times the 90% quantile of the gaps.
#'
#' A long run that lacks every other reading looks like a longer step; `max_gap = 0` keeps its gaps.
#' A row whose value is `NA` is a missing reading, and so no sign of a longer step.
#' A curve uses readings of the periods beside it only if the table's curves run from one end of the
#' period to the other. So nothing is invented for the nights between daytime records.
#'
#' @section Sparse curves:
#' A few visits to each subject leave most points `NA`, and can be fitted with
#' `na.action = na.pass`. That is sound while each point is observed by a few dozen curves near the
#' target. Straight lines between visits flatten peaks.
#'
#' A curve with no two readings around a point of the grid, such as a single visit, would be empty.
#' Its readings move to the nearest points instead, by half a step at most, unless you give
#' `max_gap` or `aggregate`.
#'
#' With only one or two points to a curve, outlying shapes can't be told. A
#' [spline][condmedian-spline] of the long table itself, with `cluster`, is then usually better.
#'
#' @section Sources:
#' Each curve's rows must be together, as they are when sorted by `id` and `time`,
#' and may span chunks. A curve that comes back after it has ended is an error;
#' noticing that takes 8 bytes for each curve. The message comes when the source ends. The default
#' grid comes from the first chunks, and later curves that go well beyond it are an
#' error. So give `grid` unless the readings are regular, and keep each curve within one shard.
#'
#' @param data Data frame with a row for each reading, in any order; or a source
#'   of them, as for [condmedian_stream()]. Or a `ts`, `zoo` or `xts` series, which needs no
#'   `values` or `time`. Unless you give a `period`, a `ts` is cut into its cycles, readings more
#'   often than daily into days, and others into years.
#' @param values Character vector: the numeric columns to make curves of. Directions marked by
#'   [cyclic()], as columns or as names, are interpolated and averaged as points on a circle.
#' @param time String: the column of numbers, dates, date-times or durations.
#'   Text is read as dates as by [csv_chunks()], or as times such as `"08:30"`. Or two strings: a
#'   column of dates, and one of times of day or whole hours.
#' @param id Character vector: the columns that tell series apart, or `NULL`.
#'   Readings whose `time` or `id` is missing are dropped.
#' @param period `"day"`, `"week"` or `"year"`; a length of time, whose
#'   multiples begin the curves; or `NULL` for one curve for each `id`.
#' @param grid Increasing vector of times, counted from the start of the `period`
#'   if there is one; times of day, such as `"23:00"`; one length of time, as the step; an earlier
#'   result or a fit, whose grid and `aggregate` are taken; or `NULL`. Here and in
#'   `period` and `max_gap`, a length is a `difftime` or a number: of seconds for
#'   date-times, and of days for dates.
#' @param tz String: the time zone whose clock cuts the periods, and in which
#'   times written without an offset are read. `NULL` is the column's own. Text is then cut by the
#'   clock as written, whatever its offset.
#' @param max_gap The longest time between two readings to interpolate across, or `NULL`: see Holes.
#' @param duplicates What to make of several readings at one time: `"mean"`,
#'   `"median"`, `"sum"`, `"first"`, `"last"`, or a function that returns one
#'   number. `NULL` or `"error"` stops at the first.
#' @param stamps String: whether a stamp is the `"start"` of its interval or its `"end"`, as in
#'   01:00 to 24:00. Points are named by the start: the stamp before or, after a hole, one step
#'   earlier.
#' @param origin Where periods begin: a string such as `"12:00"` for days, `"Sunday"` for weeks, and
#'   `"October"` or `"6 Apr"` for years. For a length of time, any one time at which a period
#'   begins. `NULL` is midnight, Monday or 1 January.
#' @param na Numeric or character vector of values that mean missing, such as `-999`, in every
#'   column but `time` and `id`. Or a named list of such vectors, for those columns alone. With
#'   `na`, `values` may be text, in which the spellings that [csv_chunks()] knows are missing too.
#' @param aggregate String: each point is the `"mean"` or the `"sum"` of the readings from it up to
#'   the next point of `grid`. The last has one step or, if the steps differ, the rest of the
#'   period. A sum is `NA` if it has no reading, if a hole has taken one, or if the readings' step
#'   does not divide its own to within a tenth; `max_gap = Inf` ignores holes. `NULL` samples the
#'   readings.
#' @returns A data frame with a row for each curve, sorted by `id` and `start`: the
#'   `id` columns; `start`, if there is a `period` (a Date for the calendar's); a
#'   matrix for each of `values`; and every other column that is constant within
#'   each curve, apart from missing values. Given a source, a source of such tables.
#'
#'   The matrices have their curves' ids and dates as row names, and an attribute
#'   `grid`, which fits and plots use. It survives `[`, arithmetic and dplyr's
#'   verbs, but not [rbind()]. After that, a fit takes the points as evenly spaced unless it is
#'   given a `grid`. Such a fit or table still serves as `grid` here, if its points are named for
#'   clock times, weekdays or days of the year, but its `aggregate` must be given again.
#' @seealso `vignette("long-tables")`
#' @examples
#' hours <- data.frame(
#'   stamp = as.POSIXct("2011-01-01", tz = "UTC") + 3600 * (seq_along(bikes$rentals) - 1),
#'   rentals = c(t(bikes$rentals)), temperature = rep(bikes$temperature, each = 24)
#' )
#' days <- pivot_curves(hours, "rentals", time = "stamp", period = "day")
#' plot(condmedian(rentals ~ temperature, data = days, time = start, na.action = na.pass))
#'
#' # Nights, in totals of three hours
#' nights <- pivot_curves(hours, "rentals", time = "stamp", period = "day", origin = "12:00",
#'                        grid = as.difftime(3, units = "hours"), aggregate = "sum")
#'
#' # Years of monthly temperatures
#' plot(condmedian(value ~ 1, data = pivot_curves(nottem)))
#'
#' # Irregular visits
#' pivot_curves(Theoph, "conc", time = "Time", id = "Subject", grid = c(1, 2, 4, 8, 12))
#' @export
pivot_curves <- function(data, values, time, id = NULL, period = NULL, grid = NULL, tz = NULL,
                         max_gap = NULL, duplicates = NULL, stamps = "start", origin = NULL,
                         na = NULL, aggregate = NULL) {
  rlang::check_required(data)
  series <- if (is_series(data)) series_table(data)
  if (!is.null(series)) {
    if (!missing(time) || !is.null(id)) fail("A series takes neither {.arg time} nor {.arg id}.")
    time <- names(series$table)[1]
    if (missing(values)) values <- names(series$table)[-1]
    if (is.numeric(values)) values <- values + 1
    data <- series$table
    period <- period %||% series$period %||% fail("This series needs a {.arg period}.")
  }
  rlang::check_required(values)
  rlang::check_required(time)
  if (is.character(period)) period <- check_choice(period, names(calendar_days), "period")
  if (!is.null(duplicates) && !is.function(duplicates)) {
    duplicates <- check_choice(duplicates, duplicate_rules, "duplicates")
  }
  earlier <- earlier_grid(grid)
  aggregate <- aggregate %||% earlier$aggregate
  arguments <- list(values = check_names(split_marks(values)$names, "values"),
                    time = check_names(time, "time"),
                    id = if (length(check_names(id, "id", TRUE)) > 0) id, period = period,
                    grid = earlier["shown"] %||% grid, tz = if (!is.null(tz)) check_zone(tz),
                    max_gap = max_gap, duplicates = duplicates)
  # These are a checkpoint's identity. Arguments that later releases added are left out unless
  # given.
  arguments <- c(arguments, Filter(length, list(
    stamps = setdiff(check_choice(stamps, c("start", "end"), "stamps"), "start"), origin = origin,
    na = check_column_codes(na), aggregate = check_aggregate(aggregate, grid),
    cycles = split_marks(values)$periods, time_kind = series$kind
  )))
  if (is.data.frame(data)) {
    return(pivot_table(data, do.call(new_pivot, arguments)))
  }
  if (!is.function(data)) fail_type("data", "a data frame, a source of them or a series", data)
  new_source(function(request) open_pivot(data, arguments, request),
             paste("curves from", attr(data, "description") %||% "a function"),
             connected = attr(data, "connected"), keys = length(id) + !is.null(period))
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

check_column_codes <- function(na) {
  if (is.list(na) && !rlang::is_named(na)) fail_type("na", "a vector, or a named list of them", na)
  for (codes in if (is.list(na)) na else Filter(length, list(na))) check_codes(codes)
  na
}

check_aggregate <- function(aggregate, grid) {
  if (is.null(aggregate)) {
    return(NULL)
  }
  aggregate <- check_choice(aggregate, c("mean", "sum"), "aggregate")
  if (is.null(grid)) fail("{.arg aggregate} needs a {.arg grid}, such as one length of time.")
  aggregate
}

# If `grid` is a fit, a table of curves or their matrix: the grid that it has `shown`, and its
# `aggregate`. NULL for any other.
earlier_grid <- function(grid) {
  about <- if (inherits(grid, "condmedian")) {
    c(grid[["layout"]], list(grid = grid[["grid"]])) # where format 1 has it
  } else if (is.data.frame(grid)) {
    own_axis(Find(is_gridded, grid)) %||% list(points = colnames(Find(is.matrix, grid)))
  } else if (is_gridded(grid)) {
    own_axis(grid)
  } else {
    return(NULL)
  }
  list(shown = about[["grid"]] %||% grid_from_labels(about[["points"]]),
       aggregate = about[["aggregate"]])
}

# rbind() drops a matrix's grid, but keeps the names of its points.
grid_from_labels <- function(labels) {
  for (period in c("day", "week", "year")) {
    seconds <- labelled_seconds(labels, period)
    if (length(seconds) > 0 && identical(period_labels(seconds, period), labels)) {
      note(c("{.arg grid} is taken from the names of its points, as it has lost its own.",
             i = "If the curves were made with an {.arg aggregate}, give that again."))
      return(.difftime(seconds, "secs"))
    }
  }
  fail("{.arg grid} is a fit or a table that has no grid. Give the times of its points.")
}
