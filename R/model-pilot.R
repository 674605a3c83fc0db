# Quick fits to a bounded sample of the rows and points.

pilot_rows <- c(one = 4000, several = 2000) # by numeric covariates; these two bound the cost
pilot_points <- 96 # whole cache lines
pilot_reach <- 3 # bandwidths: the Gaussian kernel has 0.3% of its weight beyond
pilot_tol <- 0.05 # for the few rows that a pilot solves statically: a quarter of their noise

# Some rows and points of an input. Its `time` is the rank of each row's among all the `times`.
pilot_sample <- function(input, schema, after = integer()) {
  if (!is.null(input[["time"]])) input[c("time", "times")] <- rank_times(input$time)
  input <- sample_input(input, pilot_rows[[1 + (sum(is_smooth(schema)) > 1)]], after)
  points <- ncol(input$y)
  input$columns <- as.integer(round(seq(1, points, length.out = min(points, pilot_points))))
  input
}

# Ranks make ties, holes and uneven steps harmless: no time passes where there is no row.
rank_times <- function(time) {
  distinct <- sort(unique(time))
  list(rank = match(time, distinct), count = length(distinct))
}

# A quick fit to a pilot sample at these nodes. `like` is a specification with the schema, the
# cells, the kernel and the threads.
pilot_spec <- function(like, sample, nodes, bandwidth, degree) {
  control <- condmedian_control(passes = 1, tol = pilot_tol, threads = like$control$threads)
  new_spec(like$schema, nodes$places, like$cells[sample$columns], new_smoothing(bandwidth),
           like$kernel, control, degree = degree, held_out = nodes$held_out, reach = pilot_reach)
}

# The unit residuals of a pilot sample. A local line leaves less of the signal in them, where it is
# cheap.
pilot_directions <- function(sample, like, bandwidth) {
  nodes <- place_nodes(sample$x, node_spacing(sample$x, like$kernel)(bandwidth, 1))
  spec <- pilot_spec(like, sample, nodes, bandwidth, as.double(sum(bandwidth > 0) == 1))
  curves <- curves_of(run_spec(sample, spec), spec)
  measure_directions(sample, spec, list(curves = curves, nodes = nodes))
}
