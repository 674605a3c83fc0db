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
  if (!missing(control)) check_no_dots(...)
  if (...length() > 0) check_known_dots(condmedian_control, ...)
  settings <- if (missing(grid) && missing(step) && missing(control) && ...length() == 0) {
    plain_settings(method, na.action)
  } else {
    new_settings(method, grid = grid, step = step, na.action = na.action,
                 control = control)
  }
  y <- unpack_curves(y, settings$grid)
  settings$grid <- settings$grid %||% own_axis(y)$grid
  y <- as_curves(y)
  fit <- function(scan) {
    input <- new_input(y, no_covariates(nrow(y)), weights, settings$na_rule,
                       scan = scan, threads = settings$control$threads)
    check_rows(input, settings$na_rule)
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

# Checking the same settings again would take a tenth of the whole call, so the last are kept.
plain_settings <- local({
  asked <- settings <- NULL
  function(method, na.action) {
    asking <- list(method, na.action, getOption("condmedian.threads"))
    if (!identical(asking, asked)) settings <<- new_settings(method, na.action = na.action)
    asked <<- asking
    settings
  }
})

overall_median <- function(input, settings) {
  settings$control$se <- FALSE
  spec <- settle_spec(settings, input, list(), no_covariates(1), new_smoothing(numeric()))
  run <- with_progress("Fitting", run_spec(input, spec))
  curve <- curves_of(run, spec)
  warn_about_solution(curve, run$converged, spec$control)
  dim(curve) <- NULL
  names(curve) <- colnames(input$y)
  curve
}

# The rows and the layout of curves without covariates, as a fit has them.
unfitted_curves <- function(y, weights, settings, name) {
  table <- list(y = y, x = no_columns, weights = weights, layout = list(response = name))
  first <- first_input(table, NULL, settings)
  check_rows(first$input, settings$na_rule)
  settings$grid <- first$layout$grid
  list(input = first$input, layout = first$layout, tally = new_tally(first$input),
       spec = settle_spec(settings, first$input, list(), no_covariates(1),
                          new_smoothing(numeric())))
}
