# Plots along a covariate: the curves as a heat map, the outlying rows, and the bandwidth search.

line_targets <- 60 # smooth to the eye
surface_tail <- 0.01 # of the data left out at each end, where fits are noisy

# Targets all along the first numeric covariate, with any others as in the default targets, and each
# group over its own range. NULL if that covariate varies in no group.
targets_on_line <- function(fit, tail) {
  schema <- fit$layout$schema
  along <- which(is_smooth(schema))[1]
  if (is.na(along)) {
    return(NULL)
  }
  x <- fit$input$x %||% fit$targets
  period <- cycle_lengths(schema)[along]
  if (is.null(fit$input) || period > 0) tail <- 0
  ends <- stats::quantile(x[, along], c(tail, 1 - tail), names = FALSE)
  if (ends[1] == ends[2]) {
    return(NULL)
  }
  if (period > 0 && is.null(fit$input)) ends <- c(0, 1 - 1 / line_targets) * period
  places <- number_places(seq(ends[1], ends[2], length.out = line_targets), x, schema)
  targets <- cross_groups(places, is_smooth(schema), x)
  within <- !is_beyond(targets, x, schema, by_group = TRUE)[, along]
  step <- diff(ends) / (line_targets - 1)
  if (any(within)) structure(like_rows(targets[within, , drop = FALSE], x, schema), step = step)
}

# What those targets do with the other numbers, if there are any.
line_caption <- function(layout, targets) {
  smooth <- is_smooth(layout$schema)
  moving <- names(layout$schema)[smooth & varying(targets)]
  if (sum(smooth) > 1) {
    trimws(paste0(fixed_caption(layout, targets),
                  if (length(moving) > 1) paste0("\nMoving together: ", toString(moving))))
  }
}

plot_surface <- function(fit) {
  fit <- fit_for(fit, character())
  schema <- fit$layout$schema
  along <- which(is_smooth(schema))[1]
  targets <- targets_on_line(fit, surface_tail) %||%
    fail("{.code type = \"surface\"} needs a numeric covariate that varies within a group, in the
          data or, without them, in the targets.")
  table <- curve_table(fit$layout, quietly(curves_at(fit, targets)),
                       group = group_labels(fit, targets),
                       covariate = first_covariate(fit, targets))
  places <- plot_places(fit$layout)
  # Tiles are centred between the edges of their cells, so none leaves a seam.
  steps <- if (length(places) > 1) diff(as.double(places)) else 1
  before <- c(steps[1], steps)[seq_along(places)]
  after <- c(steps, steps[length(steps)])[seq_along(places)]
  table$place <- table$place + (after - before) / 4
  table$width <- abs(before + after) / 2
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$covariate)) +
    ggplot2::geom_tile(ggplot2::aes(fill = .data$value, width = .data$width,
                                    colour = ggplot2::after_scale(.data$fill)),
                       height = attr(targets, "step"), linewidth = 0.2) +
    ggplot2::scale_fill_viridis_c(fit$layout$response) +
    cycle_scale(fit, "y") +
    curve_axes(fit$layout, names(schema)[along]) +
    group_panels(fit) +
    ggplot2::labs(caption = line_caption(fit$layout, targets))
}

plot_outliers <- function(fit, top) {
  schema <- fit$layout$schema
  panelled <- drawn_fit(fit)
  scores <- row_outlyingness(fit, "`type = \"outliers\"`")
  table <- data.frame(
    covariate = first_covariate(fit, fit$input$x), score = unname(scores),
    name = row_titles(fit),
    group = group_labels(fit, fit$input$x, names(schema) %in% group_names(panelled$layout$schema))
  )
  worst <- table[utils::head(order(-scores), top), ]
  ggplot2::ggplot(table, ggplot2::aes(.data$covariate, .data$score)) +
    ggplot2::geom_hline(yintercept = 1, colour = "grey50") +
    ggplot2::geom_point(colour = ink$blue, alpha = 0.4, na.rm = TRUE) +
    ggplot2::geom_point(data = worst, colour = ink$red, size = 2) +
    ggplot2::geom_text(ggplot2::aes(label = .data$name), worst, vjust = -0.8,
                       size = 3, check_overlap = TRUE) +
    ggplot2::scale_y_continuous(expand = ggplot2::expansion(c(0.03, 0.08))) +
    cycle_scale(fit, "x") +
    group_panels(panelled) +
    ggplot2::labs(x = c(names(schema)[which.max(is_smooth(schema))], "Row")[1],
                  y = paste("Outlyingness of", fit$layout$response))
}

plot_bandwidth <- function(fit) {
  search <- describe_smoother(fit)$search %||%
    fail("{.code type = \"bandwidth\"} needs a fit whose bandwidth was
          cross-validated, with {.code bandwidth = \"cv\"}.")
  rough <- search$rough
  ggplot2::ggplot(search[!rough, ], ggplot2::aes(.data$bandwidth, .data$distance)) +
    ggplot2::geom_vline(ggplot2::aes(xintercept = .data$chosen),
                        unique(search[c("covariate", "chosen")]),
                        colour = ink$red, linetype = "dashed") +
    ggplot2::geom_line(colour = ink$blue) +
    (if (any(rough)) ggplot2::geom_line(data = search[rough, ], colour = "grey60")) +
    ggplot2::geom_point(colour = ink$blue) +
    ggplot2::scale_x_log10() +
    ggplot2::facet_wrap(ggplot2::vars(.data$covariate), scales = "free_x") +
    ggplot2::labs(x = "Bandwidth", y = "Held-out distance, relative to the widest",
                  caption = paste0("Dashed: the bandwidth chosen",
                                   if (any(rough)) ". Grey: a first, rough round"))
}
