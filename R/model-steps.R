# Step sizes and shrinking bandwidths of the recursion.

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
  structure(list(rule = "auto"), class = "condmedian_step")
}

#' @rdname step_power
#' @export
bw_power <- function(c, h) {
  rlang::check_required(c)
  rlang::check_required(h)
  c <- unwrap_storage(c)
  if (!is_positive(c)) fail_type("c", "positive and finite", c)
  h <- check_number(h, "h", "at least 0 and less than 1", h >= 0 && h < 1)
  structure(list(c = c, h = h), class = "condmedian_bandwidth")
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
