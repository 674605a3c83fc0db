# The grid on which the curves are sampled, and the matrices that carry theirs.

as_grid <- function(grid) {
  if (is.null(grid)) {
    return(NULL)
  }
  plain <- as_plain(grid, "`grid`")
  if (!covariate_type(plain) %in% smooth_types) {
    fail_type("grid", "a vector of numbers, dates or durations", grid)
  }
  if (!is_monotone(plain)) {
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

# A matrix of curves that knows its `grid`, the `axis` title, the calendar's `period` that the grid
# lies in, and the `unit` of its values. The last three may be NULL.
new_gridded <- function(curves, grid, axis = NULL, period = NULL, unit = NULL) {
  structure(curves, grid = grid, axis = axis, period = period, unit = unit,
            class = c("condmedian_curves", "matrix", "array"))
}

is_gridded <- function(y) inherits(y, "condmedian_curves")

# A list of the grid, axis and period; NULL if there are none, or the matrix has been reshaped.
own_axis <- function(y) {
  if (is_gridded(y) && is.matrix(y) && length(attr(y, "grid")) == ncol(y)) {
    list(grid = attr(y, "grid"), axis = attr(y, "axis"), period = attr(y, "period"))
  }
}

#' @export
`[.condmedian_curves` <- function(x, i, j, ..., drop = TRUE) {
  taken <- NextMethod()
  own <- own_axis(x)
  if (is.null(own) || !is.matrix(taken)) {
    return(taken)
  }
  grid <- own$grid
  if (!missing(j)) grid <- take_rows(grid, rlang::set_names(seq_along(grid), colnames(x))[j])
  if (is_monotone(grid)) new_gridded(taken, grid, own$axis, own$period, attr(x, "unit")) else taken
}

#' @export
print.condmedian_curves <- function(x, ...) {
  print(same_shape(unclass(x), x), ...)
  invisible(x)
}

is_monotone <- function(grid) {
  steps <- diff(as.double(grid))
  all(is.finite(c(as.double(grid), steps))) && (all(steps > 0) || all(steps < 0))
}

same_grid <- function(grid, other) {
  numbers <- as.double(in_unit(other, unit_of(grid), "The grid of `y`"))
  length(grid) == length(numbers) &&
    all(abs(numbers - as.double(grid)) <= 1e-6 * diff(range(as.double(grid))))
}
