# The layers, scales and colours that the plots share.

# Colour-blind-safe, from Okabe and Ito.
ink <- list(blue = "#0072B2", red = "#D55E00", purple = "#CC79A7", green = "#009E73",
            orange = "#E69F00", sky = "#56B4E9", black = "#000000", grey = "#999999")

# Narrow panels show as many of an axis's labels as fit.
plot_style <- function() {
  list(ggplot2::theme_minimal(), ggplot2::theme(panel.spacing.x = ggplot2::unit(9, "pt")),
       ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)))
}

# A row for each curve and point, under names that no covariate can clash with. Each of `...` has a
# value for each curve.
curve_table <- function(layout, curves, ...) {
  curve <- rep(seq_len(nrow(curves)), each = ncol(curves))
  list2DF(c(list(curve = curve, place = rep(plot_places(layout), nrow(curves)),
                 value = as.double(t(curves))), lapply(list(...), `[`, curve)))
}

# Draws a curve_table() as lines, and as points where a value has no neighbour to join.
curve_layers <- function(table, mapping = ggplot2::aes(), dashed = FALSE, ...) {
  mapping$group <- quote(.data$curve)
  alone <- is_alone(table, "value")
  dashed <- rep_len(dashed, max(table$curve))[table$curve]
  layer <- function(geom, rows, ...) if (any(rows)) geom(mapping, table[rows, ], na.rm = TRUE, ...)
  list(layer(ggplot2::geom_line, !alone & !dashed, ...),
       layer(ggplot2::geom_line, !alone & dashed, linetype = "dashed", ...),
       layer(ggplot2::geom_point, alone & !dashed, ...),
       layer(ggplot2::geom_point, alone & dashed, shape = 1, ...))
}

# The same for its `lwr` and `upr`, as ribbons and bars in the colours of its `target`.
ribbon_layers <- function(table) {
  alone <- is_alone(table, "lwr")
  joined <- !alone & !is.na(table$lwr)
  table$stretch <- cumsum(!joined | !duplicated(table$curve))
  layer <- function(geom, rows, colour, alpha) {
    limits <- ggplot2::aes(ymin = .data$lwr, ymax = .data$upr, group = .data$stretch)
    limits[[colour]] <- quote(.data$target)
    if (any(rows)) geom(limits, table[rows, ], alpha = alpha)
  }
  list(layer(ggplot2::geom_ribbon, joined, "fill", 0.18),
       layer(ggplot2::geom_linerange, alone, "colour", 0.5))
}

# For ribbon_layers() of so many targets, all in blue.
one_colour <- function(targets = 1) {
  ggplot2::scale_discrete_manual(c("colour", "fill"), values = rep(ink$blue, targets),
                                 guide = "none")
}

is_alone <- function(table, column) {
  known <- !is.na(table[[column]])
  joined <- known[-1] & known[-length(known)] & diff(table$curve) == 0
  known & !c(joined, FALSE) & !c(FALSE, joined)
}

# Viridis, without the yellow end that is lost on white.
target_scale <- function(values, title, format = "") {
  aesthetics <- c("colour", "fill")
  if (is.factor(values)) {
    return(ggplot2::scale_colour_viridis_d(title, end = 0.85,
                                           aesthetics = aesthetics))
  }
  label <- function(breaks) format(`attributes<-`(breaks, attributes(values)), format = format)
  ggplot2::scale_colour_viridis_c(title, end = 0.85, aesthetics = aesthetics,
                                  labels = label, rescaler = rescale_any)
}

rescale_any <- function(x, to = c(0, 1), from = range(x)) {
  (as.double(x) - as.double(from[1])) / diff(as.double(from))
}

# A place in the calendar's cycle is written without its year. `axis` is "x" or "y".
cycle_scale <- function(fit, axis) {
  entry <- fit$layout$schema[which.max(is_smooth(fit$layout$schema))]
  format <- if (length(entry) > 0) phase_format(entry[[1]])
  if (!is.null(format)) {
    kind <- if (entry[[1]]$type == "Date") "date" else "datetime"
    if (startsWith(format, "%d %b")) format <- "%b"
    getExportedValue("ggplot2", paste("scale", axis, kind, sep = "_"))(date_labels = format)
  }
}

# The horizontal scale of a plot of curves, and the titles of both axes.
curve_axes <- function(layout, y = layout$response) {
  list(place_scale(layout), ggplot2::labs(x = axis_title(layout), y = y))
}

axis_title <- function(layout) {
  title <- layout$axis
  unit <- if (is.null(layout$period)) unit_of(layout$grid)
  paste0(if (isTRUE(nzchar(title))) title else "Point",
         if (!is.null(unit)) paste0(" (", unit_name(unit), ")"))
}

# Clock times, weekdays or months, where the curves are days, weeks or years.
place_scale <- function(layout) {
  period <- layout$period
  if (is.null(period)) {
    return(NULL)
  }
  ends <- range(plot_places(layout))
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

# ggplot2 has no scale of its own for units.
plot_places <- function(layout) in_unit(point_places(layout), NULL)
