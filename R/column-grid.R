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
  steps <- without_holes(steps) / max(steps)
  widths <- c(steps[1], steps) + c(steps, steps[points - 1])
  widths / mean(widths)
}

hole_in_grid <- 3 # times the median of the five steps around it

# In a grid that is mostly even, a hole counts as one ordinary step: the points beside it do not
# stand for what was never measured.
without_holes <- function(steps) {
  count <- length(steps)
  even <- abs(diff(steps)) <= steps[-count] / 10
  if (count < 3 || mean(even) < 1 / 2) {
    return(steps)
  }
  usual <- stats::runmed(c(steps[3:2], steps, steps[count - 1:2]), 5)[2 + seq_len(count)]
  ifelse(steps > hole_in_grid * usual * (1 + 1e-9), usual, steps)
}

# A matrix of curves that knows its `grid`, the `axis` title, the calendar's `period` that the grid
# lies in, the `unit` of its values, and the `aggregate` of readings that they are. All but the
# first may be NULL.
new_gridded <- function(curves, grid, axis = NULL, period = NULL, unit = NULL, aggregate = NULL) {
  structure(curves, grid = grid, axis = axis, period = period, unit = unit, aggregate = aggregate,
            class = c("condmedian_curves", "matrix", "array"))
}

# Other curves of the same kind.
gridded_like <- function(y, curves, grid) {
  new_gridded(curves, grid, attr(y, "axis"), attr(y, "period"), attr(y, "unit"),
              attr(y, "aggregate"))
}

# A list of the grid, axis, period and any aggregate; NULL if there are none, or the matrix has been
# reshaped.
own_axis <- function(y) {
  if (is_gridded(y) && is.matrix(y) && length(attr(y, "grid")) == ncol(y)) {
    c(list(grid = attr(y, "grid"), axis = attr(y, "axis"), period = attr(y, "period")),
      aggregate = attr(y, "aggregate"))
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
  if (is_monotone(grid)) gridded_like(x, taken, grid) else taken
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

# Puts curves that have only part of a layout's grid, such as today's so far, on the whole of it.
# Any others stay as they are.
onto_grid <- function(y, layout) {
  own <- own_axis(y)
  kind <- function(about) list(about[["period"]], about[["aggregate"]])
  if (is.null(own) || !isTRUE(layout$own_grid) || !identical(kind(own), kind(layout))) {
    return(y)
  }
  points <- as.double(in_unit(own$grid, unit_of(layout$grid), "The grid of `y`"))
  found <- shared_points(as.double(layout$grid), points)
  if (is.null(found)) {
    return(y)
  }
  others <- length(points) - sum(!is.na(found))
  if (others > 0) note("Left out {others} point{?s} of {.arg y} that the fit's {.arg grid} lacks.")
  curves <- unclass(y)[, found, drop = FALSE]
  colnames(curves) <- layout$points
  gridded_like(y, curves, layout$grid)
}

# The position of each `wanted` point among the `points`, if those are a subset of the wanted ones
# or a finer grid; else NULL.
shared_points <- function(wanted, points) {
  if (length(points) == length(wanted)) {
    return(NULL)
  }
  place <- function(values) round((values - wanted[1]) / (1e-6 * diff(range(wanted))))
  found <- match(place(wanted), place(points))
  within <- found[wanted >= min(points) & wanted <= max(points)]
  if (all(seq_along(points) %in% found) || (length(within) > 1 && !anyNA(within))) found
}
