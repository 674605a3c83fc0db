# Plots along time: forecasts, running totals, and a calendar of outlier scores.

most_series <- 6 # in a plot of forecasts, by default

#' @rdname forecast.condmedian
#' @export
plot.condmedian_forecast <- function(x, ...) autoplot.condmedian_forecast(x, ...)

#' @rdname forecast.condmedian
#' @param rows The rows to draw, as numbers or a logical vector. `NULL` draws the last two weeks of
#'   steps, or more of short curves, for the first six series.
#' @export
autoplot.condmedian_forecast <- function(object, rows = NULL, ...) {
  check_no_dots(...)
  points <- ncol(object$fit)
  series <- object$cluster %||% factor(character(length(object$time)))
  known <- which(rowSums(!is.na(object$fit)) > 0)
  chosen <- if (is.null(rows)) {
    first <- known[series[known] %in% utils::head(unique(series[known]), most_series)]
    latest <- stats::ave(object$time[first], droplevels(series[first]), FUN = max)
    first[latest - object$time[first] < (max(14, 200 %/% points) - 0.5) * object$step]
  } else if (is.numeric(rows) || is.logical(rows)) {
    intersect(known, if (is.logical(rows)) which(rows) else rows)
  }
  if (length(chosen) == 0) {
    fail(if (is.null(rows)) "No row has a forecast." else
           "{.arg rows} must pick rows that have a forecast, by number or as a logical vector.")
  }
  chosen <- chosen[order(series[chosen], object$time[chosen])]
  series <- droplevels(series[chosen])
  check_panels(nlevels(series))
  time <- object$time[chosen]
  table <- curve_table(object$layout, object$fit[chosen, , drop = FALSE], series = series,
                       target = character(length(chosen)))
  table[c("lwr", "upr", "observed")] <- lapply(object[c("lwr", "upr", "observed")], function(curves) {
    c(t(curves[chosen, , drop = FALSE]))
  })
  # A curve fills its step, and joins the next.
  table$place <- time_axis(time[table$curve] + (seq_len(points) - 1) / points * object$step,
                           object$layout)
  table$curve <- cumsum(!duplicated(series) | c(0, round(diff(time) / object$step)) != 1)[table$curve]
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value)) +
    ribbon_layers(table) +
    curve_layers(replace(table, "value", table["observed"]), colour = ink$black, alpha = 0.6) +
    curve_layers(table, colour = ink$blue) +
    one_colour() +
    (if (!is.null(object$cluster)) series_panels(nlevels(series))) +
    ggplot2::labs(x = time_title(object$layout), y = object$layout$response, caption = paste0(
      "Blue: the forecast, and its ", 100 * object$level, "% ", object$band, " band. Grey: observed",
      if (length(chosen) < length(known)) {
        paste0("\n", length(chosen), " of ", format_count(length(known)), " rows: see `rows`")
      }
    )) +
    plot_style()
}

series_panels <- function(count) {
  ggplot2::facet_wrap(ggplot2::vars(.data$series), scales = "free_y", ncol = ceiling(sqrt(count / 3)))
}

# Encoded times as ggplot2 can scale them. Dates become date-times, which have hours between them.
time_axis <- function(time, layout) {
  entry <- layout$time_entry
  switch(entry$type %||% "numeric", "Date" = .POSIXct(86400 * time, "UTC"),
         "date-time" = .POSIXct(time, entry$zone), time)
}

time_title <- function(layout) if (is.name(layout$time)) as.character(layout$time) else "Time"
