# The grid on which the curves are sampled.

check_grid <- function(grid, points) {
  if (!is_continuous(grid) || length(grid) != points) {
    wanted <- paste("a numeric vector with one value for each of the", points,
                    "columns of `y`")
    fail_type("grid", wanted, grid)
  }
  steps <- diff(as.double(grid))
  if (!all(is.finite(c(as.double(grid), steps))) ||
      !(all(steps > 0) || all(steps < 0))) {
    fail("{.arg grid} must be finite, and strictly increasing or decreasing.")
  }
}

# The weight of each point in the norm: the width of its cell, with mean 1.
cell_widths <- function(grid, points) {
  if (!is.null(grid)) check_grid(grid, points)
  steps <- if (!is.null(grid)) abs(diff(as.double(grid)))
  if (length(steps) == 0 || min(steps) > max(steps) * (1 - 1e-9)) {
    return(rep(1, points))
  }
  steps <- steps / max(steps)
  widths <- c(steps[1], steps) + c(steps, steps[points - 1])
  widths / mean(widths)
}
