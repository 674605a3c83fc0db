# From readings to a table of curves.

pivot_table <- function(data, pivot) {
  readings <- if (nrow(data) > 0) new_readings(data, pivot)
  if (length(readings$rows) == 0) fail("{.arg data} has no readings.")
  first <- first_cuts(readings, pivot)
  spread_curves(readings, first$cuts, with_sampling(first$plan, first$cuts))
}

# The `plan` that these readings suggest, but for its grid; and their `cuts`.
first_cuts <- function(readings, pivot) {
  plan <- new_plan(pivot, readings$entry)
  clock <- read_clock(readings, plan)
  plan <- c(plan, measure_spacing(clock, second_of(plan$entry)))
  # Only now is it known how early a stamp may be, and still come after a change of the clocks.
  changes <- length(c(clock$zone$at, clock$leap$at))
  if (changes > 0 && isFALSE(plan$lattice$exact)) clock <- read_clock(readings, plan)
  list(plan = plan, cuts = cut_curves(clock, plan))
}

# The `times` as the clock shows them, the changes of `zone` and of `leap` that lead there, and the
# `order` by `series` and time.
read_clock <- function(readings, plan) {
  entry <- plan$entry
  times <- readings$times
  zone <- leap <- no_changes
  if (is_dated(entry) && !is.null(plan$periods)) {
    if (max(max(times), -min(times)) > 1000 * 365 * day_length(entry)) {
      fail("{.arg time} has a date more than 1000 years away, in row
            {readings$rows[which.max(abs(times))]}.")
    }
    if (entry$type == "date-time") zone <- zone_changes(times, entry$zone)
    early <- plan$lattice$tolerance %||% 0
    times <- apply_changes(times, zone, early)
    if (identical(plan$periods$name, "year")) leap <- leap_changes(times, day_length(entry))
    times <- apply_changes(times, leap, early)
  }
  series <- series_codes(readings$ids)
  keys <- c(if (!is.null(series)) list(series), list(times, method = "radix"))
  list(times = times, zone = zone, leap = leap, series = series, order = do.call(order, keys))
}

# The clock, and where in its order the curves lie: see src/reader/readings.h.
cut_curves <- function(clock, plan) {
  periods <- if (!is.null(plan$periods)) c(plan$periods, tolerance = plan$fuzz)
  c(cut_readings(clock, plan$lattice, periods), clock[c("times", "zone", "leap")])
}

# The curve of each reading.
curve_numbers <- function(cuts) {
  count <- length(cuts$order)
  sizes <- diff(c(cuts$firsts, count + 1))
  replace(integer(count), cuts$order, rep.int(seq_along(sizes), sizes))
}

spread_curves <- function(readings, cuts, plan) {
  check_pivot_memory(length(cuts$firsts) * length(readings$values), length(plan$grid))
  heads <- curve_heads(readings, cuts, plan)
  names <- if (length(heads) > 0) curve_names(heads)
  skipped <- skipped_points(cuts, plan)
  slack <- 1e-9 * c(diff(plan$grid), 0)[1] + plan$fuzz
  matrices <- Map(function(values, unit) {
    curves <- resample_readings(cuts, values, plan, slack)
    if (attr(curves, "unused") > 0 && plan$chosen && plan$placed) {
      plan$say(c("Some readings lie between the points of the grid, and are left out.",
                 i = "{.arg grid} sets other points."))
    }
    curves[skipped] <- NA
    attributes(curves) <- list(dim = dim(curves), dimnames = list(names, plan$axis$labels))
    new_gridded(curves, plan$axis$grid, plan$axis$axis, plan$axis$period, unit)
  }, settle_ties(readings, cuts, plan), readings$units)
  columns <- c(heads, matrices, constant_columns(readings$others, cuts))
  new_table(rlang::set_names(columns, make.unique), length(cuts$firsts))
}

# The ids and the start of each curve.
curve_heads <- function(readings, cuts, plan) {
  heads <- lapply(readings$ids, take_rows, cuts$order[cuts$firsts])
  periods <- plan$periods
  if (is.null(periods)) {
    return(heads)
  }
  entry <- plan$entry
  numbers <- unique(cuts$periods)
  starts <- periods$origin + numbers * periods$step
  starts <- if (identical(periods$name, "year")) {
    as.Date(paste0(1970 + numbers, "-01-01"))
  } else if (!is.null(periods$name)) {
    .Date(starts / day_length(entry))
  } else {
    if (entry$type == "date-time") starts <- first_showing(starts, entry$zone)
    decode(cbind(starts), list(start = entry))[[1]]
  }
  c(heads, list(start = take_rows(starts, match(cuts$periods, numbers))))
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

constant_columns <- function(columns, cuts) {
  if (length(columns) == 0) {
    return(NULL)
  }
  firsts <- cuts$order[cuts$firsts]
  own_first <- firsts[curve_numbers(cuts)]
  same <- function(column, rows) {
    bare <- function(rows) unname(as.vector(unclass(take_rows(column, rows))))
    by_value <- !inherits(column, "integer64") # whose bits may be those of a NaN
    identical(bare(rows), bare(own_first[rows]), num.eq = by_value, single.NA = by_value)
  }
  rows <- seq_along(own_first)
  constant <- function(column) same(column, utils::head(rows, 1000)) && same(column, rows)
  lapply(Filter(constant, columns), take_rows, firsts)
}
