# From a long table's one or two columns of time to its stamps.

# A list of the `times` as numbers, the `entry` of a schema that says what they stand for, and their
# `offsets` from UTC if they are to be cut by the clock as written. An `entry` is an earlier
# chunk's.
read_stamps <- function(columns, pivot, entry = NULL) {
  time <- plain_times(columns[[1]], entry)
  if (length(columns) == 2) {
    return(join_stamps(time, columns, pivot, entry))
  }
  entry <- entry %||% c(stamp_entry(time, names(columns), pivot), pivot$time_kind)
  time <- like_entry(time, entry, paste(entry$name, "in `time`"))
  times <- encode_column(time, entry, entry$name, "time")
  offsets <- if (isTRUE(entry$as_written)) attr(time, "offsets") %||% numeric(length(times))
  list(times = times, entry = entry, offsets = offsets)
}

plain_times <- function(time, entry = NULL, arg = "time") {
  time <- without_cycle(as_plain(row_values(time, NROW(time), arg), paste0("`", arg, "`")))
  if (is.factor(time)) time <- as.character(time)
  if (is.character(time) && is.null(entry$style)) read_clock_times(time) %||% time else time
}

# The clock that text is read by: see on_clock().
stamp_clock <- function(pivot) list(zone = pivot$tz, closing = identical(pivot$stamps, "end"))

stamp_entry <- function(time, name, pivot) {
  if (is.character(time)) {
    cells <- known_cells(time)
    style <- guess_date_style(cells)
    if (!is_settled(style)) {
      fail(c("{.arg time} holds text that is not plainly a date or a time, such as
              {.val {cells[1]}}.",
             i = if (grepl("^[0-9.]+$", cells[1])) number_advice(as.double(cells[1])),
             i = "Convert it first, or have the source write the year first."))
    }
    time <- text_dates(time[0], on_clock(style, stamp_clock(pivot)), "`time`")
  }
  if (!covariate_type(time) %in% smooth_types) {
    fail_type("time", "a column of numbers, dates, date-times or durations", time)
  }
  entry <- c(new_schema_entry(time, "time", TRUE), list(name = name))
  entry$as_written <- !is.null(attr(time, "offsets"))
  if (entry$type == "date-time") entry$zone <- pivot$tz %||% entry$zone %||% ""
  if (entry$type == "numeric") entry$example <- as.double(time[which.min(is.na(time))])
  entry
}

# The `dates`, and the times of day in the second of the `columns`.
join_stamps <- function(dates, columns, pivot, entry) {
  names <- names(columns)
  if (is.null(entry)) {
    day <- stamp_entry(dates, names[1], NULL)
    if (!is_dated(day)) {
      fail(c("Of two columns in {.arg time}, the first must hold dates, but {.field {names[1]}}
              does not.", i = if (day$type == "numeric") number_advice(day$example)))
    }
    zone <- pivot$tz %||% if (day$type == "date-time") day$zone
    entry <- list(type = "date-time", zone = zone %||% "UTC", name = names[2], style = day$style,
                  day = day)
  }
  days <- encode_column(dates, entry$day, names[1], "time")
  if (entry$day$type == "date-time") days <- to_clock(days, entry$day$zone) %/% 86400
  clock <- 86400 * days + seconds_of_day(columns[[2]], names[2])
  distinct <- unique(clock)
  times <- from_clock(distinct, entry$zone, pivot$stamps == "end")[match(clock, distinct)]
  skipped <- which(is.na(times) & !is.na(clock))[1]
  if (!is.na(skipped)) {
    fail(c("Row {skipped} of {.arg time} is {format(.POSIXct(clock[skipped], 'UTC'), '%F %R')}.",
           skip_advice))
  }
  list(times = times, entry = entry)
}

seconds_of_day <- function(column, name) {
  time <- plain_times(column)
  if (is.character(time) && !any(grepl("[^0-9 ]", time))) time <- as.double(time)
  if (inherits(time, "difftime")) {
    as.double(time, units = "secs")
  } else if (inherits(time, "POSIXct")) {
    # Readers of spreadsheets put a time of day on some date.
    to_clock(as.double(time), attr(time, "tzone")[1] %||% "") %% 86400
  } else if (is_untyped(time) || (is.numeric(time) && all(time %in% c(0:24, NA)))) {
    3600 * as.double(time)
  } else {
    fail(c("Of two columns in {.arg time}, the second must hold times of day such as {.val 08:30},
            durations, or whole hours up to 24, but {.field {name}} does not.",
           i = "{.fn as.difftime} gives other numbers their unit."))
  }
}
