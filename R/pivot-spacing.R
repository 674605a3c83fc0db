# How a long table's readings are spaced: their *pace* (src/reader/pace.h), and the *lattice* of
# evenly spaced times that they lie on. An *interval* is the time from one reading to the next.

nearly_all <- 0.9 # of the readings, or of the curves
late_seconds <- 15 # that a logger may take to write its stamp
sampled_runs <- 500
run_length <- 40
many_intervals <- 100
written_error <- 1e-6 # of a step: the error from writing a time with few digits

are_alike <- function(intervals, step) abs(intervals - step) <= pace_rule()$alike * step

# A list of
#   pace, stepless  the table's pace, and the one that it would have without a step
#   lattice         that the readings lie on, or NULL
#   rates           the least and greatest step of the series, if those differ
#   fastest         the least, if the table's pace is slower than that
#   fuzz            the floating-point error of a time
measure_spacing <- function(clock, plan) {
  rule <- pace_rule()
  fuzz <- 8 * .Machine$double.eps * max(max(clock$times), -min(clock$times))
  sample <- sample_intervals(clock)
  stepped <- mean(c(sample$step, 0) > 0) > 1 / 2
  steps <- sample$step[sample$step > 0]
  rates <- if (stepped && rule$hole * min(steps) < max(steps)) range(steps)
  # Weighted by their lengths, the steps are shares of the recorded time.
  slow <- if (!is.null(rates)) weighted_quantile(steps, steps, nearly_all)
  fastest <- if (isTRUE(rule$hole * rates[1] < slow)) rates[1]
  if (!is.null(fastest)) sample <- sample[are_alike(sample$step, slow), ]
  lattice <- (if (!stepped) earlier_lattice(clock$times, plan, fuzz)) %||%
    if (nrow(sample) > 0) find_lattice(sample, plan, fuzz)
  c(table_pace(sample$interval, lattice$step, stepped),
    list(lattice = aimed_at_grid(lattice, plan), rates = rates, fastest = fastest, fuzz = fuzz))
}

# Readings too few to show a step take that of an earlier result's grid, if they lie on it.
earlier_lattice <- function(times, plan, fuzz) {
  step <- given_step(plan)
  if (!plan$earlier || is.null(step) || !is.null(plan$aggregate) ||
      !all(are_alike(diff(plan$grid), step))) {
    return(NULL)
  }
  lattice <- list(origin = first_point(plan), step = step, exact = FALSE, fuzz = fuzz,
                  tolerance = stamp_tolerance(step, second_of(plan$entry)))
  if (all(abs(off_lattice(times, lattice$origin, step)) <= lattice$tolerance)) lattice
}

# The lattice, with no tolerance if it misses the grid that was given: stamps are then not moved.
aimed_at_grid <- function(lattice, plan) {
  if (!is.null(lattice) && !is.null(given_step(plan)) &&
      abs(off_lattice(first_point(plan), lattice$origin, lattice$step)) > lattice$fuzz) {
    lattice$tolerance <- lattice$fuzz
  }
  lattice
}

# Readings from runs spread over the table: each one's `time`, the `interval` before it, and its
# series' `step` there or 0.
sample_intervals <- function(clock) {
  count <- length(clock$order)
  places <- seq_len(count)
  if (count > sampled_runs * run_length) {
    starts <- floor(golden(sampled_runs) * (count - run_length))
    places <- sort(unique(c(outer(seq_len(run_length), starts, `+`))))
  }
  rows <- clock$order[places]
  apart <- c(TRUE, diff(places) > 1 | diff(clock$series[rows] %||% (0 * rows)) != 0)
  runs <- list(times = clock$times[rows], series = cumsum(apart), order = seq_along(rows))
  sample <- data.frame(time = runs$times, interval = c(0, diff(runs$times)),
                       step = series_steps(runs))
  sample[!apart & sample$interval > 0, ]
}

# The lattice that nearly all the sampled times lie on, or NULL. Its step is about the median
# interval or, if most readings are missing, the 10% quantile.
find_lattice <- function(sample, plan, fuzz) {
  intervals <- sample$interval
  for (typical in stats::quantile(intervals, c(1 / 2, 1 - nearly_all), type = 1)) {
    single <- intervals[round(intervals / typical) == 1]
    # Any whole numbers lie on some lattice, so enough of the intervals must be exactly one step.
    if (length(single) <= length(intervals) / if (length(intervals) < many_intervals) 2 else 4) next
    step <- mean(single)
    period <- plan$periods$step
    steps <- unique(c(period / pmax(round(period / step), 1), signif(step, 1:4), step, typical))
    lattices <- lapply(steps, lattice_of, sample$time, second_of(plan$entry))
    noise <- max(fuzz / step, written_error)
    # The roundest step whose error is about the least.
    misses <- vapply(lattices, `[[`, 0, "miss")
    best <- lattices[[which(misses <= (1 + pace_rule()$alike) * min(misses) + noise)[1]]]
    if (best$share >= nearly_all) return(c(best, fuzz = noise * step))
  }
}

off_lattice <- function(times, origin, step) (times - origin + step / 2) %% step - step / 2

# How far a stamp may be from its point. No date is ever moved to another.
stamp_tolerance <- function(step, second) {
  if (is.null(second)) {
    return(pace_rule()$alike * step / 2)
  }
  min(max(pace_rule()$alike * step, min(late_seconds * second, step / 4)), 3600 * second)
}

# The lattice with this step that best fits the times. Its origin is their circular mean, refined by
# a median. `miss` is their mean distance from it, in steps, and `share` of them are within its
# tolerance.
lattice_of <- function(step, times, second) {
  off <- function(origin) off_lattice(times, origin, step)
  angles <- 2 * pi * (times %% step) / step
  origin <- atan2(sum(sin(angles)), sum(cos(angles))) / (2 * pi) * step
  origin <- origin + stats::median(off(origin))
  miss <- mean(abs(off(origin))) / step
  tolerance <- stamp_tolerance(step, second)
  # Take a round origin if one is within the stamps' noise, or within a logger's delay.
  slack <- max(3 * stats::median(abs(off(origin))), written_error * step,
               2 * late_seconds * second)
  round <- c(0, if (!is.null(second)) round(origin / (60 * second)) * 60 * second,
             signif(origin, 1:3), origin)
  origin <- round[which(abs(round - origin) <= min(slack, tolerance))[1]]
  misses <- abs(off(origin))
  list(origin = origin, step = step, tolerance = tolerance, miss = miss, exact = all(misses == 0),
       share = mean(misses <= tolerance))
}
