# How a long table's readings are spaced: their pace, and the lattice that they lie on.

# src/reader/pace.h judges each series by the same four.
fewest_gaps <- 10
alike_within <- 0.1
hole_in_steps <- 1.5
hole_in_long_gaps <- 5

nearly_all <- 0.9
late_seconds <- 15 # that a logger may take to write its stamp
sampled_runs <- 500
run_length <- 40
many_gaps <- 100
rounded_digits <- 1e-6 # of a step: what writing a time with few digits costs

are_alike <- function(gaps, step) abs(gaps - step) <= alike_within * step

# A second, in the numbers that times are held as; NULL if those have no such unit.
second_of <- function(entry) {
  unit <- entry_unit(entry)
  if (inherits(unit, "difftime")) in_unit(.difftime(1, "secs"), unit)
}

# A list of the table's `pace` (see src/reader/pace.h), and the `stepless` one that it would have
# without a step; the `lattice` that its readings lie on, if there is one; the range of its series'
# `rates` if they differ, and the `fastest` if the pace is not that; and the `fuzz` of rounding.
measure_spacing <- function(clock, plan) {
  fuzz <- 8 * .Machine$double.eps * max(max(clock$times), -min(clock$times))
  sample <- sample_gaps(clock)
  stepped <- mean(c(sample$step, 0) > 0) > 1 / 2
  steps <- sample$step[sample$step > 0]
  rates <- if (stepped && hole_in_steps * min(steps) < max(steps)) range(steps)
  # Each gap stands for as much of a curve as it is long.
  slow <- if (!is.null(rates)) weighted_quantile(steps, steps, nearly_all)
  fastest <- if (isTRUE(hole_in_steps * rates[1] < slow)) rates[1]
  if (!is.null(fastest)) sample <- sample[are_alike(sample$step, slow), ]
  lattice <- (if (!stepped) earlier_lattice(clock$times, plan, fuzz)) %||%
    if (nrow(sample) > 0) find_lattice(sample, plan, fuzz)
  long_gap <- max(stats::quantile(sample$gap, nearly_all, names = FALSE), 0, na.rm = TRUE)
  pace <- stepless <- list(step = stats::median(sample$gap), longest = hole_in_long_gaps * long_gap,
                           steady = FALSE)
  alike <- nrow(sample) >= fewest_gaps && mean(are_alike(sample$gap, pace$step)) >= nearly_all
  if (!is.null(lattice) || stepped || alike) {
    step <- lattice$step %||% pace$step
    pace <- list(step = step, longest = hole_in_steps * step, steady = TRUE)
  }
  list(pace = pace, stepless = stepless, lattice = aimed_at_grid(lattice, plan), rates = rates,
       fastest = fastest, fuzz = fuzz)
}

# Readings too few to show a step have that of an earlier result's grid, if they lie on it.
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

first_point <- function(plan) (plan$periods$origin %||% 0) + (plan$grid[1] %||% 0)

# Stamps are not moved to a lattice that misses the grid that was given.
aimed_at_grid <- function(lattice, plan) {
  if (!is.null(lattice) && !is.null(given_step(plan)) &&
      abs(off_lattice(first_point(plan), lattice$origin, lattice$step)) > lattice$fuzz) {
    lattice$tolerance <- lattice$fuzz
  }
  lattice
}

# Readings from runs spread over the table: each one's `time`, the `gap` before it, and its series'
# `step` there or 0.
sample_gaps <- function(clock) {
  count <- length(clock$order)
  places <- seq_len(count)
  if (count > sampled_runs * run_length) {
    starts <- floor(golden(sampled_runs) * (count - run_length))
    places <- sort(unique(c(outer(seq_len(run_length), starts, `+`))))
  }
  rows <- clock$order[places]
  apart <- c(TRUE, diff(places) > 1 | diff(clock$series[rows] %||% (0 * rows)) != 0)
  runs <- list(times = clock$times[rows], series = cumsum(apart), order = seq_along(rows))
  sample <- data.frame(time = runs$times, gap = c(0, diff(runs$times)), step = series_steps(runs))
  sample[!apart & sample$gap > 0, ]
}

# The step is the median gap or, if most readings are missing, a shorter one.
find_lattice <- function(sample, plan, fuzz) {
  gaps <- sample$gap
  for (typical in stats::quantile(gaps, c(1 / 2, 1 - nearly_all), type = 1)) {
    single <- gaps[round(gaps / typical) == 1]
    # Whole numbers all lie on a lattice, so enough of the gaps must be one step.
    if (length(single) <= length(gaps) / if (length(gaps) < many_gaps) 2 else 4) next
    step <- mean(single)
    period <- plan$periods$step
    steps <- unique(c(period / pmax(round(period / step), 1), signif(step, 1:4), step, typical))
    lattices <- lapply(steps, lattice_of, sample$time, second_of(plan$entry))
    noise <- max(fuzz / step, rounded_digits)
    # The roundest that fits about as well as any.
    misses <- vapply(lattices, `[[`, 0, "miss")
    best <- lattices[[which(misses <= (1 + alike_within) * min(misses) + noise)[1]]]
    if (best$share >= nearly_all) return(c(best, fuzz = noise * step))
  }
}

off_lattice <- function(times, origin, step) (times - origin + step / 2) %% step - step / 2

# How far a stamp may be from its point. No date is ever moved to another.
stamp_tolerance <- function(step, second) {
  if (is.null(second)) {
    return(alike_within * step / 2)
  }
  min(max(alike_within * step, min(late_seconds * second, step / 4)), 3600 * second)
}

lattice_of <- function(step, times, second) {
  off <- function(origin) off_lattice(times, origin, step)
  angles <- 2 * pi * (times %% step) / step
  origin <- atan2(sum(sin(angles)), sum(cos(angles))) / (2 * pi) * step
  origin <- origin + stats::median(off(origin))
  miss <- mean(abs(off(origin))) / step
  tolerance <- stamp_tolerance(step, second)
  # A clock's stamps are meant to be round; other numbers are, within their noise.
  slack <- max(3 * stats::median(abs(off(origin))), rounded_digits * step,
               2 * late_seconds * second)
  round <- c(0, if (!is.null(second)) round(origin / (60 * second)) * 60 * second,
             signif(origin, 1:3), origin)
  origin <- round[which(abs(round - origin) <= min(slack, tolerance))[1]]
  misses <- abs(off(origin))
  list(origin = origin, step = step, tolerance = tolerance, miss = miss, exact = all(misses == 0),
       share = mean(misses <= tolerance))
}
