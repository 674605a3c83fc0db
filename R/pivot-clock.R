# From stamps to the times that the readings stand for, as the local clock shows them.

# A *clock* has the `instants` that the readings stand for, their local `times`, the changes of
# `zone` and of `leap` that lead from one to the other, and the `order` by `series` and time.
read_clock <- function(readings, plan) {
  entry <- plan$entry
  series <- series_codes(readings$ids)
  if (is_dated(entry) && !is.null(plan$periods) &&
      max(max(readings$times), -min(readings$times)) > 1000 * 365 * day_length(entry)) {
    fail("{.arg time} has a date more than 1000 years away, in row
          {readings$rows[which.max(abs(readings$times))]}.")
  }
  starts <- if (plan$stamps == "end") interval_starts(readings, series, plan)
  times <- instants <- starts$times %||% readings$times
  zone <- leap <- no_changes
  offsets <- NULL
  if (is_dated(entry) && !is.null(plan$periods)) {
    if (entry$type == "date-time") zone <- zone_changes(times, entry$zone)
    early <- plan$lattice$tolerance %||% 0
    offsets <- offsets_at(instants, readings, series)
    times <- if (is.null(offsets)) apply_changes(times, zone, early) else times + offsets
    if (identical(plan$periods$name, "year")) leap <- leap_changes(times, day_length(entry))
    times <- apply_changes(times, leap, early)
  }
  c(by_series_and_time(times, series),
    list(instants = instants, offsets = offsets, zone = zone, leap = leap,
         closed_pace = starts$pace))
}

# The offset from UTC of each interval's start: that written in the stamp before, if it starts
# there.
offsets_at <- function(instants, readings, series) {
  offsets <- readings$offsets
  if (is.null(offsets) || identical(instants, readings$times)) {
    return(offsets)
  }
  key <- function(times) complex(real = times, imaginary = series %||% 0)
  before <- match(key(instants), key(readings$times))
  ifelse(is.na(before), offsets, offsets[before])
}

# The `times`, with their `order` by `series` and time.
by_series_and_time <- function(times, series) {
  keys <- c(if (!is.null(series)) list(series), list(times, method = "radix"))
  list(times = times, series = series, order = do.call(order, keys))
}

# From stamps that close their intervals to the `times` at which those start, and their `pace`.
interval_starts <- function(readings, series, plan) {
  times <- readings$times
  if (plan$entry$type == "date-time") {
    times <- both_passes(times, series, zone_changes(times, plan$entry$zone), closing = TRUE)
  }
  clock <- by_series_and_time(times, series)
  pace <- plan$closed_pace %||% measure_spacing(clock, plan)$pace
  if (is.na(pace$step)) {
    pace$step <- given_step(plan) %||%
      fail("With one reading of each series, {.code stamps = \"end\"} needs a {.arg grid}.")
  }
  starts <- series_starts(clock, pace)
  if (!is.null(plan$max_gap)) {
    holes <- which(times - starts > max(plan$max_gap, pace$longest))
    starts[holes] <- times[holes] - pace$step
  }
  if (plan$entry$type == "Date" && are_alike(pace$step, 365 / 12)) {
    guessed <- which(!starts %in% times)
    starts[guessed] <- month_before(times[guessed])
  }
  list(times = starts, pace = pace)
}

# The same day of the month before; or its last, for a last day.
month_before <- function(days) {
  last <- as.POSIXlt(.Date(days + 1))$mday == 1
  shown <- as.POSIXlt(.Date(days + last))
  shown$mon <- shown$mon - 1L
  as.double(as.Date(shown)) - last
}

# Text can't tell the two passes of the repeated autumn hour apart. So of two equal times of one
# series in that hour, the later row is moved to the second pass. `changes` are the zone's. A stamp
# `closing` an interval may also be at the end of the hour.
both_passes <- function(times, series, changes, closing = FALSE) {
  backs <- -diff(changes$ahead)
  for (k in which(backs > 0)) {
    last <- changes$at[k] + backs[k]
    rows <- which(abs(times - changes$at[k]) <= backs[k] & (closing | times != last))
    if (length(rows) == 0) next
    stamp <- series_codes(list(series[rows] %||% 1L, times[rows]))
    twice <- tabulate(stamp)[stamp] == 2
    first <- times[rows] - backs[k] * (times[rows] == last)
    times[rows[twice]] <- (first + backs[k] * duplicated(stamp))[twice]
  }
  times
}

# The *cuts* are a clock, with where in its order the curves lie (see src/reader/readings.h), and
# which of those are `kept`.
cut_curves <- function(clock, plan) {
  periods <- if (!is.null(plan$periods)) c(plan$periods, tolerance = plan$fuzz, fuzz = 0)
  cuts <- cut_readings(clock, plan$lattice, periods)
  c(cuts, clock, list(kept = rep(TRUE, length(cuts$firsts))))
}

# The curve of each reading.
curve_numbers <- function(cuts) {
  count <- length(cuts$order)
  sizes <- diff(c(cuts$firsts, count + 1))
  replace(integer(count), cuts$order, rep.int(seq_along(sizes), sizes))
}

last_places <- function(cuts) c(cuts$firsts[-1] - 1, length(cuts$positions))
