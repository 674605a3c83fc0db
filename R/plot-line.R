# A fit to one number a row, as a line along its first numeric covariate, over its data.

most_dots <- 5000

is_line <- function(fit) {
  length(fit$layout$cells) == 1 && !is.null(targets_on_line(fit_for(fit, character()), 0))
}

plot_line <- function(fit, interval, band, level, overall, mean) {
  fit <- fit_for(fit, character())
  schema <- fit$layout$schema
  targets <- targets_on_line(fit, 0)
  groups <- joint_groups(targets, fit$input$x %||% fit$targets, schema)
  targets <- targets[groups$targets %in% commonest(groups$x, most_colours), , drop = FALSE]
  curves <- quietly(curves_at(fit, targets))
  labels <- levels(as.factor(group_labels(fit, targets)))
  table_of <- function(x, values) {
    target <- factor(group_labels(fit, x), labels)
    data.frame(place = first_covariate(fit, x), value = c(values), target,
               curve = as.integer(target))
  }
  table <- table_of(targets, curves)
  ribbons <- ribbon_limits(fit, targets, curves, length(labels), interval, band, level)
  table[names(ribbons$limits)] <- lapply(ribbons$limits, c)
  banded <- !all(is.na(table$lwr))
  some <- if (!is.null(fit$input)) sample_input(fit$input, most_dots)
  caption <- c(if (banded) ribbons$caption, ribbons$reasons,
               if (nlevels(groups$x) > most_colours) {
                 paste("The", most_colours, "commonest of", nlevels(groups$x), "groups")
               },
               line_caption(fit$layout, targets))
  coloured <- ggplot2::aes(colour = .data$target)
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value)) +
    (if (!is.null(some)) {
      ggplot2::geom_point(coloured, stats::na.omit(table_of(some$x, input_curves(some))),
                          alpha = 0.25, stroke = 0)
    }) +
    (if (banded) ribbon_layers(table)) +
    curve_layers(table, coloured) +
    target_scale(table$target, NULL) +
    (if (all(is_smooth(schema))) ggplot2::guides(colour = "none", fill = "none")) +
    cycle_scale(fit, "x") +
    ggplot2::labs(x = names(schema)[which.max(is_smooth(schema))], y = fit$layout$response,
                  caption = if (length(caption) > 0) paste(caption, collapse = "\n")) +
    reference_curves(fit, overall, mean, range(table$place))
}
