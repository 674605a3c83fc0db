# The front end for a median without covariates.

#' Geometric median of curves
#'
#' The curve whose mean distance to the rows of `y` is least, also called the
#' spatial or \eqn{L_1} median. With one column it is [median()].
#'
#' @inheritParams condmedian
#' @param weights Non-negative numeric vector with a weight for each row, or
#'   `NULL`.
#' @param method String: `"static"` for the exact minimizer, or `"averaged"` or
#'   `"robbins_monro"` for the recursion.
#' @param ... Arguments of [condmedian_control()], instead of `control`.
#' @returns A numeric vector, with the column names of `y`. A warning says so if
#'   the static solver did not converge.
#' @examples
#' corners <- rbind(c(0, 0), c(4, 0), c(3, 3), c(0, 1))
#' geometric_median(corners)
#'
#' geometric_median(bikes$rentals, method = "averaged", na.action = na.pass)
#' @export
geometric_median <- function(y, weights = NULL, method = "static", ...,
                             grid = NULL, step = step_auto(),
                             na.action = na.omit,
                             control = condmedian_control(...)) {
  if (missing(y)) fail("{.arg y} is missing.")
  # Whether nothing is given but `y`, and perhaps `method`.
  plain <- nargs() + missing(method) == 2 && is_plain_matrix(y)
  curve <- if (plain) unless_incomplete(plain_median(y, method))
  if (!is.null(curve)) {
    return(curve)
  }
  if (!missing(control)) check_no_dots(...)
  if (...length() > 0) check_known_dots(names(formals(condmedian_control)), ...)
  kernel <- new_kernel(method, step = step, control = as_control(control))
  na_rule <- as_na_rule(na.action)
  grid <- as_grid(grid)
  y <- unpack_curves(y, grid)
  curves <- as_curves(y)
  input <- new_input(curves, cells = cell_widths(grid %||% own_axis(y)$grid, ncol(curves)),
                     weights = check_weights(weights, nrow(curves)),
                     threads = kernel$control$threads)
  median_of <- function(input) {
    check_rows(input, na_rule)
    overall_median(input, kernel)
  }
  if (!plain && is.null(weights)) curve <- unless_incomplete(median_of(input))
  curve %||% median_of(checked_input(input, na_rule))
}

# The value of `code`, or NULL if the core meets a missing value. Without weights it reads every
# row, so clean data need no scan first. This is quicker than tryCatch().
unless_incomplete <- function(code, leave = return(NULL)) {
  withCallingHandlers(code, "condmedian::NonFiniteCurve" = function(error) leave)
}

# With every default, setting up a small median would take longer than finding it. So the last
# set-up serves again, as it can in a loop over groups or resamples.
plain_median <- local({
  last <- list()
  function(y, method) {
    asking <- list(method, dim(y)[2],
                   options("condmedian.threads", "condmedian.simd", "condmedian.memory_limit"))
    if (!identical(asking, last$asked)) {
      kernel <- new_kernel(method)
      input <- new_input(matrix(0, 1, ncol(y)), threads = kernel$control$threads)
      kernel <- overall_kernel(kernel, input)
      last <<- list(asked = asking, kernel = kernel, run = matrix_runner(input, kernel))
    }
    median_from(last$run(y), last$kernel, dimnames(y)[[2]])
  }
})

# The median of an input without covariates.
overall_median <- function(input, kernel) {
  kernel <- overall_kernel(with_control(kernel, se = FALSE), input)
  kernel <- with_scatter_for(input, kernel)
  median_from(run_kernel(input, kernel), kernel, colnames(input$y))
}

# The `run` is evaluated here, under a progress bar.
median_from <- function(run, kernel, points) {
  with_progress("Fitting", run)
  curve <- clamp(coefficients_of(run, kernel), kernel$bounds)
  warn_about_solution(curve, run$converged, kernel$control)
  `names<-`(c(curve), points)
}

# The `input` and the `layout` of curves that have no covariates, and are called `name`.
read_curves <- function(y, weights, grid, na.action, name) {
  first <- read_first(new_frame(y, weights = weights, layout = new_layout(name)),
                      new_settings(grid = grid, na.action = na.action))
  check_rows(first$input, first$layout$na_rule)
  first
}
