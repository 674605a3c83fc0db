# The front end for data in memory.

#' Conditional geometric median of curves
#'
#' @description
#' Estimates the typical curve at chosen values of a covariate. Each row of the data holds one
#' curve, measured at the same *points* as the others. The chosen covariate values are the
#' *targets*.
#'
#' The typical curve is a *geometric median*: the curve with the least mean distance to the observed
#' curves. A kernel gives more weight to the rows near the target. Unlike a kernel mean, the default
#' fit withstands outlying curves that hold up to half of that weight.
#'
#' @details
#' With three or more numeric covariates, [`smoother = "spline"`][condmedian-spline] usually
#' predicts better.
#'
#' A default call is deterministic and leaves `.Random.seed` alone. [condmedian-algorithms]
#' describes the methods and the bandwidth search.
#'
#' @section Dependent rows:
#' Give `cluster` if rows belong together, such as many days of one home. Give `time` if they form a
#' series. You may give both.
#'
#' Such rows hold less information than independent ones. If you do not declare them, intervals are
#' too narrow, and cross-validation can choose far too small a bandwidth. [summary()] and the
#' intervals tell you when rows are clearly alike and neither argument was given. They miss a weak
#' likeness, such as a correlation of 0.1, which can still mislead cross-validation.
#'
#' Neither argument changes a kernel's estimate at a given bandwidth. A [spline][condmedian-spline]
#' gets terms for them, as a mixed model would.
#'
#' @section Curves with gaps:
#' Use `na.action = na.pass` to keep curves with missing points. The fit learns how a curve's points
#' move together, and [fills each gap][condmedian-algorithms] from the points that were seen. A
#' curve counts for less, the more of it stays unknown. Intervals allow for the filling in.
#'
#' Whether a reading is missing may depend on the covariates and on the curve's other readings, as
#' when patients leave a trial after a high one. It **must not depend on the missing reading
#' itself**. A meter that fails at high load breaks this assumption, and so does a gap that means
#' zero.
#'
#' * All groups and covariate values share one pattern of how points move together. Where theirs
#'   differ much, the correction for dropping out is only partial.
#' * Filling is a linear regression on the points that were seen. It extrapolates where no curve
#'   like this one has the point, and can then be far wrong, as when only holidays keep their
#'   afternoons. Limits allow for that only in part: `vignette("performance")` has figures.
#' * A point that no nearby curve observes has no limits, with a warning. A kernel's curve is `NA`
#'   there, and a spline's is extrapolated from other rows.
#' * Curves are not smoothed from point to point. If most points are missing, a message shows how to
#'   fit the single readings instead.
#' * Rows with no point at all, or with a missing covariate, are dropped.
#'
#' **Some fits do not fill gaps.** They take a curve's distance over the points it has, rescaled to
#' the whole grid. That is right only if gaps are completely random given the covariates. It is also
#' noisier, and in a small sample a curve with very few points can decide them. These fits are:
#'
#' * streams, shards, and fits that were continued or merged;
#' * fits saved by version 0.3.0 or earlier;
#' * recursions that you schedule, by `"robbins_monro"`, [step_power()], [bw_power()], `passes` or
#'   `starts`; and those with `se = TRUE` and `keep_data = FALSE`.
#'
#' `print()` says whether a fit's gaps are filled.
#'
#' @section Curves from other packages:
#' `y`, or a formula's left-hand side, may be a `tf` vector, or an `fdata`, `fds`
#' or `funData` object, and brings its own grid. An `fd` object is evaluated on
#' `grid`, by default at 101 points or two for each basis function. Irregular
#' `tf` and `irregFunData` curves are put on a grid as by [pivot_curves()].
#'
#' @section Classes of columns:
#' These rules hold wherever data enter the package.
#'
#' * `integer64` and `haven_labelled` columns are read as their values. SPSS's missing codes become
#'   `NA`.
#' * A `difftime`, `hms` or `units` column keeps the unit it had when the fit first saw it. Later
#'   data are converted to that unit, and plain numbers are taken to be in it.
#' * Any other class must convert with [as.double()], or the error names it.
#'
#' @param y Numeric matrix or data frame with a curve in each row, or a list of
#'   curves of equal length. A double matrix is never copied. The curves of
#'   several other packages work too, and [pivot_curves()] reshapes long tables.
#' @param x The covariate of each row: a vector of numbers, dates, date-times or durations. For
#'   several covariates, a data frame or matrix. A logical, text or factor covariate defines
#'   *groups*, and a kernel fits each group separately. See [cyclic()] for a periodic covariate.
#' @param at The covariate values to estimate at, of the same type as `x`: a vector, or a data frame
#'   with a column for each covariate. If you leave the groups out, the values are repeated for each
#'   group.
#'
#'   The default is the 10, 25, 50, 75 and 90% quantiles of the first numeric covariate, with any
#'   others at their medians. These are repeated for each group (for a spline, the 12 commonest). If
#'   they fall outside a group's range, that group uses its own quantiles or median. A number that
#'   never has its median at such a value, as a daily maximum on a hot day, follows the first.
#' @param method String. `"static"` finds the exact minimizer. `"averaged"` updates an estimate row
#'   by row and averages the results. It is nearly as accurate, and reads large data only once.
#'   `"robbins_monro"` is the last of those updates, which is noisier.
#' @param bandwidth String or numeric: the width of the kernel. `"cv"` chooses it by
#'   cross-validation, and `"rule"` by Silverman's rule of thumb. Both widen it where rows are
#'   sparse.
#'
#'   To set it yourself, give a positive number for each numeric covariate, a `difftime`, or
#'   [bw_power()]. That is used as given. It is the standard deviation of the Gaussian kernel, and
#'   the half-width of the others. A number is in days for a Date, and in seconds for a date-time.
#' @param kernel String: `"gaussian"` (cut off at nine standard deviations),
#'   `"epanechnikov"`, `"biweight"`, `"tricube"`, `"triangular"` or `"uniform"`.
#' @param degree Number: 0 for a local constant fit, or 1 for a local linear one. A line has less
#'   bias at the edge of the data, and where they are uneven. But if you set the bandwidth, an
#'   outlier whose covariate lies beyond the others' can tilt it.
#' @param weights Non-negative numeric vector with a weight for each row, or
#'   `NULL`. With a formula, it is looked up in `data` first. A row whose weight
#'   is missing follows `na.action`.
#' @param grid Vector of numbers, dates or durations that says where the curves are sampled. `NULL`
#'   uses the curves' own grid, if they have one. It labels the plots. On an uneven grid, each point
#'   is weighted by the width of its cell, so that distance is the \eqn{L^2} norm. A
#'   [hole][condmedian-algorithms] in an otherwise even grid adds no weight.
#' @param step [step_auto()] or [step_power()], for the recursive methods.
#' @param na.action `na.omit`, `na.exclude` or `na.fail`, as in [lm()], or
#'   `na.pass` to keep curves with gaps.
#' @param control A list from [condmedian_control()].
#' @param formula Formula with a matrix, or `cbind()` of columns, on the left
#'   and covariates on the right, or 1 for none.
#' @param data Data frame in which to look up the formula's variables.
#' @param subset Logical or index vector of the rows to use, as in [lm()].
#'   [partial_fit()] applies a condition on the columns to later chunks too.
#' @param cluster Vector with a value for each row, or `NULL`. Rows that share a
#'   value, such as the days of one home, may depend on each other in any way.
#' @param time Vector of numbers, dates, date-times or durations with a value for
#'   each row, or `NULL`. Rows close in time may depend on each other. Ties,
#'   holes and any order are allowed. With a formula, `cluster` and `time` are looked up in `data`
#'   first, and may be written as `~ home` or `"home"`.
#' @param smoother String: `"kernel"`, or `"spline"` for [many covariates][condmedian-spline].
#'   A spline refuses `method`, `bandwidth`, `kernel`, `degree` and `step`.
#' @param interactions Logical. Whether a spline has an effect for each pair of covariates, beyond
#'   those that the formula writes or subtracts.
#' @param ... With a formula, the arguments from `at` onward, by name.
#' @returns A list of class `"condmedian"`, which [saveRDS()] keeps whole. Use
#'   [coef()], [predict()][predict.condmedian], [plot()][plot.condmedian]
#'   and [tidy()][tidy.condmedian] on it. As for [lm()], there are also [weights()],
#'   [model.frame()], [terms()] if it has a formula, and [update()] until it is
#'   continued or merged. These elements are public:
#'   * `at`: the targets; a data frame if there are several covariates.
#'   * `bandwidth`: for each numeric covariate, the last bandwidth used; `NA` for a spline.
#'   * `widening`: for each target, the factor by which an automatic bandwidth was widened;
#'     usually 1. Widening stops one row or cluster from deciding the curve.
#'   * `converged`: for each target, `FALSE` if its window is empty or the
#'     static solver ran out of iterations.
#'   * `n_effective`: for each target, how many equally weighted rows would tell as much. For a
#'     kernel it is \eqn{(\sum w)^2 / \sum w^2} of the rows' weights \eqn{w}.
#'   * `format_version`: later releases read every earlier format.
#' @seealso [geometric_median()] without a covariate, and
#'   [condmedian_stream()] for data that do not fit in memory.
#' @examples
#' fit <- condmedian(rentals ~ temperature, data = bikes, na.action = na.pass)
#' fit
#' coef(fit)[, c("h08", "h17")]
#' plot(fit)
#'
#' # One local linear fit for working days, and one for days off
#' update(fit, . ~ . + working_day, at = c(5, 25), degree = 1)
#'
#' # A matrix and a vector
#' condmedian(bikes$rentals, bikes$humidity, at = 60, method = "static")
#' @export
condmedian <- function(y, ...) {
  if ("formula" %in% ...names()) UseMethod("condmedian", ~.) else UseMethod("condmedian")
}

#' @rdname condmedian
#' @export
condmedian.default <- function(y, x, at = NULL,
                               method = c("averaged", "robbins_monro",
                                          "static"),
                               bandwidth = "cv", kernel = "gaussian",
                               degree = 0, weights = NULL, grid = NULL,
                               step = step_auto(), na.action = na.omit,
                               control = condmedian_control(), ..., cluster = NULL,
                               time = NULL, smoother = c("kernel", "spline"),
                               interactions = TRUE) {
  check_known_dots(NULL, ...)
  rlang::check_required(y)
  if (missing(x)) {
    fail(c("{.arg x} is missing.",
           i = "Without a covariate, use {.code y ~ 1} or {.fn geometric_median}."))
  }
  if (inherits(x, "formula")) fail("A formula must come first, or be named {.arg formula}.")
  call <- match.call()
  settings <- given_settings(call, environment())
  frame <- new_frame(y, x, weights, row_argument(cluster, "cluster"), row_argument(time, "time"),
                     new_layout(name_of(call$y, "y"), name_of(call$x, "x")))
  fit_in_memory(frame, settings, call)
}

#' @rdname condmedian
#' @export
condmedian.formula <- function(formula, data = NULL, subset, weights, ..., cluster = NULL,
                               time = NULL, smoother = c("kernel", "spline"),
                               interactions = TRUE) {
  call <- match.call()
  calls <- lapply(rlang::set_names(c("subset", row_arguments)), row_call, call, environment(),
                  formula)
  settings <- given_settings(call, environment(), list(...))
  fit_in_memory(evaluate_formula(formula, data, calls$subset, calls[-1], settings$grid), settings,
                call)
}

# The settings from a method's `dots`, and from those arguments in its `env` that the `call` gave. A
# smoother thus sees only what was asked for, and can refuse what is not its own.
given_settings <- function(call, env, dots = list()) {
  names <- setdiff(c(names(formals(new_settings)), smoother_arguments()), c("...", names(dots)))
  do.call(new_settings, c(dots, mget(intersect(names(call), names), env)), quote = TRUE)
}

fit_in_memory <- function(frame, settings, call) {
  layout <- with_fields(frame$layout, axis = name_of(call[["grid"]], NULL))
  first <- read_first(with_fields(frame, layout = layout), settings)
  check_rows(first$input, settings$na_rule)
  fit <- with_progress("Fitting", start_fit(first, settings$smoother))
  note_sparse_curves(first$input)
  call[[1]] <- quote(condmedian::condmedian)
  warn_about_fit(with_fields(fit, call = if (is.null(fit$input)) without_data(call) else call))
}
