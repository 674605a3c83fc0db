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
  rlang::check_required(y)
  if (!missing(control)) check_no_dots(...)
  settings <- new_settings(method, grid = grid, step = step,
                           na.action = na.action, control = control)
  y <- as_curves(y)
  fit <- function(scan) {
    input <- new_input(y, matrix(0, nrow(y), 0), weights, settings$na_rule,
                       scan = scan)
    check_has_rows(input)
    report_dropped(length(input$dropped), nrow(y), settings$na_rule)
    overall_median(input, settings)
  }
  if (!is.null(weights)) {
    return(fit(scan = TRUE))
  }
  # Without weights the core reads every row, so it finds any missing value by
  # itself, and clean data are read only once.
  tryCatch(fit(scan = FALSE),
           "condmedian::NonFiniteCurve" = function(error) fit(scan = TRUE))
}

overall_median <- function(input, settings) {
  input$x <- matrix(0, input$n, 0)
  settings$control$se <- FALSE
  model <- new_model(input, settings, list(), matrix(0, 1, 0))
  model$smoothing <- list(initial = numeric(), rate = 0, from = 1)
  run <- run_model(input, model, model$targets)
  curve <- curves_of(run, model)
  warn_about_solution(curve, run$converged, model)
  rlang::set_names(curve[1, ], model$points)
}
