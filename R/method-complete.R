# Fills the gaps of curves from their covariates and their other points.

#' Fill in the missing points of curves
#'
#' Gives each missing point the value that is expected from the curve's covariates and from the
#' points that it has. Given the morning, that is the rest of the day. Points that were seen are
#' unchanged.
#'
#' A curve starts from the fit's median for its covariates. Its readings then move that median as
#' the fit's own curves move: if a high morning goes with a high afternoon, so it will here. A curve
#' with no reading gets the median.
#'
#' One wild reading does not spoil the rest: it counts for less, the further it is from what the
#' others predict. No value is filled in beyond the [bounds of a prediction
#' band][predict.condmedian], such as zero.
#'
#' Filled-in values vary less than readings do, so do not analyse them as data. To fit curves with
#' gaps, use `na.action = na.pass` in [condmedian()].
#'
#' @section Intervals:
#' An interval is for a single point. It narrows as more of the curve is seen, and is wider where
#' the readings so far are more erratic. Its level comes from hiding readings of the fit's own rows
#' in a like pattern, and comparing them with what a model without those rows fills in.
#'
#' It holds for curves like those that had the point in the fit. It holds fewer points on later days
#' that have drifted from the fit, and for dropouts that are unlike all who stayed. A point that no
#' row of the curve's group observed has no limits, with a warning. For the fit's own rows, leave
#' `newdata` out: given as new ones, they get limits that are too narrow.
#'
#' @param fit A fit from [condmedian()] that kept its data, with at least ten rows. Its own curves
#'   need not have gaps.
#' @param newdata A data frame with the curves and the covariates, or `list(y = , x = )`. `NULL` is
#'   the fit's own rows.
#' @param interval String: `"none"` or `"prediction"`.
#' @param level Number between 0 and 1: the level of the interval.
#' @returns A matrix with a row for each curve. A gap stays `NA` if the row lacks a covariate, or if
#'   the fit has no value there. With `interval = "prediction"`, a list of such matrices: `fit`,
#'   `lwr` and `upr`. All three hold the reading where there is one.
#' @seealso [condmedian-algorithms] for the model.
#' @examples
#' year <- subset(bikes, date >= "2012-01-01")
#' fit <- condmedian(rentals ~ temperature + working_day, data = year[1:280, ],
#'                   na.action = na.pass)
#' today <- year[281, ]
#' today$rentals[, 11:24] <- NA
#' rest <- complete_curves(fit, today, interval = "prediction", level = 0.9)
#' round(rbind(rest$lwr, rest$fit, rest$upr, year$rentals[281, ])[, 9:19])
#' @export
complete_curves <- function(fit, newdata = NULL, interval = "none", level = 0.95) {
  fit <- as_current_format(fit)
  interval <- check_choice(interval, c("none", "prediction"), "interval")
  level <- check_level(level)
  if (is.data.frame(newdata)) fit <- fit_for_data(fit, newdata)
  input <- kept_input(fit, "`complete_curves()`")
  new <- if (is.null(newdata)) {
    list(y = input_curves(input), x = input$x)
  } else {
    new_curves(newdata, fit$layout)
  }
  check_curve_memory(3 * nrow(new$y), input$cells, "`complete_curves()`")
  y <- matrix(as.matrix(new$y), ncol = ncol(new$y), dimnames = list(new$names, fit$layout$points))
  scanned_gaps(scan_curves(y, input$threads))
  parts <- list(fit = y, lwr = y, upr = y)[if (interval == "none") 1 else 1:3]
  rows <- which(rowSums(is.na(y)) > 0 & rowSums(is.na(new$x)) == 0)
  if (length(rows) > 0) {
    guesses <- guess_gaps(fit, y[rows, , drop = FALSE], new$x[rows, , drop = FALSE],
                          if (interval != "none") level, if (is.null(newdata)) rows)
    for (k in seq_along(parts)) parts[[k]][rows, ] <- guesses[[k]]
  }
  if (is.null(newdata)) parts <- lapply(parts, by_data_row, fit)
  if (interval == "none") parts$fit else parts
}

# A list of the curves `y` with their gaps filled in; and, given a `level`, with their two limits.
# They may be some `own` rows of the fit, whose readings it has come too close to.
guess_gaps <- function(fit, y, x, level, own) {
  spread <- spread_of(fit, "`complete_curves()`")
  residuals <- new_residuals(with_fields(fit$input, y = y, rows = NULL, n = nrow(y)),
                             row_curves(fit, x))
  scales <- scales_at(spread$scales, in_classes(x, spread$classes))
  guesses <- list(best_guesses(fit, residuals, scales))
  gaps <- is.na(y)
  if (!is.null(level)) {
    deviations <- if (is.null(own)) {
      guess_deviations(fit, residuals, scales)
    } else {
      held_out_guesses(fit, guess_deviations, own, y)
    }
    deviations <- where_observed(deviations, fit, x, gaps)
    multipliers <- guess_multipliers(fit, gaps, level)
    guesses[2:3] <- lapply(1:2, function(side) guesses[[1]] + multipliers[, side] * deviations)
  }
  ends <- allowed_range(spread)
  lapply(guesses, function(curves) replace(y, gaps, clamp(curves[gaps], ends)))
}
