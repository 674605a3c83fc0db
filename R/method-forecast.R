# Forecasts the rows that come after a fit's own, from the earlier curves of their series.

#' Forecast the curves that follow
#'
#' @description
#' [predict()][predict.condmedian] says what is typical for some covariates. A forecast also uses
#' what has happened lately: if the last days were high for their weather, tomorrow will be too.
#'
#' A row's forecast uses its covariates and all the earlier curves of its series, in the fit and in
#' `newdata`. It never uses the row's own curve. So rows with curves give an honest backtest, and
#' rows without give a forecast some steps ahead. Each `cluster` of the fit is a series.
#'
#' @details
#' The forecast is the fit's median plus an expected residual. That is a weighted sum of the last
#' residual, two running medians of them, and one for each step of a cycle, such as each day of the
#' week. Each series learns its own weights as it goes. Where residuals have no memory the weights
#' stay near zero, and the forecast near the median.
#'
#' One absurd curve is all but ignored. A shift that lasts is followed within about a week of steps.
#' Days may be missing, curves may have gaps, and rows may come in any order.
#'
#' A *step* is the usual time between two rows of a series in the fit. Rows of one series that
#' share a time do not see each other, and count as their mean. A row of the fit with weight zero
#' counts as missing, and other weights play no part.
#'
#' @section Bands:
#' A series' band starts as the fit's [prediction band][predict.condmedian], and then follows the
#' size of its errors and the share that it has missed. So it holds `level` in the long run, also
#' where the series drifts from the fit. It takes a few weeks of steps to catch up with a sudden
#' change in the noise, and longer at points that never varied in the fit. A pointwise band leaves
#' equal shares above and below.
#'
#' A band widens with each step that has no curve, for up to 100 steps. It widens too little for a
#' series of under a few months, which has yet to show how long its errors last. It takes the
#' covariates as known: the error of a weather forecast is not in it, unless the earlier rows had
#' such errors too.
#'
#' No value passes a floor or a cap of the fit's readings, or zero if none is negative, until a
#' reading of the series has.
#'
#' @param object,x A fit from [condmedian()] that has `time`, and kept its data. For the other
#'   functions, the result of `forecast()`.
#' @param newdata A data frame with the covariates, the fit's `time` and any `cluster`, and perhaps
#'   the curves; or `list(y = , x = )`. Each row must come after the fit's last of its series.
#' @param level Number between 0 and 1: the level of the band.
#' @param band String: `"pointwise"` holds a share `level` of the points, and `"simultaneous"` that
#'   share of whole curves.
#' @param period Whole number: the steps in a cycle, or 1 for none. `NULL` takes the cycle that the
#'   fit's residuals show, of up to 100 steps. If they show none, hours get 24, days 7
#'   and months 12; and plain whole numbers 7. Give it if you know it and have under six cycles.
#' @param cluster,time Vectors with a value for each row, looked up in `newdata` first. They are
#'   needed only if `newdata` has neither the columns that the fit took them from, nor columns of
#'   these names.
#' @param ... Must be empty, but for `plot()`, which hands `rows` to `autoplot()`.
#' @returns A list of class `condmedian_forecast`.
#'   * `fit`, `lwr`, `upr`: matrices with a row for each row of `newdata`. A row that lacks a
#'     covariate, its time or its cluster is `NA`.
#'   * `observed`: the curves of `newdata`, likewise.
#'   * `ahead`: for each row, how many steps it is after the last curve of its series, or `NA` if
#'     there is none.
#'   * `level`, `band` and `period`.
#'
#'   `print()` shows how a backtest went. A curve's error there is its root mean square. `tidy()`
#'   gives a row for each curve and point.
#' @seealso `vignette("daily-job")`; [complete_curves()] for the rest of a curve that has begun;
#'   [compare_totals()] for sums.
#' @examples
#' fit <- condmedian(rentals ~ temperature + working_day, data = subset(bikes, date < "2012-09-01"),
#'                   time = date, na.action = na.pass)
#' later <- subset(bikes, date >= "2012-09-01" & date < "2012-10-15")
#' forecast(fit, later, level = 0.9)
#'
#' later$rentals[later$date >= "2012-10-12", ] <- NA
#' plot(forecast(fit, later, level = 0.9))
#' @export
forecast.condmedian <- function(object, newdata, level = 0.95,
                                band = c("pointwise", "simultaneous"), period = NULL,
                                cluster = NULL, time = NULL, ...) {
  check_no_dots(..., .advice = function(unknown) {
    if ("h" %in% unknown) "Give a row of {.arg newdata} for each step ahead, with its covariates."
  })
  fit <- as_current_format(object, "object")
  level <- check_level(level)
  band <- check_choice(band, c("pointwise", "simultaneous"), "band")
  if (!is.null(period)) check_count(period, "period", most = 1e4)
  own <- kept_input(fit, "`forecast()`")
  if (is.null(own$time)) {
    fail(c("{.arg object} was fitted without {.arg time}, so its rows have no order.",
           i = "Fit it again with the column of dates as {.arg time}."))
  }
  if (missing(newdata)) fail("{.arg newdata} must give the rows to forecast.")
  new <- new_rows(newdata, fit$layout, own, rlang::enquos(cluster = cluster, time = time))
  check_curve_memory(2 * new$input$n, own$cells, "`forecast()`")
  step <- step_length(series_of(own), own$time)
  spread_of(fit, "`forecast()`")
  period <- period %||% period_of(fit, step)
  places <- place_in_series(own, new, step, fit$layout)
  found <- with_progress("Forecasting", forecast_rows(fit, new, places, level, band, period))
  curves <- lapply(c(found[c("fit", "lwr", "upr")], list(observed = as.matrix(new$y))),
                   `dimnames<-`, list(new$names, fit$layout$points))
  structure(c(curves, list(ahead = found$ahead, level = level, band = band, period = period,
                           cluster = new$input$cluster, time = new$input$time, step = step,
                           targets = new$x, layout = fit$layout)),
            class = "condmedian_forecast")
}

#' @importFrom generics forecast
#' @export
generics::forecast

#' @rdname forecast.condmedian
#' @export
print.condmedian_forecast <- function(x, ...) {
  series <- if (nlevels(x$cluster) > 1) paste(" in", nlevels(x$cluster), "series")
  cat("Forecasts of ", x$layout$response, " for ", format_count(nrow(x$fit)), " row",
      if (nrow(x$fit) != 1) "s", series, ", with ", 100 * x$level, "% ", x$band,
      " bands and a period of ", x$period, "\n", sep = "")
  errors <- sqrt(rowMeans((x$observed - x$fit)^2, na.rm = TRUE))
  tested <- !is.na(errors)
  if (any(tested)) {
    outside <- (x$observed < x$lwr | x$observed > x$upr)[tested, , drop = FALSE]
    whole <- x$band == "simultaneous"
    held <- 1 - mean(if (whole) row_maxima(outside) else outside, na.rm = TRUE)
    cat("Against ", format_count(sum(tested)), " with curves: the mean error is ",
        format(mean(errors[tested]), digits = 3), if (is.finite(held)) {
          paste0(", and the bands hold ", round(100 * held, 1), "% of ",
                 if (whole) "curves" else "points")
        }, "\n", sep = "")
  }
  rows <- utils::tail(order(x$time, na.last = FALSE), 6)
  means <- lapply(x[c("fit", "lwr", "upr", "observed")], function(curves) {
    means <- rowMeans(curves[rows, , drop = FALSE], na.rm = TRUE)
    signif(replace(means, is.nan(means), NA), 4)
  })
  cat("\nThe last rows, averaged over their points:\n")
  print(list2DF(c(lapply(forecast_columns(x), `[`, rows), means)), row.names = FALSE)
  invisible(x)
}

#' @rdname forecast.condmedian
#' @export
tidy.condmedian_forecast <- function(x, ...) {
  long_table(x$layout, x$targets,
             list(estimate = x$fit, conf.low = x$lwr, conf.high = x$upr, observed = x$observed),
             c(list(.row = seq_along(x$time)), forecast_columns(x)))
}

forecast_columns <- function(x) {
  c(x["cluster"][!is.null(x$cluster)], list(time = decode_time(x$time, x$layout), ahead = x$ahead))
}

# The follower takes the residuals from the fit itself, for a new row's are from that too.
forecast_rows <- function(fit, new, places, level, band, period) {
  spread <- spread_of(fit, NULL)
  found <- band_calibration(fit, level, band)
  # Ties can leave a side no width, which no running factor would bring back.
  if (band == "pointwise") found$ends <- pmax(found$ends, stats::qnorm((1 + level) / 2) / 2)
  points <- length(fit$input$cells)
  scatter <- if (fit$input$gaps || any(new$readings %% points > 0)) scatter_of(fit, FALSE)
  stretch <- function(input, fitted, places) {
    x <- in_classes(input$x, spread$classes)
    c(with_scatter(new_residuals(input, fitted), scatter), places,
      list(scales = scales_at(spread$scales, x), sides = side_scales(found$sides, spread, x),
           multipliers = band_multipliers(found, x)))
  }
  follow_series(stretch(fit$input, row_curves(fit), places$own),
                stretch(new$input, row_curves(fit, new$input$x), places$new),
                list(period = period, misses = found$misses, whole = band == "simultaneous",
                     farthest = found$farthest, floor = spread$bounds[1], cap = spread$bounds[2]))
}
