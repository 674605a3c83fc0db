# From readings to a table of curves.

pivot_table <- function(data, pivot) {
  readings <- if (nrow(data) > 0) new_readings(data, pivot)
  if (length(readings$rows) == 0) {
    fail(c("{.arg data} has no readings.",
           i = if (nrow(data) > 0) "Each row's {.arg time} or {.arg id} is missing."))
  }
  first <- first_cuts(readings, pivot)
  plan <- with_grid(first$plan, first$cuts)
  table <- spread_curves(readings, first$cuts, plan)
  tell_ledger(pivot$ledger, plan)
  table
}

# The `plan` that these readings suggest, but for its grid; and their `cuts`.
first_cuts <- function(readings, pivot) {
  plan <- new_plan(pivot, readings$entry)
  clock <- read_clock(readings, plan)
  plan <- c(plan, measure_spacing(clock, plan), clock["closed_pace"])
  # Only now is it known how early a stamp may be, and still come after a change of the clocks.
  changes <- length(c(clock$zone$at, clock$leap$at))
  if (changes > 0 && isFALSE(plan$lattice$exact)) clock <- read_clock(readings, plan)
  list(plan = plan, cuts = cut_curves(clock, plan))
}

# The `instants` that the readings stand for, their `times` as the clock shows them, the changes of
# `zone` and of `leap` that lead there, and the `order` by `series` and time.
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

# An interval that begins at the stamp before has the offset written there.
offsets_at <- function(instants, readings, series) {
  offsets <- readings$offsets
  if (is.null(offsets) || identical(instants, readings$times)) {
    return(offsets)
  }
  key <- function(times) complex(real = times, imaginary = series %||% 0)
  before <- match(key(instants), key(readings$times))
  ifelse(is.na(before), offsets, offsets[before])
}

# The clock, where in its order the curves lie (see src/reader/readings.h), and which are `kept`.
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

# The table of the curves that are kept.
spread_curves <- function(readings, cuts, plan) {
  check_pivot_memory(length(cuts$firsts) * length(readings$values), length(plan$grid))
  heads <- curve_heads(readings, cuts, plan)
  names <- if (length(heads) > 0) curve_names(heads)
  skipped <- if (is.null(plan$aggregate)) skipped_points(cuts, plan)
  settle <- tie_settler(readings, cuts, plan)
  matrices <- Map(function(values, unit, cycle) {
    parts <- lapply(coordinates(values, cycle), function(part) {
      resample_readings(cuts, settle(part), plan)
    })
    record(plan$ledger, attr(parts[[1]], "losses"))
    curves <- from_coordinates(parts, cycle)
    parts <- NULL # so that the curves are changed in place
    curves[skipped] <- NA
    attributes(curves) <- list(dim = dim(curves), dimnames = list(names, plan$axis$labels))
    new_gridded(curves, plan$axis$grid, plan$axis$axis, plan$axis$period, unit, plan$aggregate)
  }, readings$values, readings$units, readings$cycles)
  columns <- c(heads, matrices, constant_columns(readings$others, cuts, plan))
  record(plan$ledger, list(
    moved = cuts$moved[cuts$kept], offsets = !is.null(cuts$offsets),
    rates = !is.null(plan$rates) && (plan$by_series || !plan$placed),
    interpolated = plan$chosen && !plan$placed, closing = ends_on_period(cuts, plan),
    cyclic = as.character(names(Filter(length, readings$cycles)))
  ))
  plan$ledger$farthest <- max(plan$ledger$farthest, cuts$farthest)
  table <- new_table(rlang::set_names(columns, make.unique), length(cuts$firsts))
  if (all(cuts$kept)) table else table_rows(table, which(cuts$kept))
}

# The ids and the start of each curve.
curve_heads <- function(readings, cuts, plan) {
  firsts <- cuts$order[cuts$firsts]
  heads <- lapply(readings$ids, take_rows, firsts)
  if (is.null(plan$periods)) {
    return(heads)
  }
  numbers <- unique(cuts$periods)
  start <- take_rows(period_starts(numbers, plan), match(cuts$periods, numbers))
  if (inherits(start, "POSIXct") && !is.null(cuts$offsets)) start <- start - cuts$offsets[firsts]
  c(heads, list(start = start))
}

curve_names <- function(heads) do.call(paste, unname(lapply(heads, id_text)))

# The row and column of each point that its clock skipped.
skipped_points <- function(cuts, plan) {
  periods <- plan$periods
  skips <- apply_changes(jumps(cuts$zone, 1), cuts$leap) - periods$origin
  cells <- lapply(seq_len(length(skips) / 2), function(k) {
    period <- floor(skips[1, k] / periods$step)
    points <- which(is_within(plan$grid + period * periods$step, skips[, k]))
    as.matrix(expand.grid(which(cuts$periods == period), points))
  })
  do.call(rbind, c(list(matrix(0L, 0, 2)), cells))
}

may_close <- function(plan) {
  plan$stamps == "start" && !is.null(plan$periods) && plan$entry$type == "date-time"
}

# Whether the table begins one step into a period, and ends with the first instant of one.
ends_on_period <- function(cuts, plan) {
  last <- length(cuts$firsts)
  ledger <- plan$ledger
  ledger$begins_late <- ledger$begins_late %||% are_alike(cuts$positions[1], plan$pace$step)
  may_close(plan) && isTRUE(ledger$begins_late) &&
    cuts$kept[last] && cuts$positions[cuts$firsts[last]] == 0 &&
    cuts$firsts[last] == length(cuts$order)
}
