# Standard errors and confidence limits.

#' Confidence limits and covariance
#'
#' `confint()` gives limits for the curves at the fit's targets, and `vcov()`
#' the covariance of the curve at one covariate value.
#' [predict()][predict.condmedian] gives limits and standard errors anywhere.
#'
#' @section Standard errors and intervals:
#' Standard errors come from the central limit theorem of Cardot, Cénac and
#' Zitt, through a sandwich estimate that needs no density. They measure the
#' sampling noise of the estimate, for independent rows, with `weights` taken as
#' sampling weights.
#'
#' A bandwidth that is best for estimation leaves a bias about as large as that
#' noise, so **intervals are corrected for bias**. Each is centred on a static
#' local quadratic fit at the same bandwidth, and uses that fit's own, larger,
#' standard error with a t quantile. It is therefore not symmetric about the
#' estimate; in the rare case that it would exclude the estimate, it is extended
#' to it. A simultaneous band takes its quantile from 4000 Gaussian curves,
#' drawn with a fixed seed that leaves `.Random.seed` alone.
#' `vignette("performance")` reports the measured coverage.
#'
#' A fit without its data has standard errors only under `se = TRUE` in
#' [condmedian_control()], and only at its targets. Its intervals are centred on
#' the estimate with no correction, so undersmooth: choose a bandwidth about
#' half the cross-validated one.
#'
#' There is no valid interval for `"robbins_monro"`, which is an error. Nor is
#' there one where the median is a mass point, where the curves lie on a line
#' (as single numbers do), or with fewer than ten effective rows. Those values
#' get `NA`, and a warning says why.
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
#' fit <- condmedian(rentals ~ temperature, data = bikes, at = c(10, 25),
#'                   na.action = na.pass)
#' confint(fit, parm = c("h08", "h17"))
#' sqrt(diag(vcov(fit, at = 25)))
#' @export
confint.condmedian <- function(object, parm, level = 0.95,
                               band = c("pointwise", "simultaneous"), ...) {
  check_no_dots(...)
  fit <- as_current_format(object, "object")
  keep <- seq_along(fit$spec$cells)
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
  fit <- as_current_format(object, "object")
  check_inference(fit)
  target <- encode_newdata(at, fit, "at")
  if (nrow(target) != 1 || anyNA(target)) {
    fail("{.arg at} must be one covariate value, not {nrow(target)} or NA.")
  }
  points <- length(fit$spec$cells)
  check_memory(2 * points^2,
               paste("A", points, "x", points, "covariance from `vcov()`"))
  covariance <- over_targets(fit, target, points^2, function(target) {
    sandwich <- estimate_sandwich(fit, target)
    if (abs(log10(sandwich$unit)) > 150) {
      fail("The squares of {.arg y} are outside the range of a double: use
            {.code se.fit} in {.fn predict}, or rescale {.arg y}.")
    }
    crossprod(sandwich$root) * sandwich$unit^2
  })
  matrix(covariance, points, dimnames = list(fit$layout$points, fit$layout$points))
}

# Why the fit has no standard errors at all, or NULL if it has.
inference_obstacle <- function(fit) {
  if (fit$spec$method == "robbins_monro") {
    c("There is no valid interval for {.code method = \"robbins_monro\"}: the
       central limit theorem is for the average.",
      i = "Use {.val averaged} or {.val static}.")
  } else if (is.null(fit$input) && !fit$spec$control$se) {
    c("Standard errors need the data, which this fit did not keep.",
      i = "Fit with {.code keep_data = TRUE} or {.code se = TRUE} in
           {.fn condmedian_control}. Merged local linear fits have none.")
  }
}

check_inference <- function(fit) {
  obstacle <- inference_obstacle(fit)
  if (!is.null(obstacle)) fail(obstacle)
}

# The sandwich of the estimate itself.
estimate_sandwich <- function(fit, target) {
  if (is.null(fit$input)) {
    return(online_sandwich(fit, target))
  }
  sandwich <- data_sandwich(fit, target, fit$spec$degree)
  if (fit$spec$method == "averaged") {
    sandwich$root <- sandwich$root * sqrt(recursion_variance(fit))
  }
  sandwich
}

# The variance of the average over that of the static fit at the last bandwidth.
# Earlier, wider windows lower it (the paper's 1 / (1 + h)); a burn-in raises it.
recursion_variance <- function(fit) {
  if ((fit$spec$control$passes %||% 1) > 1 && fit$spec$step$rule == "power") {
    return(1)
  }
  power <- 1 + fit$spec$smoothing$rate * sum(is_smooth(fit$spec$schema))
  burnt <- fit$spec$burn_in / fit$tally$rows
  (1 - burnt^power) / (power * (1 - burnt)^2)
}

# Calls `compute(target)` for each distinct row of `targets`, and returns the
# results as rows of `width` numbers; NA, with a warning, where there is none.
over_targets <- function(fit, targets, width, compute) {
  keys <- row_keys(targets)
  results <- matrix(NA_real_, nrow(targets), width)
  reasons <- character(nrow(targets))
  for (i in which(!duplicated(keys) & stats::complete.cases(targets))) {
    tryCatch(
      results[i, ] <- compute(targets[i, , drop = FALSE]),
      condmedian_no_sandwich = function(error) reasons[i] <<- error$message
    )
  }
  for (reason in setdiff(reasons, "")) {
    caution(paste0("No standard error or interval at
                    {.val {some(label_values(targets, fit$spec$schema)[reasons == reason])}}: ",
                   reason, "."))
  }
  results[match(keys, keys), , drop = FALSE]
}

# Those of `se.fit`, `lwr` and `upr` that are asked for, each shaped like `curves`.
uncertainty_of <- function(fit, targets, curves, se.fit, interval, level, band) {
  if (se.fit || interval != "none") check_inference(fit)
  c(list(), if (se.fit) list(se.fit = standard_errors(fit, targets, curves)),
    if (interval != "none") confidence_limits(fit, targets, curves, level, band))
}

standard_errors <- function(fit, targets, curves) {
  curves[] <- over_targets(fit, targets, ncol(curves), function(target) {
    sandwich <- estimate_sandwich(fit, target)
    sqrt(colSums(sandwich$root^2)) * sandwich$unit
  })
  curves
}

confidence_limits <- function(fit, targets, curves, level, band) {
  points <- seq_len(ncol(curves))
  limits <- over_targets(fit, targets, 2 * ncol(curves), function(target) {
    sandwich <- if (is.null(fit$input)) {
      online_sandwich(fit, target)
    } else {
      data_sandwich(fit, target, degree = 2)
    }
    errors <- sqrt(colSums(sandwich$root^2))
    tail <- (1 - level) / 2
    if (band == "simultaneous") {
      tail <- min(tail, simultaneous_tail(sandwich$root, errors, level))
    }
    margin <- -stats::qt(tail, sandwich$df) * errors * sandwich$unit
    c(sandwich$centre - margin, sandwich$centre + margin)
  })
  list(lwr = pmin(curves, limits[, points]), upr = pmax(curves, limits[, -points]))
}

# The normal tail probability of the `level` quantile of the largest
# standardized error along the curve.
simultaneous_tail <- function(root, errors, level, draws = 4000) {
  varying <- which(errors > 0)
  if ((1 - level) * draws < 10) {
    # Too far out to simulate; Bonferroni's bound is close there.
    return((1 - level) / 2 / length(varying))
  }
  root <- root[, varying, drop = FALSE] / rep(errors[varying], each = nrow(root))
  largest <- with_seed(1, replicate(draws / 200, {
    paths <- abs(matrix(stats::rnorm(200 * nrow(root)), 200) %*% root)
    paths[cbind(1:200, max.col(paths, "first"))]
  }))
  stats::pnorm(-stats::quantile(largest, level, names = FALSE))
}
