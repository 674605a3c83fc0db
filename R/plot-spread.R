# Curves against the spread around their median: boxplots, and single odd curves.

plot_boxplot <- function(fit, level, top) {
  odd <- verdicts(fit, oddness_reference(fit, "`type = \"boxplot\"`"))
  shown <- panel_targets(fit, most_panels)
  targets <- fit$targets[shown, , drop = FALSE]
  medians <- fit$coefficients[shown, , drop = FALSE]
  rows <- which(odd$outlier)
  rows <- rows[order(-odd$score[rows])]
  panels <- nearest_targets(fit, targets, fit$input$x[rows, , drop = FALSE])
  rows <- rows[!is.na(panels)]
  panels <- panels[!is.na(panels)]
  titles <- in_order(target_titles(fit$layout, targets, varying(targets)))
  kinds <- c(magnitude = ink$red, shape = ink$purple, spike = ink$green)
  flagged <- curve_table(fit$layout, input_curves(fit$input, rows), panel = titles[panels],
                         kind = factor(odd$kind[rows], names(kinds)))

  # Each of a panel's oddest curves is named where it lies farthest from the median.
  named <- which(stats::ave(panels, panels, FUN = seq_along) <= top)
  away <- abs(flagged$value - c(t(medians[panels, , drop = FALSE])))
  labels <- flagged[vapply(named, function(curve) {
    own <- which(flagged$curve == curve)
    own[which.max(replace(away[own], is.na(away[own]), -1))]
  }, 0L), ]
  labels$name <- row_titles(fit)[rows[named]]

  plot_bands(fit, targets, medians, titles, c(level, 0.5), odd$outlier %in% TRUE) +
    target_panels(fit, targets) +
    ggplot2::geom_line(ggplot2::aes(colour = .data$kind, group = .data$curve), flagged,
                       linewidth = 0.35, na.rm = TRUE) +
    lone_points(flagged, ggplot2::aes(colour = .data$kind)) +
    ggplot2::geom_text(ggplot2::aes(label = .data$name), labels, size = 2.7, hjust = "inward",
                       vjust = -0.3, check_overlap = TRUE, na.rm = TRUE) +
    ggplot2::coord_cartesian(clip = "off") +
    (if (length(rows) > 0) ggplot2::scale_colour_manual("Odd in", values = kinds)) +
    ggplot2::labs(caption = paste0("Bands hold 50% and ", 100 * level, "% of the ordinary curves. ",
                                   "Odd ones are drawn at the nearest target.",
                                   shown_caption(fit, targets), fixed_caption(fit$layout, targets)))
}

# Groups may differ greatly in size, so each has its own scale, and a row of panels if they are few.
target_panels <- function(fit, targets) {
  smooth <- is_smooth(fit$layout$schema)
  side <- function(columns) {
    titles <- target_titles(fit$layout, targets, columns & varying(targets))
    factor(titles, unique(titles))
  }
  groups <- side(!smooth)
  values <- side(smooth)
  if (nlevels(groups) %in% 2:8 && nlevels(values) %in% 2:6 && all(table(groups, values) <= 1)) {
    return(ggplot2::facet_grid(ggplot2::vars(group = groups[.data$panel]),
                               ggplot2::vars(value = values[.data$panel]), scales = "free_y",
                               labeller = ggplot2::label_wrap_gen(18)))
  }
  ggplot2::facet_wrap(ggplot2::vars(.data$panel),
                      scales = if (nlevels(groups) > 1) "free_y" else "fixed")
}

most_in_title <- 3 # covariates

plot_odd <- function(fit, level, top, rows, newdata) {
  new <- if (!is.null(newdata)) new_curves(newdata, fit$layout, needed = FALSE)
  odd <- verdicts(fit, oddness_reference(fit, "`type = \"odd\"`"), new)
  numbers <- if (is.null(new)) row_numbers(fit$input) else seq_len(nrow(odd))
  names <- if (is.null(new)) row_titles(fit) else new$names %||% numbers
  drawable <- if (is.null(new)) !is.na(odd$score) else rowSums(is.na(new$x)) == 0
  chosen <- if (is.null(rows)) {
    utils::head(intersect(order(-odd$score), which(drawable)), top)
  } else if (is.numeric(rows)) {
    match(rows, numbers)
  } else {
    match(as.character(rows), names)
  }
  if (is.null(rows) && length(chosen) == 0) {
    fail(if (top == 0) "{.arg top} must be at least 1." else "No row has all its covariates.")
  }
  lacking <- as.character(rows)[!drawable[chosen] %in% TRUE]
  if (length(chosen) == 0 || length(lacking) > 0) {
    fail(c("{.arg rows} must give curves that have a score, by number or by a name such as
            {.val {names[1]}}.",
           x = if (length(lacking) > 0) "Dropped, unknown or unscored: {.val {some(lacking)}}."))
  }
  x <- (new$x %||% fit$input$x)[chosen, , drop = FALSE]
  y <- input_curves(if (is.null(new)) fit$input else new_input(new$y), chosen)
  verdict <- ifelse(odd$outlier[chosen], odd$kind[chosen], "not odd")
  titles <- in_order(paste0(names[chosen], ": ", replace(verdict, is.na(verdict), "no score"), "\n",
                            target_titles(fit$layout, x, seq_len(ncol(x)) <= most_in_title)))
  scored <- if (is.null(new)) {
    some_curves(held_out_residuals(fit, NULL)$fitted, chosen)
  } else {
    quietly(row_curves(fit, x))
  }
  plot <- plot_bands(fit, x, expand_curves(scored), titles, level)
  curves <- curve_table(fit$layout, y, panel = titles)
  outside <- which(curves$value < plot$data$lwr1 | curves$value > plot$data$upr1)
  plot +
    ggplot2::facet_wrap(ggplot2::vars(.data$panel)) +
    curve_lines(curves, colour = ink$red) +
    ggplot2::geom_point(data = curves[outside, ], colour = ink$red, size = 1.2) +
    ggplot2::labs(caption = paste0("Blue: the median", if (is.null(new)) " without this row",
                                   ", and a band that holds ", 100 * level, "% of whole curves"))
}

# Layers for a curve_table() with one curve in each panel. Single numbers have no line.
curve_lines <- function(curves, colour, ...) {
  line <- ggplot2::geom_line(data = curves, colour = colour, ..., na.rm = TRUE)
  list(if (anyDuplicated(curves$curve)) line, lone_points(curves, colour = colour))
}

# A layer for the readings that a line misses, since both their neighbours are missing; or NULL.
lone_points <- function(curves, ...) {
  alone <- is_alone(curves, "value")
  if (any(alone)) ggplot2::geom_point(..., data = curves[alone, ], size = 0.5)
}

# Each target's median and simultaneous prediction bands, for a `panel` of its own.
plot_bands <- function(fit, targets, curves, titles, levels, left_out = FALSE) {
  check_panels(nrow(targets))
  table <- curve_table(fit$layout, curves, panel = titles)
  ribbons <- list()
  for (k in seq_along(levels)) {
    limits <- prediction_limits(fit, targets, curves, levels[k], "simultaneous", left_out)
    ends <- paste0(names(limits), k)
    table[ends] <- lapply(limits, function(limit) c(t(limit)))
    if (all(is.na(limits$lwr))) next
    mapping <- ggplot2::aes(ymin = !!as.name(ends[1]), ymax = !!as.name(ends[2]),
                            group = cumsum(is.na(!!as.name(ends[1]))))
    ribbons[[k]] <- if (ncol(curves) > 1) {
      ggplot2::geom_ribbon(mapping, fill = ink$blue, alpha = 0.17, na.rm = TRUE)
    } else {
      ggplot2::geom_linerange(mapping, colour = ink$blue, alpha = 0.17, linewidth = 8, na.rm = TRUE)
    }
  }
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value)) +
    ribbons +
    curve_lines(table, colour = ink$blue, linewidth = 0.7) +
    curve_axes(fit$layout)
}

# The target of its own group that each row of x is nearest to; NA without one.
nearest_targets <- function(fit, targets, x) {
  units <- covariate_scales(fit)
  vapply(seq_len(nrow(x)), function(i) {
    apart <- offsets_from(targets, x[i, ], fit$layout$schema)
    distances <- colSums(ifelse(apart == 0, 0, apart / units)^2)
    if (any(is.finite(distances))) which.min(distances) else NA
  }, 0L)
}
