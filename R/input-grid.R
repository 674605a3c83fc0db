# The grid on which the curves are sampled.

as_grid <- function(grid) {
  if (is.null(grid)) {
    return(NULL)
  }
  plain <- as_plain(grid, "`grid`")
  if (!covariate_type(plain) %in% smooth_types) {
    fail_type("grid", "a vector of numbers, dates or durations", grid)
  }
  steps <- diff(as.double(plain))
  if (!all(is.finite(c(as.double(plain), steps))) || !(all(steps > 0) || all(steps < 0))) {
    fail("{.arg grid} must be finite, and strictly increasing or decreasing.")
  }
  plain
}

# The weight of each point in the norm: the width of its cell, with mean 1.
cell_widths <- function(grid, points) {
  if (!is.null(grid) && length(grid) != points) {
    fail_type("grid", paste("a vector with one value for each of the", points, "columns of `y`"),
              grid)
  }
  steps <- if (!is.null(grid)) abs(diff(as.double(grid)))
  if (length(steps) == 0 || min(steps) > max(steps) * (1 - 1e-9)) {
    return(rep(1, points))
  }
  steps <- steps / max(steps)
  widths <- c(steps[1], steps) + c(steps, steps[points - 1])
  widths / mean(widths)
}
