#' Control the fitting algorithms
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
#'   the unit residuals, which has no units, is this close to zero.
#' @param max_iter Whole number: the most sweeps of the data that the static
#'   solver makes.
#' @param keep_data Logical. Whether the fit keeps the data, which it shares
#'   with the caller's matrix rather than copies. Residuals, new fits in
#'   [predict()][predict.condmedian] and bias-corrected intervals need them.
#' @param threads Whole number. Results do not depend on it.
#' @param se Logical. Whether an averaged fit also accumulates what standard
#'   errors need, so that they are available without the data. With d points to
#'   a curve, this takes \eqn{16 d^2} bytes for each target (33 MB at d = 1440),
#'   and about d times the arithmetic of the fit itself.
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
    threads = check_count(threads, "threads", most = 1024),
    se = check_flag(se, "se")
  )
  class(control) <- "condmedian_control"
  control
}

default_control <- condmedian_control(threads = 2)

# Checks again, since a control is a list that callers may have edited.
as_control <- function(control) {
  if (identical(control, default_control)) {
    return(control)
  }
  if (!is.list(control) || !rlang::is_named2(control) ||
      !all(names(control) %in% names(formals(condmedian_control)))) {
    fail_type("control", "the result of condmedian_control()", control)
  }
  do.call(condmedian_control, unclass(control))
}

#' Step sizes and shrinking bandwidths
#'
#' `step_auto()` needs no tuning, withstands outliers and follows the units of
#' `y` and `x`; [condmedian-algorithms] gives its rule. `step_power()` and
#' `bw_power()` are the power sequences of Cardot, Cénac and Zitt.
#'
#' Under `step_power(c, gamma)`, with rows \eqn{k = 1, \dots, n} and a target
#' \eqn{x}, \eqn{Z_1 = Y_1} and
#' \deqn{Z_k = Z_{k-1} + c k^{-\gamma} \frac{1}{h_k}
#'   K\left(\frac{X_k - x}{h_k}\right) \frac{Y_k - Z_{k-1}}{\|Y_k - Z_{k-1}\|}.
#' }{Z[k] = Z[k-1] + c k^-gamma K((X[k] - x) / h[k]) / h[k]
#'   * (Y[k] - Z[k-1]) / |Y[k] - Z[k-1]|.}
#' Given `init`, that is \eqn{Z_0} and row 1 is a step too. A row equal to the
#' iterate moves nothing. `weights` multiply the step as they are, and the start
#' is the first row of the target's group that has a positive weight.
#' `"robbins_monro"` returns \eqn{Z_n}, and `"averaged"` the plain mean of the
#' \eqn{Z_k} after the burn-in. Set `order = "given"` in [condmedian_control()]
#' for \eqn{k} to be the row number.
#'
#' @section Which exponents:
#' Let the law of a curve given \eqn{x} be Hölder continuous in \eqn{x} with
#' exponent \eqn{\beta}. The paper proves three results, each in a smaller
#' region than the one before.
#'
#' 1. **Convergence**, almost surely, if \eqn{\gamma \le 1},
#'    \eqn{2\gamma - h > 1} and \eqn{\gamma + \beta h > 1}.
#' 2. **A rate**, squared error of order \eqn{\log(n) / n^{\gamma - h}}, if also
#'    \eqn{h (1 + 2\beta) \ge \gamma}.
#' 3. **The central limit theorem** for the average, if also \eqn{\gamma < 1}
#'    and \eqn{h > 1 / (1 + 2\beta)}. The sentence that follows the theorem in
#'    the paper reverses this last inequality.
#'
#' [summary()][summary.condmedian] reports the region for \eqn{\beta = 1}. A
#' fixed bandwidth has \eqn{h = 0} and lies in none of them: the recursion then
#' aims at the smoothed median.
#'
#' @param c Positive number: the first step, or the first bandwidth.
#'   `bw_power()` also takes one for each numeric covariate.
#' @param gamma Number in (0, 1]: step k is `c * k^-gamma`.
#' @param h Number in \[0, 1): bandwidth k is `c * k^-h`. The static method uses
#'   the last one, `c * n^-h`.
#' @returns A list for the `step` or `bandwidth` argument of [condmedian()].
#' @examples
#' set.seed(1)
#' sim <- simulate_brownian(2000)
#' fit <- condmedian(sim$y, sim$x, at = 0.39,
#'                   step = step_power(7, 0.9), bandwidth = bw_power(0.7, 0.35))
#' summary(fit)
#' @export
step_power <- function(c, gamma) {
  rlang::check_required(c)
  rlang::check_required(gamma)
  step <- list(
    rule = "power",
    c = check_number(c, "c", "a positive number", c > 0),
    gamma = check_number(gamma, "gamma", "above 0 and at most 1",
                         gamma > 0 && gamma <= 1)
  )
  structure(step, class = "condmedian_step")
}

#' @rdname step_power
#' @export
step_auto <- function() {
  automatic_step
}

automatic_step <- structure(list(rule = "auto"), class = "condmedian_step")

#' @rdname step_power
#' @export
bw_power <- function(c, h) {
  rlang::check_required(c)
  rlang::check_required(h)
  if (!is_positive(c)) fail_type("c", "positive and finite", c)
  h <- check_number(h, "h", "at least 0 and less than 1", h >= 0 && h < 1)
  structure(list(c = c, h = h), class = "condmedian_bandwidth")
}

is_positive <- function(values) {
  is.numeric(values) && length(values) > 0 && all(is.finite(values) & values > 0)
}

# Which of the paper's results covers these exponents, for beta = 1.
exponent_region <- function(gamma, h) {
  above <- function(a, b) a - b > 1e-12
  if (!above(2 * gamma - h, 1) || !above(gamma + h, 1)) {
    "none"
  } else if (above(gamma, 3 * h)) {
    "convergence"
  } else if (above(1, gamma) && above(h, 1 / 3)) {
    "central limit theorem"
  } else {
    "rate"
  }
}
