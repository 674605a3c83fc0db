# Data like the paper's.

#' The paper's Brownian model
#'
#' `simulate_brownian()` draws Brownian motions at the times \eqn{t_j = j / d},
#' with the mean of each curve as its covariate. `brownian_median()` gives the
#' conditional median of the continuous model,
#' \eqn{m(t, x) = 1.5 t (2 - t) x}, which the paper measures errors against.
#' That of the sampled model differs by a term of order \eqn{1 / d}: under 1%
#' of the curve's norm at `d = 100`.
#'
#' @param n,d Whole numbers of curves, and of points on each.
#' @param x Numeric vector of covariate values.
#' @returns `simulate_brownian()`: a list of the matrix `y`, the covariate `x`
#'   and the `grid` of times. `brownian_median()`: a matrix with a row for each
#'   `x`.
#' @examples
#' set.seed(1)
#' sim <- simulate_brownian(2000)
#' fit <- condmedian(sim$y, sim$x, at = 0.39)
#' 100 * mean((coef(fit) - brownian_median(0.39))^2)
#' @export
simulate_brownian <- function(n, d = 100) {
  n <- check_count(n, "n")
  d <- check_count(d, "d")
  check_memory(n * d, "Simulating `n` curves of `d` points")
  y <- matrix(0, n, d)
  position <- 0
  for (j in seq_len(d)) {
    position <- position + stats::rnorm(n, sd = 1 / sqrt(d))
    y[, j] <- position
  }
  list(y = y, x = rowMeans(y), grid = seq_len(d) / d)
}

#' @rdname simulate_brownian
#' @export
brownian_median <- function(x, d = 100) {
  if (!is.numeric(x) || !all(is.finite(x))) {
    fail_type("x", "a vector of finite numbers", x)
  }
  d <- check_count(d, "d")
  check_memory(length(x) * d, "The medians at `x` on `d` points")
  times <- seq_len(d) / d
  outer(as.vector(x), 1.5 * times * (2 - times))
}

#' Synthetic television audiences
#'
#' **Synthetic** viewing curves, shaped like the private data of the paper's
#' second example. They describe no real viewer.
#'
#' Each viewer's total comes from a Weibull law whose quartiles and ninth decile
#' are near the paper's (0.06, 0.128, 0.225 and 0.348). The viewer spends it in
#' the minutes of greatest appeal: a profile with lunchtime and evening peaks,
#' plus the viewer's own smooth noise. The afternoon appeals more to heavy
#' viewers, so the shape changes with the total.
#'
#' @param n Whole number of viewers.
#' @returns A list of `y`, an `n` by 1440 matrix with the share of each minute
#'   spent watching; `x`, the share of the whole day; and `grid`, the hour of
#'   each minute, from 3 (3 am) to just under 27 (3 am the next day).
#' @examples
#' set.seed(1)
#' synthetic <- simulate_audience(500)
#' fit <- with(synthetic, condmedian(y, x, bandwidth = 0.05, grid = grid))
#' plot(fit) + ggplot2::labs(title = "Synthetic audiences")
#' @export
simulate_audience <- function(n = 5422) {
  n <- check_count(n, "n")
  minutes <- 1440
  check_memory(2 * n * minutes, "Simulating `n` viewers")
  hours <- 3 + (seq_len(minutes) - 1) / 60
  bump <- function(centre, width) exp(-((hours - centre) / width)^2 / 2)
  common <- 3.4 * bump(21.3, 1.7) + 1.9 * bump(13.1, 0.8) + 0.7 * bump(7.8, 0.8) +
    1.2 * bump(16, 6)
  afternoon <- bump(16, 2.2)
  knots <- seq(3, 27, by = 0.75)

  totals <- pmin(stats::rweibull(n, shape = 1.19, scale = 0.174), 0.95)
  y <- t(vapply(totals, function(total) {
    taste <- stats::spline(knots, stats::rnorm(length(knots), sd = 0.8),
                           xout = hours)$y
    appeal <- common + 2 * total * afternoon + taste
    threshold <- stats::quantile(appeal, 1 - total, names = FALSE)
    clamp(0.5 + (appeal - threshold) / 0.05, c(0, 1))
  }, hours))
  list(y = y, x = rowMeans(y), grid = hours)
}
