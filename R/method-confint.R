# Standard errors and confidence limits.

#' Confidence limits and covariance
#'
#' `confint()` gives limits for the curves at the fit's targets, and `vcov()`
#' the covariance of the curve at one covariate value.
#' [predict()][predict.condmedian] gives limits and standard errors anywhere.
#'
#' @section Standard errors and intervals:
#' Standard errors measure the sampling noise of the estimate. Any `weights` are taken as sampling
#' weights. Rows are taken to be independent unless the fit has `cluster` or `time`. A message says
#' so if they clearly are not.
#'
#' **Confidence intervals are corrected for smoothing bias**, since a well-chosen bandwidth leaves a
#' bias about as large as the noise. So they are not symmetric about the estimate, and are usually
#' wider than two standard errors each way. `vignette("performance")` reports their measured
#' coverage.
#'
#' **A fit without its data**, such as a stream's, has standard errors only at its targets. It needs
#' `se = TRUE` in [condmedian_control()], and can have `cluster` but not `time`. Its intervals are
#' centred on the estimate, with no correction for bias. To keep the bias small, choose a bandwidth
#' about half the cross-validated one.
#'
#' **Small samples, single numbers and ties** get intervals too. The median of counts, or of other
#' rounded single numbers, jumps from one value to the next: round its limits outward to such
#' values. Where over half of a kernel's rows, by three standard errors, are one curve, such as a
#' dry day, the interval has no width.
#'
#' **Sometimes there is no valid interval.** Asking for one under `method = "robbins_monro"` is an
#' error. The result is `NA`, with a warning that says why, where:
#'
#' * fewer than five rows, clusters or blocks of time are nearby, or fewer than three effective
#'   ones. For a spline, all its rows are nearby;
#' * the fit passes through all the rows nearby;
#' * one cluster all but decides a spline's curve, and is not named as its cluster variable;
#' * a fit without its data has fewer than ten effective rows nearby, several curves that equal the
#'   median, or curves that lie on one line, as single numbers do.
#'
#' **Method.** Standard errors come from the central limit theorem of Cardot, Cénac and Zitt,
#' through a [sandwich estimate][condmedian-algorithms]. A kernel's interval
#' is centred on an exact local quadratic fit at the same bandwidth. It uses that fit's larger
#' standard error, and a t quantile. In the rare case that an interval would exclude the estimate,
#' it is extended to reach it. A [spline][condmedian-spline] has its own correction.
#'
#' @inheritParams predict.condmedian
#' @param parm Names or positions of the points to keep; all by default.
#' @param at One covariate value, given as for `newdata` in
#'   [predict()][predict.condmedian]. It may be left out if the fit has one
#'   target.
#' @param ... Must be empty.
#' @returns `confint()`: a list of the matrices `lwr` and `upr`, shaped like
#'   [coef()]. `vcov()`: a matrix with a row and a column for each point.
#' @examples
#' year <- subset(bikes, date >= "2012-01-01")
#' fit <- condmedian(rentals ~ temperature, data = year, time = date, at = c(10, 25),
#'                   na.action = na.pass)
#' confint(fit, parm = c("h08", "h17"))
#' sqrt(diag(vcov(fit, at = 25)))
#' @export
confint.condmedian <- function(object, parm, level = 0.95,
                               band = c("pointwise", "simultaneous"), ...) {
  check_no_dots(...)
  fit <- as_current_format(object, "object")
  keep <- seq_along(fit$layout$cells)
  if (!missing(parm)) {
    keep <- find_columns(parm, fit$layout$points %||% as.character(keep), "parm")
  }
  limits <- predict(fit, fit$at, interval = "confidence", level = level,
                    band = band)
  lapply(limits[c("lwr", "upr")], function(curves) curves[, keep, drop = FALSE])
}

#' @rdname confint.condmedian
#' @export
vcov.condmedian <- function(object, at = object$at, ...) {
  check_no_dots(...)
  fit <- fit_for_data(as_current_format(object, "object"), at)
  target <- one_target(at, fit)
  points <- length(fit$layout$cells)
  check_memory(2 * points^2,
               paste("A", points, "x", points, "covariance from `vcov()`"))
  errors <- errors_at(fit, target)(matrix = TRUE)
  if (any(abs(log10(errors$se[errors$se > 0])) > 150, na.rm = TRUE)) {
    fail("The squares of {.arg y} are outside the range of a double: use
          {.code se.fit} in {.fn predict}, or rescale {.arg y}.")
  }
  covariance <- if (errors$obstacle == 0) errors$matrix else NA_real_
  matrix(covariance, points, points, dimnames = list(fit$layout$points, fit$layout$points))
}

# Those of `se.fit`, `lwr` and `upr` that are asked for, each shaped like `curves`.
uncertainty_of <- function(fit, targets, curves, se.fit, interval, level, band) {
  predicted <- if (interval == "prediction") prediction_limits(fit, targets, curves, level, band)
  if (!se.fit && interval != "confidence") {
    return(as.list(predicted))
  }
  errors <- errors_at(fit, targets)
  parts <- c(if (se.fit) list(se.fit = same_shape(errors()$se, curves)),
             if (interval == "confidence") confidence_limits(errors, curves, level, band),
             predicted)
  warn_about_seldom(parts[[1]], curves)
  parts
}

# Warns of single points that have a curve but no limits.
warn_about_seldom <- function(limits, curves) {
  seldom <- sum((is.na(limits) & !is.na(curves))[rowSums(!is.na(limits)) > 0, ])
  if (seldom > 0) {
    caution("No standard error or interval at {seldom} point{?s} that too few rows or clusters
             nearby observe.")
  }
}

band_draws <- 4000 # the level is then met to a third of a percent
band_rank <- 128 # of the covariance that they are drawn from; more would change no quantile by 1%

band_normals <- function() with_seed(1, matrix(stats::rnorm(band_draws * band_rank), band_draws))

confidence_limits <- function(errors_for, curves, level, band) {
  errors <- errors_for(corrected = TRUE, level, if (band == "simultaneous") band_normals())
  limits_from(errors, curves, level, band, errors$largest[, 1])
}

# `largest` is the simulated quantile of the largest standardized error.
limits_from <- function(errors, curves, level, band, largest) {
  tail <- (1 - level) / 2
  if (band == "simultaneous") {
    # With under ten draws beyond the quantile, Bonferroni's bound is more accurate.
    tail <- if ((1 - level) * band_draws >= 10) {
      pmin(tail, stats::pnorm(-largest))
    } else {
      tail / pmax(rowSums(errors$se > 0, na.rm = TRUE), 1)
    }
  }
  margin <- -stats::qt(tail, errors$df) * errors$se
  ends <- errors$bounds %||% c(-Inf, Inf)
  list(lwr = pmax(pmin(curves, errors$centre - margin), ends[1]),
       upr = pmin(pmax(curves, errors$centre + margin), ends[2]))
}
