# The help page on the spline smoother.

#' Many covariates: the spline smoother
#'
#' @description
#' A kernel needs rows near the target in every covariate at once, so it suits one or two
#' covariates. With more, give [condmedian()] `smoother = "spline"`. Like the kernel, the spline
#' withstands outlying curves.
#'
#' The spline is one model for all the rows. Its curve is a sum of *terms*: an effect of each
#' covariate, and an interaction for each pair of covariates.
#'
#' * Numbers and dates get smooth effects.
#' * [cyclic()] covariates get periodic effects.
#' * A *group* (a factor, text or logical covariate) gets an effect for each level. These are shrunk
#'   toward each other.
#'
#' The data choose how smooth each term is, and a term that does nothing fades out. [summary()]
#' lists the degrees of freedom of each.
#'
#' The result is an ordinary fit, with all the methods. It needs its rows in memory, so streams,
#' shards, [partial_fit()] and [merge_fits()] refuse it.
#'
#' @section Limits:
#' * A model has at most 2000 *features*, which are the columns of its design matrix. A number takes
#'   up to 32, and a group takes one for each level. A pair takes the product of its two counts, in
#'   which a number counts as at most 4.
#' * If the covariates alone need more features, the fit is refused. If there is room for only some
#'   pairs, those that best explain the residuals of a fit without pairs are kept.
#' * A level that no row has gives `NA`, with a warning.
#' * An effect is extrapolated for about a tenth of the data's range. Beyond that it is held
#'   constant, with a warning.
#' * If no row observes a point of the curve in some region of the covariates, it is filled in from
#'   the other regions. Its standard error there is larger, or missing.
#' * The curves are not held within the range of the data, so they can pass zero slightly.
#' * Confidence bands cover too little where an interaction is real but too faint to detect. They
#'   cover too much for a difference between close covariate values. `vignette("performance")` has
#'   the figures.
#'
#' @section Method:
#' **Criterion.** The fit minimizes the weighted sum of the rows' distances from their fitted
#' curves, plus a ridge penalty on each term.
#'
#' **Features.** A number's features are cosines over its range. Far values are first drawn in by an
#' inverse hyperbolic sine. A cyclic covariate has cosines and sines over its cycle. The \eqn{j}th
#' is divided by \eqn{j^{1.5}}{j^1.5}, so that the ridge penalizes roughness. A pair's features are
#' products of those of its two covariates.
#'
#' **Solver.** Each round weights the rows by one over their distances, as in Weiszfeld's iteration.
#' It solves one set of equations for all the points. It then updates each penalty by the rule of
#' Wood and Fasiolo (2017). Once the penalties settle, rounds go on until a step would lower the
#' mean distance by less than `tol` times the typical distance.
#'
#' **Dependent rows.** Under `cluster` or `time`, a term's penalty rises by as much as the
#' dependence inflates the variance of its coefficients. A cluster variable that is also a group in
#' the model has an effect of its own instead. Its rows are then taken to be independent.
#'
#' **Standard errors.** The curve at a target is in effect a weighted median of the rows. Standard
#' errors come from those weights and the [held-out residuals][condmedian-algorithms].
#'
#' **Intervals.** Penalties bias the curve, so intervals are centred on a second, less penalized
#' model. In it, no covariate's own term fades out. The bias that remains is estimated and removed,
#' and the width of the interval allows for that step.
#'
#' **Curves at one covariate value.** [quantile()][quantile.condmedian],
#' [prcomp()][prcomp.condmedian] and [k_medians()] need a sample of curves at one value. Of the
#' \eqn{n} rows, they take the \eqn{n^{0.8}}{n^0.8} whose fitted curves are most like the one there.
#' The sample is that curve plus each of those rows' held-out residuals.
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
