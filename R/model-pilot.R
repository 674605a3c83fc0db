# Quick fits to a bounded sample of the rows and points.

# These two bound the cost. Half the rows for one covariate would add up to a third to the squared
# error of a large fit, and fewer points would miss more narrow features.
pilot_rows <- c(one = 4000, several = 2000) # by numeric covariates
pilot_points <- 96 # whole cache lines
pilot_reach <- 3 # bandwidths: the Gaussian kernel has 0.3% of its weight beyond
pilot_tol <- 0.05 # for the few rows that a pilot solves statically: a quarter of their noise

# Some rows and points of an input. Its `time` is the rank of each row's among all the times.
pilot_sample <- function(input, schema, after = integer()) {
  points <- ncol(input$y)
  columns <- as.integer(round(seq(1, points, length.out = min(points, pilot_points))))
  sample_input(input_like(input, columns = columns, time = rank_times(input$time)),
               pilot_rows[[1 + (sum(is_smooth(schema)) > 1)]], after)
}

# Ranks make ties, holes and uneven steps harmless: no time passes where there is no row.
rank_times <- function(time) if (!is.null(time)) match(time, sort(unique(time)))

# A quick kernel fit to a pilot sample. `like` is a specification with the schema, the cells, the
# kernel and the threads.
pilot_fit <- function(sample, like, bandwidth, degree) {
  control <- condmedian_control(passes = 1, tol = pilot_tol, threads = like$control$threads)
  list(input = sample,
       spec = new_spec(like$schema, NULL, like$cells[sample$columns], new_smoothing(bandwidth),
                       like$kernel, control, degree = degree, pilot = TRUE))
}

# The unit residuals of a pilot sample. They decide the folds, so no row can be held out yet. A
# local line leaves less of the signal in them, where it is cheap.
pilot_directions <- function(sample, like, bandwidth) {
  pilot <- pilot_fit(sample, like, bandwidth, as.double(sum(bandwidth > 0) == 1))
  measure_directions(sample, pilot$spec, kernel_held_out(pilot, no_covariates(sample$n)))
}
