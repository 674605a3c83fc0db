#' Plot a fit
#'
#' @param x,object A fit from [condmedian()].
#' @param type String.
#'   * `"curves"`: the curve at each target, with a panel for each group.
#'   * `"surface"`: the curves over the range of the first numeric covariate, as
#'     a heat map, with any others at their medians.
#'   * `"bandwidth"`: the cross-validation criterion, and the choice made.
#'   * `"outliers"`: each row's [outlyingness()] against its covariate.
#' @param band For `"curves"`, which confidence ribbons to draw: `"pointwise"`,
#'   `"simultaneous"` or `"none"`. `NULL` draws pointwise ribbons where they
#'   exist, for up to ten targets of up to 200 points.
#' @param level Number between 0 and 1: the ribbons' confidence level.
#' @param overall,mean Logical. For `"curves"`, whether to add the geometric
#'   median, and the mean, of all the curves.
#' @param top Whole number. For `"outliers"`, how many rows to label.
#' @param ... For `plot()`, the other arguments of `autoplot()`.
#' @returns A ggplot, which is drawn when printed.
#' @examples
#' fit <- condmedian(rentals ~ temperature, data = bikes, at = c(5, 15, 25),
#'                   na.action = na.pass)
#' plot(fit, overall = TRUE, mean = TRUE)
#' plot(fit, type = "surface")
#' plot(fit, type = "bandwidth")
#' plot(fit, type = "outliers")
#' @export
plot.condmedian <- function(x, type = "curves", ...) {
  autoplot.condmedian(x, type = type, ...)
}

#' @rdname plot.condmedian
#' @export
autoplot.condmedian <- function(object,
                                type = c("curves", "surface", "bandwidth",
                                         "outliers"),
                                band = NULL, level = 0.95, overall = FALSE,
                                mean = FALSE, top = 5, ...) {
  check_no_dots(...)
  fit <- as_current_format(object, "object")
  types <- c("curves", "surface", "bandwidth", "outliers")
  plot <- switch(check_choice(type, types, "type"),
    curves = plot_curves(fit, band, check_level(level)) +
      reference_curves(fit, check_flag(overall, "overall"),
                       check_flag(mean, "mean")),
    surface = plot_surface(fit),
    bandwidth = plot_bandwidth(fit),
    outliers = plot_outliers(fit, check_count(top, "top", least = 0))
  )
  plot + ggplot2::theme_minimal()
}

#' @importFrom ggplot2 autoplot
#' @export
ggplot2::autoplot

# Colour-blind-safe: the blue and vermilion of Okabe and Ito.
plot_colours <- c("#0072B2", "#D55E00")

plot_curves <- function(fit, band, level) {
  smooth <- is_smooth(fit$schema)
  coloured <- if (any(smooth)) smooth else !smooth
  labels <- label_values(fit$targets[, coloured, drop = FALSE],
                         fit$schema[coloured])
  first <- fit$targets[, which(coloured)[1]]
  table <- curve_table(fit, fit$targets, fit$coefficients)
  table$target <- factor(labels, unique(labels[order(first)]))[table$curve]
  many <- nlevels(table$target) > 12 && sum(smooth) == 1
  if (many) table$target <- first_covariate(fit, fit$targets)[table$curve]

  ribbons <- ribbon_limits(fit, band, level)
  table[names(ribbons$limits)] <- lapply(ribbons$limits, function(m) c(t(m)))
  geom <- if (length(fit$cells) > 1) ggplot2::geom_line else ggplot2::geom_point
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value)) +
    ribbons$layer +
    geom(ggplot2::aes(colour = .data$target, group = .data$curve), na.rm = TRUE) +
    target_scale(table$target, toString(names(fit$schema)[coloured])) +
    group_panels(fit) +
    ggplot2::labs(x = axis_title(fit), y = fit$layout$response,
                  caption = ribbons$caption)
}

# Viridis, without the yellow end that is lost on white.
target_scale <- function(values, title) {
  aesthetics <- c("colour", "fill")
  if (is.factor(values)) {
    return(ggplot2::scale_colour_viridis_d(title, end = 0.85,
                                           aesthetics = aesthetics))
  }
  label <- function(breaks) format(`attributes<-`(breaks, attributes(values)))
  ggplot2::scale_colour_viridis_c(title, end = 0.85, aesthetics = aesthetics,
                                  labels = label, rescaler = rescale_any)
}

rescale_any <- function(x, to = c(0, 1), from = range(x)) {
  (as.double(x) - as.double(from[1])) / diff(as.double(from))
}

ribbon_limits <- function(fit, band, level) {
  hush <- identity
  if (is.null(band)) {
    cheap <- nrow(fit$targets) <= 10 && length(fit$cells) <= 200 &&
      fit$n * length(fit$cells) <= 1e7
    band <- if (cheap && is.null(inference_obstacle(fit))) "pointwise" else "none"
    hush <- quietly
  }
  band <- check_choice(band, c("pointwise", "simultaneous", "none"), "band")
  limits <- if (band != "none") hush(confint(fit, level = level, band = band))
  if (all(is.na(limits$lwr))) {
    return(list())
  }
  list(
    limits = limits,
    layer = ggplot2::geom_ribbon(
      ggplot2::aes(ymin = .data$lwr, ymax = .data$upr, fill = .data$target,
                   group = .data$curve),
      data = function(table) table[!is.na(table$lwr), ], alpha = 0.18
    ),
    caption = paste0("Ribbons: ", 100 * level, "% ", band, " confidence limits")
  )
}

reference_curves <- function(fit, overall, mean) {
  if (!overall && !mean) {
    return(NULL)
  }
  data <- kept_data(fit, "Drawing the overall median or the mean")
  weights <- data$weights %||% rep(1, data$n)
  curves <- rbind(
    "Overall median" = if (overall) {
      data$x <- no_covariates(data$n)
      overall_median(data, new_settings("static", grid = fit$grid))
    },
    "Mean" = if (mean) {
      apply(input_curves(data), 2, stats::weighted.mean, weights / sum(weights),
            na.rm = TRUE)
    }
  )
  table <- data.frame(
    place = rep(point_places(fit), nrow(curves)), value = c(t(curves)),
    kind = rep(rownames(curves), each = ncol(curves))
  )
  list(
    ggplot2::geom_line(ggplot2::aes(linetype = .data$kind), table, na.rm = TRUE),
    ggplot2::scale_linetype_manual(
      NULL, values = c("Overall median" = "dashed", "Mean" = "dotted")
    )
  )
}

plot_surface <- function(fit) {
  along <- which(is_smooth(fit$schema))[1]
  x <- fit$data$x %||% fit$targets
  ends <- if (!is.na(along)) {
    trim <- if (is.null(fit$data)) 0 else 0.01
    stats::quantile(x[, along], c(trim, 1 - trim), names = FALSE)
  }
  if (is.null(ends) || ends[1] == ends[2]) {
    fail("{.code type = \"surface\"} needs a numeric covariate that varies, in
          the data or, without them, in the targets.")
  }
  values <- seq(ends[1], ends[2], length.out = 60)
  targets <- targets_along(values, x, fit$schema)
  table <- curve_table(fit, targets, quietly(curves_at(fit, targets)))
  places <- point_places(fit)
  # Tiles are centred between the edges of their cells, so none leaves a seam.
  steps <- if (length(places) > 1) diff(as.double(places)) else 1
  before <- c(steps[1], steps)[seq_along(places)]
  after <- c(steps, steps[length(steps)])[seq_along(places)]
  table$place <- table$place + (after - before) / 4
  table$width <- abs(before + after) / 2
  table$covariate <- first_covariate(fit, targets)[table$curve]
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$covariate)) +
    ggplot2::geom_tile(ggplot2::aes(fill = .data$value, width = .data$width),
                       height = values[2] - values[1]) +
    ggplot2::scale_fill_viridis_c(fit$layout$response) +
    group_panels(fit) +
    ggplot2::labs(x = axis_title(fit), y = names(fit$schema)[along])
}

plot_bandwidth <- function(fit) {
  search <- fit$smoothing$search %||%
    fail("{.code type = \"bandwidth\"} needs a fit whose bandwidth was
          cross-validated, with {.code bandwidth = \"cv\"}.")
  chosen <- data.frame(covariate = names(fit$schema),
                       bandwidth = fit$smoothing$initial)
  ggplot2::ggplot(search, ggplot2::aes(.data$bandwidth, .data$distance)) +
    ggplot2::geom_vline(ggplot2::aes(xintercept = .data$bandwidth),
                        chosen[chosen$covariate %in% search$covariate, ],
                        colour = plot_colours[2], linetype = "dashed") +
    ggplot2::geom_line(colour = plot_colours[1]) +
    ggplot2::geom_point(colour = plot_colours[1]) +
    ggplot2::scale_x_log10() +
    ggplot2::facet_wrap(ggplot2::vars(.data$covariate), scales = "free_x") +
    ggplot2::labs(x = "Bandwidth", y = "Held-out distance, relative to the widest",
                  caption = "Dashed: the bandwidth chosen")
}

plot_outliers <- function(fit, top) {
  scores <- row_outlyingness(fit, "`type = \"outliers\"`")
  table <- data.frame(
    covariate = first_covariate(fit, fit$data$x), score = unname(scores),
    name = names(scores) %||% seq_along(scores),
    group = group_labels(fit, fit$data$x)
  )
  worst <- table[utils::head(order(-scores), top), ]
  ggplot2::ggplot(table, ggplot2::aes(.data$covariate, .data$score)) +
    ggplot2::geom_hline(yintercept = 1, colour = "grey50") +
    ggplot2::geom_point(colour = plot_colours[1], alpha = 0.4, na.rm = TRUE) +
    ggplot2::geom_point(data = worst, colour = plot_colours[2], size = 2) +
    ggplot2::geom_text(ggplot2::aes(label = .data$name), worst, vjust = -0.8,
                       size = 3, check_overlap = TRUE) +
    ggplot2::scale_y_continuous(expand = ggplot2::expansion(c(0.03, 0.08))) +
    group_panels(fit) +
    ggplot2::labs(x = names(fit$schema)[which.max(is_smooth(fit$schema))],
                  y = paste("Outlyingness of", fit$layout$response))
}

# A row for each curve and point, under names that no covariate can clash with.
curve_table <- function(fit, targets, curves) {
  curve <- rep(seq_len(nrow(curves)), each = ncol(curves))
  data.frame(curve = curve, place = rep(point_places(fit), nrow(curves)),
             value = c(t(curves)), group = group_labels(fit, targets)[curve])
}

first_covariate <- function(fit, x) {
  decode(x, fit$schema)[[which.max(is_smooth(fit$schema))]]
}

group_labels <- function(fit, x) {
  groups <- decode(x, fit$schema)[!is_smooth(fit$schema)]
  if (ncol(groups) == 0) {
    return(character(nrow(x)))
  }
  named <- Map(function(values, name) {
    values <- factor(values)
    factor(values, labels = paste0(name, ": ", levels(values)))
  }, groups, names(groups))
  interaction(named, sep = ", ", lex.order = TRUE, drop = TRUE)
}

group_panels <- function(fit) {
  smooth <- is_smooth(fit$schema)
  if (any(smooth) && !all(smooth)) ggplot2::facet_wrap(ggplot2::vars(.data$group))
}

axis_title <- function(fit) {
  title <- fit$layout[["axis"]]
  if (isTRUE(nzchar(title))) title else "Point"
}
