# The plot methods, and what their types share.

#' Plot a fit
#'
#' Draws the typical curves, the spread around them, the odd ones, or how the
#' bandwidth was chosen.
#'
#' @param x,object A fit from [condmedian()].
#' @param type String.
#'   * `"curves"`: the curve at each target, with a panel for each group. If only groups vary, the
#'     first grouping covariate gives the colours. A curve is dashed if it can have no ribbon.
#'   * `"surface"`: the curves over the range of the first numeric covariate, as
#'     a heat map, with any others at their medians. A group is drawn over its own range.
#'   * `"bandwidth"`: the cross-validation criterion, and the choice made.
#'   * `"outliers"`: each row's [outlyingness()] against its covariate.
#'   * `"boxplot"`: for each target, the median, two bands and the nearest [outliers()]. The bands
#'     are simultaneous prediction bands. They hold 50% and `level` of the curves that are not
#'     outliers. An outlier's covariates may be far from the target: use `"odd"` to see it against
#'     its own. If there would be too many panels, each group shows only its middle target.
#'   * `"odd"`: single curves, each against the median and the simultaneous
#'     prediction band at its own covariate value.
#'   * `"components"`: for each target, the median plus and minus each of the
#'     first three [components][prcomp.condmedian].
#'   * `"effects"`: a panel for each covariate, all on one scale. Each shows how the curve changes
#'     as that covariate moves from its typical value, while the others stay at theirs. A group's
#'     typical value is its commonest level, and a number's is its median within that level.
#'
#'     Numbers are shown at their 5, 25, 50, 75 and 95% quantiles, and groups at up to eight levels.
#'     A curve is dashed if it lies outside the data of its groups. If numeric covariates are
#'     correlated, a solid curve may lie outside the data too.
#' @param band For `"curves"`, which ribbons to draw: `"pointwise"`,
#'   `"simultaneous"` or `"none"`. `NULL` draws pointwise ribbons where they
#'   exist, for up to ten targets and 1e8 values of data.
#' @param level Number between 0 and 1: the level of the ribbons.
#' @param overall,mean Logical. For `"curves"`, whether to add the geometric
#'   median, and the mean, of all the curves.
#' @param top Whole number. How many of the oddest rows to name (for `"boxplot"`,
#'   in each panel), or for `"odd"` to draw.
#' @param interval String. For `"curves"`, whether the ribbons are `"confidence"`
#'   limits for the median or `"prediction"` bands for a new curve.
#' @param rows For `"odd"`, the curves to draw: their numbers in the data, or their
#'   names or dates as the plots show them. `NULL` draws the oddest.
#' @param newdata For `"odd"`, new curves as for [outliers()], or `NULL`.
#' @param ... For `plot()`, the other arguments of `autoplot()`.
#' @returns A ggplot, which is drawn when printed.
#' @examples
#' year <- subset(bikes, date >= "2012-01-01")
#' fit <- condmedian(rentals ~ temperature, data = year, time = date, at = c(5, 15, 25),
#'                   na.action = na.pass)
#' plot(fit, overall = TRUE, mean = TRUE)
#' plot(fit, type = "surface")
#' plot(fit, type = "bandwidth")
#' plot(fit, type = "outliers")
#' plot(fit, type = "boxplot")
#' plot(fit, type = "odd", rows = "2012-12-26")
#' @export
plot.condmedian <- function(x, type = "curves", ...) {
  autoplot.condmedian(x, type = type, ...)
}

#' @rdname plot.condmedian
#' @export
autoplot.condmedian <- function(object,
                                type = c("curves", "surface", "bandwidth",
                                         "outliers", "boxplot", "odd", "components",
                                         "effects"),
                                band = NULL, level = 0.95, overall = FALSE,
                                mean = FALSE, top = 5,
                                interval = c("confidence", "prediction"), rows = NULL,
                                newdata = NULL, ...) {
  check_no_dots(...)
  fit <- as_current_format(object, "object")
  types <- eval(formals()$type)
  # Where an abbreviation fits several types, it keeps to the one that came first.
  if (rlang::is_string(type) && nzchar(type)) type <- c(types[startsWith(types, type)], type)[1]
  type <- check_choice(type, types, "type")
  interval <- check_choice(interval, c("confidence", "prediction"), "interval")
  if (type %in% c("curves", "boxplot", "odd")) level <- check_level(level)
  if (type %in% c("outliers", "boxplot", "odd")) top <- check_count(top, "top", least = 0)
  plot <- switch(type,
    curves = plot_curves(fit, interval, band, level) +
      reference_curves(fit, check_flag(overall, "overall"),
                       check_flag(mean, "mean")),
    surface = plot_surface(fit),
    bandwidth = plot_bandwidth(fit),
    outliers = plot_outliers(fit, top),
    boxplot = plot_boxplot(fit, level, top),
    odd = plot_odd(fit, level, top, rows, newdata),
    components = plot_components(fit),
    effects = plot_effects(fit)
  )
  plot + plot_style()
}

# Narrow panels show as many of an axis's labels as fit.
plot_style <- function() {
  list(ggplot2::theme_minimal(), ggplot2::theme(panel.spacing.x = ggplot2::unit(9, "pt")),
       ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)))
}

#' @importFrom ggplot2 autoplot
#' @export
ggplot2::autoplot

# Colour-blind-safe, from Okabe and Ito.
ink <- list(blue = "#0072B2", red = "#D55E00", purple = "#CC79A7", green = "#009E73")

# A level for each title, even if some are the same.
in_order <- function(titles) factor(seq_along(titles), labels = make.unique(titles, " #"))

# The first numeric covariate, or else the first; without any, the rows' numbers.
first_covariate <- function(fit, x) {
  if (ncol(x) == 0) {
    return(seq_len(nrow(x)))
  }
  in_unit(decode(x, fit$spec$schema)[[which.max(is_smooth(fit$spec$schema))]], NULL)
}

# A place in the calendar's cycle is written without its year. `axis` is "x" or "y".
cycle_scale <- function(fit, axis) {
  entry <- fit$spec$schema[which.max(is_smooth(fit$spec$schema))]
  format <- if (length(entry) > 0) phase_format(entry[[1]])
  if (!is.null(format)) {
    kind <- if (entry[[1]]$type == "Date") "date" else "datetime"
    if (startsWith(format, "%d %b")) format <- "%b"
    getExportedValue("ggplot2", paste("scale", axis, kind, sep = "_"))(date_labels = format)
  }
}

axis_title <- function(fit) {
  title <- fit$layout[["axis"]]
  unit <- if (is.null(fit$layout[["period"]])) unit_of(fit$layout$grid)
  paste0(if (isTRUE(nzchar(title))) title else "Point",
         if (!is.null(unit)) paste0(" (", unit_name(unit), ")"))
}

# Clock times, weekdays or months, where the curves are days, weeks or years.
place_scale <- function(fit) {
  period <- fit$layout[["period"]]
  if (is.null(period)) {
    return(NULL)
  }
  ends <- range(plot_places(fit))
  breaks <- switch(period, week = 0:6,
                   day = seq(0, 23, max(c(1, 3, 6)[c(0, 6, 16) <= diff(ends)])),
                   year = as.double(as.Date(paste0("2001-", 1:12, "-1"))) - first_monday)
  # A period that begins later runs on into the next of the calendar's.
  breaks <- c(breaks, breaks + c(day = 24, week = 7, year = 365)[[period]])
  breaks <- breaks[breaks >= floor(ends[1]) & breaks <= ends[2]]
  round <- sum(breaks >= ends[1]) >= 2
  if (!round) breaks <- pretty(ends)
  labels <- period_labels(breaks * if (period == "day") 3600 else 86400, period)
  if (round && period == "year") labels <- sub("^01 ", "", labels)
  ggplot2::scale_x_continuous(breaks = breaks, labels = labels)
}

# What to call each row in a picture: its name; else its cluster and date; else its number.
row_titles <- function(fit) {
  input <- fit$input
  dates <- Filter(function(entry) is_dated(entry) && is.null(entry[["cycle"]]), fit$spec$schema)
  when <- if (!is.null(input[["time"]])) {
    label_values(cbind(input$time), list(time = fit$layout$time_entry))
  } else if (length(dates) > 0) {
    label_values(input$x[, match(names(dates)[1], names(fit$spec$schema)), drop = FALSE], dates[1])
  }
  row <- as.character(row_labels(input) %||% row_numbers(input))
  if (!is.null(input[["cluster"]])) when <- paste0(input$cluster, ", ", when %||% paste("row", row))
  rownames(input$y)[input$rows %||% seq_len(input$n)] %||% when %||% row
}

# ggplot2 has no scale of its own for units.
plot_places <- function(fit) in_unit(point_places(fit), NULL)
