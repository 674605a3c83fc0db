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
  if (...length() > 0) check_known_dots(condmedian_control, ...)
  settings <- new_settings(method, grid = grid, step = step, na.action = na.action,
                           control = control)
  y <- unpack_curves(y, settings$grid)
  settings$grid <- settings$grid %||% own_axis(y)$grid
  y <- as_curves(y)
  fit <- function(scan) {
    input <- new_input(y, no_covariates(nrow(y)), weights, settings$na_rule,
                       scan = scan, threads = settings$control$threads)
    check_rows(input, settings$na_rule)
    overall_median(input, settings)
  }
  if (!plain && is.null(weights)) curve <- unless_incomplete(fit(scan = FALSE))
  curve %||% fit(scan = TRUE)
}

# Without weights the core reads every row, so it finds any missing value by itself, and clean data
# are read only once. This gives NULL if it does find one, with fewer calls than tryCatch().
unless_incomplete <- function(code, leave = return(NULL)) {
  withCallingHandlers(code, "condmedian::NonFiniteCurve" = function(error) leave)
}

# With every default, specifying a small median would take longer than finding it. So the last
# specification serves again, as it does in a loop over groups or resamples.
plain_median <- local({
  last <- list()
  function(y, method) {
    asking <- list(method, dim(y)[2],
                   options("condmedian.threads", "condmedian.simd", "condmedian.memory_limit"))
    if (!identical(asking, last$asked)) {
      input <- input_like(blank_input, y = matrix(0, 1, ncol(y)), x = no_covariates(1))
      spec <- overall_spec(input, new_settings(method))
      last <<- list(asked = asking, spec = spec, run = matrix_runner(input, spec))
    }
    median_from(last$run(y), last$spec, dimnames(y)[[2]])
  }
})

overall_spec <- function(input, settings) {
  settle_spec(settings, input, list(), no_covariates(1), new_smoothing(numeric()))
}

overall_median <- function(input, settings) {
  settings$control$se <- FALSE
  spec <- overall_spec(input, settings)
  median_from(run_spec(input, spec), spec, colnames(input$y))
}

median_from <- function(run, spec, points) {
  with_progress("Fitting", run)
  curve <- coefficients_of(run, spec)
  warn_about_solution(curve, run$converged, spec$control)
  `names<-`(c(curve), points)
}

# The rows and the layout of curves without covariates, as a fit has them.
unfitted_curves <- function(y, weights, settings, name) {
  table <- list(y = y, x = no_columns, weights = weights, layout = list(response = name))
  first <- first_input(table, NULL, settings)
  check_rows(first$input, settings$na_rule)
  settings$grid <- first$layout$grid
  list(input = first$input, layout = first$layout, tally = new_tally(first$input),
       spec = overall_spec(first$input, settings))
}
