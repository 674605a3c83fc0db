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
  } else if (is.logical(rows) && length(rows) == length(series)) {
    intersect(known, which(rows))
  } else if (is.numeric(rows) && all(rows %in% seq_along(series))) {
    intersect(known, rows)
  }
  if (length(chosen) == 0) {
    if (is.null(rows)) fail("No row has a forecast.")
    fail("{.arg rows} must pick some of the {length(series)} rows that have a forecast: by number,
          or with a logical value for each.")
  }
  chosen <- chosen[order(series[chosen], object$time[chosen])]
  series <- droplevels(series[chosen])
  check_panels(nlevels(series))
  time <- object$time[chosen]
  table <- curve_table(object$layout, object$fit[chosen, , drop = FALSE], series = series,
                       target = character(length(chosen)))
  others <- c("lwr", "upr", "observed")
  table[others] <- lapply(object[others], function(curves) c(t(curves[chosen, , drop = FALSE])))
  # A curve fills its step, and joins the next.
  table$place <- time_axis(time[table$curve] + (seq_len(points) - 1) / points * object$step,
                           object$layout)
  joined <- duplicated(series) & c(0, diff(time)) / object$step < 1.5 & c(0, diff(time)) > 0
  table$curve <- cumsum(!joined)[table$curve]
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value)) +
    ribbon_layers(table) +
    curve_layers(replace(table, "value", table["observed"]), colour = ink$black, alpha = 0.6) +
    curve_layers(table, colour = ink$blue) +
    one_colour() +
    (if (!is.null(object$cluster)) series_panels(nlevels(series))) +
    ggplot2::labs(x = time_title(object$layout), y = object$layout$response, caption = paste0(
      "Grey: observed. Blue: the forecast",
      if (!all(is.na(table$lwr))) sprintf(", in a %s%% %s band", 100 * object$level, object$band),
      if (length(chosen) < length(known)) {
        paste0("\n", length(chosen), " of ", format_count(length(known)), " rows: see `rows`")
      }
    )) +
    plot_style()
}

series_panels <- function(count) {
  ggplot2::facet_wrap(ggplot2::vars(.data$series), scales = "free_y",
                      ncol = ceiling(sqrt(count / 3)))
}

# Encoded times as ggplot2 can scale them. Dates become date-times, which have hours between them.
time_axis <- function(time, layout) {
  entry <- layout$time_entry
  switch(entry$type %||% "numeric", "Date" = .POSIXct(86400 * time, "UTC"),
         "date-time" = .POSIXct(time, entry$zone), time)
}

time_title <- function(layout) if (is.name(layout$time)) as.character(layout$time) else "Time"

most_totals <- 24 # in a plot

#' @rdname compare_totals
#' @param x,object The result of `compare_totals()`, or some of its rows.
#' @param ... Must be empty.
#' @export
plot.condmedian_totals <- function(x, ...) autoplot.condmedian_totals(x, ...)

#' @rdname compare_totals
#' @export
autoplot.condmedian_totals <- function(object, ...) {
  check_no_dots(...)
  running <- attr(object, "running")
  layout <- attr(object, "layout")
  by <- attr(object, "by")
  if (is.null(running) || !all(c(by, "p.value") %in% names(object))) {
    fail("The totals must keep all the columns that {.fn compare_totals} gave them.")
  }
  shown <- sort(utils::head(order(object$p.value, na.last = NA), most_totals))
  if (length(shown) == 0) fail("These totals have no readings, and so no difference to draw.")
  titles <- total_titles(as.list(object)[by], nrow(object))[shown]
  running <- running[running$title %in% titles, ]
  table <- data.frame(curve = running$group, series = factor(running$title, unique(titles)),
                      place = time_axis(running$time, layout), value = running$difference,
                      lwr = -running$half, upr = running$half, target = "")
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value)) +
    ggplot2::geom_hline(yintercept = 0, colour = "grey50") +
    ribbon_layers(table) +
    curve_layers(table, colour = ink$red) +
    one_colour() +
    (if (length(by) > 0) ggplot2::facet_wrap(ggplot2::vars(.data$series), scales = "free")) +
    ggplot2::labs(x = if (is.null(layout$time_entry)) "Row" else time_title(layout),
                  y = paste("Running difference in", layout$response),
                  caption = paste0("Blue: where ", 100 * attr(object, "level"),
                                   "% of differences would lie if nothing had changed",
                                   if (length(shown) < nrow(object)) {
                                     paste("\nOnly the clearest", length(shown), "of", nrow(object),
                                           "totals, among those with readings")
                                   })) +
    plot_style()
}

# A tile for each row, as dark as its score is high. The most flagged clusters come first.
plot_calendar <- function(fit, top, newdata) {
  own <- kept_input(fit, "`type = \"calendar\"`")
  if (is.null(own$time)) fail("{.code type = \"calendar\"} needs a fit with {.arg time}.")
  new <- if (!is.null(newdata)) new_rows(newdata, fit$layout, own)
  input <- new$input %||% own
  odd <- verdicts(fit, oddness_reference(fit, "`type = \"calendar\"`"), new)
  colours <- c(`Not odd` = "grey65", High = ink$red, Low = ink$blue, `Frozen or dead` = ink$black)
  verdict <- ifelse(!odd$outlier, 1, ifelse(odd$frozen | odd$dead, 4, 2 + (odd$size < 0)))
  table <- data.frame(time = input$time, series = input$cluster %||% "", score = odd$score,
                      verdict = factor(verdict, 1:4, names(colours)))
  table <- stats::na.omit(table[order(table$score), ])
  if (nrow(table) == 0) fail("No row of {.arg newdata} has a score, a time and any cluster.")
  flagged <- table$verdict != "Not odd"
  counts <- sort(c(tapply(flagged, as.character(table$series), sum)), decreasing = TRUE)
  table$series <- factor(table$series, rev(names(counts)))
  worst <- if (length(counts) > 1) {
    sprintf("%s (%d)", names(counts), counts)[counts > 0]
  } else {
    format(decode_time(rev(table$time[flagged]), fit$layout))
  }
  width <- diff(as.double(time_axis(c(0, step_length(series_of(own), own$time)), fit$layout)))
  table$time <- time_axis(table$time, fit$layout)
  ggplot2::ggplot(table, ggplot2::aes(.data$time, .data$series)) +
    ggplot2::geom_tile(ggplot2::aes(fill = .data$verdict, alpha = .data$score), width = width) +
    ggplot2::scale_fill_manual(NULL, values = colours) +
    ggplot2::scale_alpha("Score", range = c(0.04, 1), limits = c(0, 1.5 * odd_score),
                         oob = function(values, range) clamp(values, range)) +
    ggplot2::guides(y = ggplot2::guide_axis(check.overlap = TRUE)) +
    ggplot2::labs(x = time_title(fit$layout), y = NULL, caption = caption_lines(
      paste0(format_count(sum(flagged)), " of ", format_count(nrow(table)), " curves are odd."),
      if (top > 0 && any(flagged)) paste("Most of all:", toString(utils::head(worst, top)))
    ))
}
