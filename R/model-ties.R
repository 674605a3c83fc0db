# Ties: equal curves, and readings that rest on a floor or a cap.

# The one rule: a value that more than the square root of the `total` rows share is a point mass of
# the distribution, as an idle day is. A rarer one is a coincidence, or a row loaded twice.
is_point_mass <- function(count, total) count^2 > total

# For each row of an input:
#   equals    how many rows have its curve
#   original  the first row of which it is a copy, with the same covariates. A row at a point mass
#             of its group is new evidence, and so its own original.
#   modal     whether its curve is the largest point mass of its group
find_ties <- function(input) {
  rows <- seq_len(input$n)
  if (!anyDuplicated(input$digests)) {
    return(list(equals = rep(1, input$n), original = rows, modal = logical(input$n)))
  }
  first_alike <- function(...) {
    kinds <- row_kinds(cbind(...) + 0)
    match(kinds, kinds)
  }
  count_alike <- function(...) {
    first <- first_alike(...)
    tabulate(first)[first]
  }
  groups <- group_numbers(input$x, input$schema)
  counts <- count_alike(groups, input$digests)
  massed <- is_point_mass(counts, tabulate(groups)[groups])
  list(equals = count_alike(input$digests),
       original = ifelse(massed, rows, first_alike(input$x, input$digests)),
       modal = massed & counts == stats::ave(counts, groups, FUN = max))
}

# From the rows' `extremes` (measure_extremes()), among those of positive weight:
#   range    of the readings
#   resting  for each row, whether it lies at one end of that throughout, as a dry day does
#   rests    the `floor` and the `cap`, if those ends are point masses, and whether whole curves
#            that are `idle` on the floor are one
#   bounds   those two; or else zero, below readings that are never negative, and infinity
find_bounds <- function(extremes, weights) {
  counted <- extremes[weights > 0, , drop = FALSE]
  ends <- range(counted[, c("least", "greatest")])
  massed <- function(column, end) is_point_mass(sum(counted[, column] == end), nrow(counted))
  rests <- list(floor = if (massed("least", ends[1])) ends[1] else NA,
                cap = if (massed("greatest", ends[2])) ends[2] else NA,
                idle = massed("greatest", ends[1]))
  list(range = ends, rests = rests,
       resting = (extremes[, "greatest"] == ends[1] | extremes[, "least"] == ends[2]) %in% TRUE,
       bounds = c(max(rests$floor, if (ends[1] >= 0) 0 else -Inf, na.rm = TRUE),
                  min(rests$cap, Inf, na.rm = TRUE)))
}

reading_bounds <- function(input) {
  zero <- same_curve(0 * input$cells, input$n)
  find_bounds(measure_extremes(new_residuals(input, zero)), row_weights(input))
}

# The floor and the cap that an input's readings rest on, with infinity for one that they lack; or
# NULL.
resting_bounds <- function(input) {
  rests <- reading_bounds(input)$rests
  ends <- c(rests$floor, rests$cap)
  if (!all(is.na(ends))) ifelse(is.na(ends), c(-Inf, Inf), ends)
}

# The step to which the readings are rounded: the median distance from one that recurs to the one
# below it. NA if none recurs. It is at most the median step, as a lone fill value may recur.
reading_resolution <- function(input) {
  sample <- sample_input(input, max(1e4 %/% length(input$cells), 10))
  readings <- c(input_curves(sample))
  if (!anyDuplicated(readings)) {
    return(NA_real_)
  }
  readings <- rle(sort(readings))
  steps <- diff(readings$values)
  min(stats::median(steps[readings$lengths[-1] > 1]), stats::median(steps))
}
