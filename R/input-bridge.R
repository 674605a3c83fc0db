# The bridge to the compiled code that reads rows and readings.

# How the core is to work.
core_work <- function(threads) {
  paths <- cpp_simd_paths()
  list(threads = threads, tick = tick,
       simd = check_choice(getOption("condmedian.simd", paths), paths, "options(condmedian.simd)"))
}

# For each row of y: its `gaps`, which are NaN if a value is infinite, and one of the `digests`.
scan_curves <- function(y, threads) cpp_scan(y, core_work(threads))

# The typical size of a value in these rows of y.
typical_magnitude <- function(y, rows = NULL) cpp_magnitude(list(y = y, rows = rows))

# Nodes around the rows of x, or NULL if that takes more than `most`: see model-interpolation.R.
place_nodes <- function(x, lattice = list(), most = .Machine$integer.max) {
  cpp_nodes(x, c(lattice, rep(list(no_knots), ncol(x) - length(lattice))), most)
}
no_knots <- list(knots = NULL, widest = 0)

# The distinct rows of x in order, and the number of each row among those.
distinct_rows <- function(x) place_nodes(x)$places
row_kinds <- function(x) place_nodes(x)$corners[, 1]

# The least value with more than each of the ascending `probs` of the weight at or below it.
weighted_quantile <- function(values, weights, probs) {
  cpp_quantiles(values, rep_len(weights, length(values)), probs * (1 - 1e-12))
}

# See src/reader/readings.h for these three, and resample.h for the last.
series_steps <- function(clock) cpp_steps(clock)

series_starts <- function(clock, pace) cpp_starts(clock, pace)

cut_readings <- function(clock, lattice, periods) cpp_cut_readings(clock, lattice, periods)

resample_readings <- function(cuts, values, plan) {
  cpp_resample(cuts, values, c(plan[c("grid", "pace", "by_series", "unbroken")], list(
    slack = 1e-9 * c(diff(plan$grid), 0)[1] + plan$fuzz, period = plan$periods$step %||% 0,
    end = grid_end(plan),
    aggregate = match(plan$aggregate %||% "none", c("none", "mean", "sum")) - 1L
  )))
}
