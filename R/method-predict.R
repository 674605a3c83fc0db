# The generics of stats that read a fit: its curves, and how it was made.

#' Curves from a fit
#'
#' @description
#' * `coef()` gives the curves at the fit's targets, the values in `at`.
#' * `predict()` gives the curves at any covariate values, with intervals if you ask.
#' * `fitted()` gives the fitted curve for each row of the data.
#' * `residuals()` gives each row's curve minus its fitted curve.
#'
#' @details
#' Medians do not add up. On skewed data their sum falls short of the total by 5% or more, so use
#' [compare_totals()] for a total or a saving. For the days just after the fit's own,
#' [forecast()][forecast.condmedian] has less error, and bands that hold as the series drifts.
#'
#' A spline predicts from its model. A kernel fit that kept its data is fitted anew at each value. A
#' kernel fit without its data interpolates linearly between its targets. Outside them it gives
#' `NA`, with a warning.
#'
#' On large data, a kernel's `fitted()` interpolates too. It does so when rows times distinct
#' covariate values times points exceeds \eqn{2 \times 10^9}{2e9}. The fits that it interpolates are
#' half of the kernel's standard deviation apart, or up to three quarters with several numeric
#' covariates.
#'
#' @section Prediction bands:
#' A prediction band says where a new curve will fall. Its width varies with the covariates and
#' along the curve, and may differ above and below the median. It needs a fit that kept its data.
#'
#' A pointwise band holds a share `level` of the points, and leaves equal shares above and below. A
#' simultaneous band holds that share of whole curves. This is true on average over curves like the
#' fitted ones. It is nearly true at each covariate value where rows are plentiful.
#'
#' * Outliers count as curves. If their share of the data is over `1 - level`, the band widens to
#'   take them in.
#' * Ties make a band hold more than `level`. Where very many curves are equal, such as dry days, a
#'   simultaneous band holds `level` of the other curves too.
#' * With fewer than about 100 curves, a band is wider than it need be.
#' * Beyond the range of the covariates, a band does not allow for the error of extrapolating.
#' * A band is for whole curves, also where the fitted ones have gaps. [complete_curves()] gives
#'   narrower limits for a curve that is partly known.
#' * With fewer than `level / (1 - level)` effective rows, the limits are `NA`.
#'
#' The limits are kept within these bounds:
#'
#' * They are no further from the median than the largest residual.
#' * They are no further outside the range of the readings than the width of that range.
#' * They are not negative if no reading is.
#' * They do not pass a floor or a cap. The least reading is a floor if more than
#'   \eqn{\sqrt{n}}{sqrt(n)} of the \eqn{n} rows reach it, and the greatest is a cap likewise.
#'
#' The band is built from held-out residuals: each row is compared with a fit that left it out,
#' along with its `cluster` or block of `time`. A [model of their size][condmedian-algorithms] gives
#' the band its shape. That shape is then scaled until it holds `level` of them.
#'
#' @inheritSection confint.condmedian Standard errors and intervals
#' @param object A fit from [condmedian()].
#' @param newdata Covariate values, of the same type as in the fit: a vector, or
#'   a data frame whose columns are matched by name. For a term such as `log(x)`,
#'   a data frame holds `x` and a vector holds the logarithms. Groups must be given
#'   too, except a [spline's cluster variable][condmedian-spline]. Without `newdata`, the rows of
#'   the data.
#' @param se.fit Logical. Whether to return standard errors.
#' @param interval String: `"none"`; `"confidence"`, for the median; or
#'   `"prediction"`, for a new curve.
#' @param level Number between 0 and 1: the level of the interval.
#' @param band String: `"pointwise"` covers each point with probability `level`,
#'   and `"simultaneous"` the whole curve at once.
#' @param ... Must be empty for `predict()`, `fitted()` and `residuals()`.
#' @returns A matrix with a row for each target, value or row, and a column for
#'   each point. With `se.fit` or `interval`, a list of such matrices: `fit`,
#'   then `se.fit`, then `lwr` and `upr`. If the fit dropped rows, the others are named as by
#'   [lm()]. `nobs()` counts the rows of positive weight.
#' @examples
#' year <- subset(bikes, date >= "2012-01-01")
#' fit <- condmedian(rentals ~ temperature, data = year, time = date, na.action = na.pass)
#' predict(fit, c(0, 15, 30))[, 8:10]
#' limits <- predict(fit, data.frame(temperature = 20), interval = "confidence")
#' rbind(limits$lwr, limits$upr)[, 8:10]
#' band <- predict(fit, 20, interval = "prediction", level = 0.9)
#' rbind(band$lwr, band$upr)[, 8:10]
#' dim(residuals(fit))
#' @export
predict.condmedian <- function(object, newdata = NULL, se.fit = FALSE,
                               interval = c("none", "confidence", "prediction"), level = 0.95,
                               band = c("pointwise", "simultaneous"), ...) {
  check_no_dots(...)
  fit <- fit_for_data(as_current_format(object, "object"), newdata)
  check_flag(se.fit, "se.fit")
  interval <- check_choice(interval, c("none", "confidence", "prediction"), "interval")
  level <- check_level(level)
  band <- check_choice(band, c("pointwise", "simultaneous"), "band")

  if (is.null(newdata)) {
    curves <- fitted(fit)
    targets <- stats::naresid(fit$na.action, fit$input$x)
  } else {
    targets <- encode_newdata(newdata, fit$layout, "newdata")
    curves <- curves_at(fit, targets)
  }
  parts <- uncertainty_of(fit, targets, curves, se.fit, interval, level, band)
  if (length(parts) == 0) curves else c(list(fit = curves), parts)
}

#' @rdname predict.condmedian
#' @export
coef.condmedian <- function(object, ...) {
  as_current_format(object, "object")$coefficients
}

#' @rdname predict.condmedian
#' @export
fitted.condmedian <- function(object, ...) {
  check_no_dots(...)
  fit <- as_current_format(object, "object")
  by_data_row(fitted_curves(fit, "`fitted()`"), fit)
}

#' @rdname predict.condmedian
#' @export
residuals.condmedian <- function(object, ...) {
  check_no_dots(...)
  fit <- as_current_format(object, "object")
  curves <- fitted_curves(fit, "`residuals()`")
  by_data_row(unname(input_curves(fit$input)) - curves, fit)
}

#' @rdname predict.condmedian
#' @export
nobs.condmedian <- function(object, ...) {
  n <- as_current_format(object, "object")$tally$n
  if (n <= .Machine$integer.max) as.integer(n) else n
}

#' @export
formula.condmedian <- function(x, ...) stats::formula(terms.condmedian(x))

#' @export
update.condmedian <- function(object, formula., ...) { # nolint: object_name_linter.
  if (is.null(as_current_format(object, "object")$call)) {
    fail("{.arg object} was continued or merged, so no one call can make it again.")
  }
  if (missing(formula.)) {
    return(NextMethod())
  }
  call <- match.call()
  call[[1]] <- quote(stats::update.default)
  call$object <- object
  call$object$call$formula <- updated_formula(stats::formula(object), formula.)
  call$formula. <- NULL
  eval(call, parent.frame())
}

#' @export
terms.condmedian <- function(x, ...) {
  as_current_format(x, "x")$layout$terms %||% fail("{.arg x} was not fitted with a formula.")
}

#' @export
weights.condmedian <- function(object, ...) {
  fit <- as_current_format(object, "object")
  if (fit$tally$weighted) {
    stats::naresid(fit$na.action, kept_input(fit, "`weights()`")$weights * fit$tally$weight_unit)
  }
}

#' @export
model.frame.condmedian <- function(formula, ...) {
  fit <- as_current_format(formula, "formula")
  if (...length() > 0) {
    return(model.frame(terms(fit), ...))
  }
  input <- kept_input(fit, "`model.frame()`")
  columns <- c(rlang::set_names(list(input_curves(input)), fit$layout$response),
               decode(input$x, fit$layout$schema))
  if (fit$tally$weighted) columns[["(weights)"]] <- input$weights * input$weight_unit
  rows <- frame_labels(input)
  structure(columns, row.names = if (is.null(rows)) row_numbers(input) else make.unique(rows),
            class = "data.frame", terms = fit$layout$terms, na.action = fit$na.action)
}
