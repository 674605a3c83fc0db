# The help page on the spline smoother.

#' Many covariates: the spline smoother
#'
#' A kernel needs rows near the target in every covariate at once, which serves one or
#' two. With more, give [condmedian()] `smoother = "spline"`. It fits one model, in which
#' the curve is a sum of an effect of each covariate and of each pair. Like the kernel,
#' it withstands outlying curves.
#'
#' Numbers and dates get smooth effects, and [cyclic()] ones periodic effects. The levels of
#' a group get effects that are shrunk toward each other. The data choose how smooth each
#' term is, and one that does nothing fades out. [summary()] lists the degrees of freedom
#' that each was given.
#'
#' The result is an ordinary fit, with all the methods. It needs its rows in memory, so
#' streams, shards, [partial_fit()] and [merge_fits()] refuse it. [quantile()][quantile.condmedian],
#' [prcomp()][prcomp.condmedian] and [k_medians()] describe the curves at one covariate value.
#' For those, the \eqn{n^{0.8}}{n^0.8} rows whose fitted curves are most like the one there lend
#' it their residuals.
#'
#' @section Limits:
#' * A model has at most 2000 features. A number takes up to 32, a group one for each
#'   level, and a pair the product of its two parts, where a number takes 4. If all the pairs
#'   do not fit, those that explain most of an additive fit's residuals are kept. If the
#'   covariates alone do not, the fit is refused.
#' * A level that no row has gives `NA`, with a warning.
#' * From about a tenth of the data's range beyond their ends, an effect is held constant,
#'   with a warning.
#' * A point that no row observes in some region of the covariates is filled in from the
#'   other regions. Its standard error there is larger, or missing.
#' * The curves are not held within the range of the data, so they can pass zero slightly.
#' * Bands cover too little where a pair has an effect that is real but too faint to detect,
#'   and too much for a difference between close values. `vignette("performance")` has
#'   the figures.
#'
#' @section Method:
#' The fit minimizes the weighted sum of the rows' distances from their curves, plus a
#' ridge penalty on each term. A number's features are cosines over its range, or cosines
#' and sines over its cycle, and the \eqn{j}th is divided by \eqn{j^{1.5}}{j^1.5}, so that the ridge
#' penalizes roughness. Far values are first drawn in by an inverse hyperbolic sine. A
#' pair's features are products.
#'
#' Each round weighs the rows by one over their distances, as in Weiszfeld's iteration,
#' and solves one set of equations for all the points. It also updates each penalty by the
#' rule of Wood and Fasiolo (2017). Under `cluster` or `time`, a term's penalty rises by as
#' much as the dependence inflates the variance of its coefficients. A cluster that is also
#' a group has an effect of its own instead, and its rows are then taken to be independent.
#' Once the penalties settle, rounds go on until a step would lower the mean distance by
#' less than `tol` typical distances.
#'
#' The curve at a target is in effect a weighted median of the rows, and standard errors
#' come from those weights and the [held-out residuals][condmedian-algorithms]. Intervals are
#' centred on a relaxed model, in which every covariate keeps a term of its own. What its
#' penalties took off the curve is estimated and added back, and the width allows for that.
#'
#' @references Wood, S. N. and Fasiolo, M. (2017). A generalized Fellner-Schall method for
#'   smoothing parameter optimization. *Biometrics*, 73.
#' @examples
#' fit <- condmedian(rentals ~ temperature + humidity + date + working_day, data = bikes,
#'                   time = date, na.action = na.pass, smoother = "spline")
#' summary(fit)$terms
#' predict(fit, bikes[500, ], interval = "confidence")$upr
#' @name condmedian-spline
NULL
