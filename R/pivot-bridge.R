# The bridge to the compiled code that paces, cuts and resamples readings: see src/reader/.

# The core's rule for a pace (pace.h): the relative difference within which intervals are `alike`,
# and the steps beyond which one is a `hole`.
pace_rule <- function() cpp_pace_rule()

table_pace <- function(intervals, step, stepped) cpp_table_pace(intervals, step %||% 0, stepped)

series_steps <- function(clock) cpp_steps(clock)

series_starts <- function(clock, pace) cpp_starts(clock, pace)

cut_readings <- function(clock, lattice, periods) cpp_cut_readings(clock, lattice, periods)

# `end` is where the readings of the last point end.
resample_readings <- function(cuts, values, plan, end) {
  cpp_resample(cuts, values, c(plan[c("grid", "pace", "by_series", "unbroken")], list(
    slack = 1e-9 * c(diff(plan$grid), 0)[1] + plan$fuzz, period = plan$periods$step %||% 0,
    end = end, reach = lone_reach(plan),
    aggregate = match(plan$aggregate %||% "none", c("none", "mean", "sum")) - 1L
  )))
}

# How far the readings of a curve may move to the grid, if it would otherwise be empty, as that of a
# single visit is. That is half a step, and only where the others are interpolated by default.
lone_reach <- function(plan) {
  if (plan$placed || !is.null(plan$max_gap %||% plan$aggregate)) {
    return(0)
  }
  min(diff(plan$grid), plan$pace$step, Inf, na.rm = TRUE) / 2
}

# Returns a function of some keys, which gives the position of the first that an earlier call had,
# or 0.
key_memory <- function() {
  memory <- cpp_new_memory()
  function(keys) cpp_remember(memory, keys)
}
