# The tuning options of a fit.

#' Control the fitting algorithms
#'
#' Sets how a fit is computed and what it keeps. The defaults need no tuning.
#'
#' @param starts Whole number. With more than one start, each takes the rows in
#'   its own random order, drawn from R's generator, and the estimate of least
#'   empirical risk is kept. For the recursive methods.
#' @param burn_in Number in \[0, 1), or `NULL` for 0. The share of the rows
#'   whose iterates are left out of the average. [step_auto()] starts close to
#'   the median and gains nothing from one. When a fit is continued, the share
#'   is of the first call's rows.
#' @param passes Whole number of passes over the rows, or `NULL`. `NULL` means
#'   one pass under [step_power()]. Under [step_auto()] it lets each target
#'   repeat a small window until it has seen 500 effective rows. Rows added
#'   later, by [partial_fit()] or a stream, are passed over once.
#' @param order String. `"mixed"` visits the rows in a well-spread order that
#'   involves no chance, so that sorted data do no harm. `"given"` keeps their order.
#' @param init A numeric curve to start from, a matrix with one for each target,
#'   or `NULL`. It is \eqn{Z_0} under [step_power()]. Elsewhere it only starts a
#'   static solve, and hardly affects the result.
#' @param tol Positive number. The static solver stops when the weighted mean of
#'   the unit residuals, which has no units, is this close to zero. A
#'   [spline][condmedian-spline] of many rows stops sooner, unless you give `tol`.
#' @param max_iter Whole number: the most sweeps of the data that the static
#'   solver, or a spline's, makes.
#' @param keep_data Logical. Whether the fit keeps the data, which it shares
#'   with the caller's matrix rather than copies. Residuals, new fits in
#'   [predict()][predict.condmedian] and bias-corrected intervals need them.
#' @param threads Whole number. Results do not depend on it.
#' @param se Logical. Whether an averaged fit also accumulates what standard
#'   errors need, so that they are available without the data. With d points to
#'   a curve, this takes \eqn{16 d^2} bytes for each target (33 MB at d = 1440),
#'   and about d times the arithmetic of the fit itself. With `cluster`, half that.
#'   Other methods refuse it, and so does a fit with `time` that keeps no data.
#' @returns A list of class `"condmedian_control"`.
#' @examples
#' condmedian(rentals ~ temperature, data = bikes, bandwidth = 2,
#'            control = condmedian_control(passes = 1, keep_data = FALSE))
#' @export
condmedian_control <- function(starts = 1, burn_in = NULL, passes = NULL,
                               order = c("mixed", "given"), init = NULL,
                               tol = 1e-8, max_iter = 500, keep_data = TRUE,
                               threads = getOption("condmedian.threads", 2),
                               se = FALSE) {
  init <- as_plain(init, "`init`")
  if (!is.null(init) && (!is.numeric(init) || !all(is.finite(init)))) {
    fail_type("init", "a vector or matrix of finite numbers", init)
  }
  control <- list(
    starts = check_count(starts, "starts"),
    burn_in = if (!is.null(burn_in)) {
      check_number(burn_in, "burn_in", "at least 0 and less than 1",
                   burn_in >= 0 && burn_in < 1)
    },
    passes = if (!is.null(passes)) check_count(passes, "passes"),
    order = check_choice(order, c("mixed", "given"), "order"),
    init = init,
    tol = check_number(tol, "tol", "a positive number", tol > 0),
    max_iter = check_count(max_iter, "max_iter"),
    keep_data = check_flag(keep_data, "keep_data"),
    threads = check_count(threads, most = 1024,
                          if (missing(threads)) "options(condmedian.threads)" else "threads"),
    se = check_flag(se, "se")
  )
  structure(control, class = "condmedian_control", strict = if (!missing(tol)) TRUE)
}

# Whether the user gave `tol`.
is_strict <- function(control) isTRUE(attr(control, "strict"))

# Checks again, since a control is a list that callers may have edited.
as_control <- function(control) {
  if (!is.list(control) || !rlang::is_named2(control) ||
      !all(names(control) %in% names(formals(condmedian_control)))) {
    fail_type("control", "the result of condmedian_control()", control)
  }
  given <- unclass(control)
  if (!is_strict(control) && identical(given[["tol"]], formals(condmedian_control)$tol)) {
    given$tol <- NULL
  }
  do.call(condmedian_control, given)
}

# The dots of a front end may hold the arguments that are `.known`, and no others.
check_known_dots <- function(.known, ...) {
  advice <- function(unknown) {
    if (any(unknown %in% names(formals(condmedian_control)))) {
      "Tuning options go in {.code control = condmedian_control(...)}."
    }
  }
  known <- rlang::names2(list(...)) %in% .known
  do.call(check_no_dots, c(list(...)[!known], .advice = advice), quote = TRUE)
}

# The same smoother, with these entries in its control.
with_control <- function(smoother, ...) {
  with_fields(smoother, control = with_fields(smoother$control, ...))
}
