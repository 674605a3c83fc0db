# The curves over the range of a covariate, as a heat map.

surface_rows <- 60 # smooth to the eye
surface_tail <- 0.01 # of the data left out at each end, where fits are noisy

plot_surface <- function(fit) {
  along <- which(is_smooth(fit$spec$schema))[1]
  x <- fit$input$x %||% fit$spec$targets
  ends <- if (!is.na(along)) {
    trim <- if (is.null(fit$input) || cycle_lengths(fit$spec$schema)[along] > 0) 0 else surface_tail
    stats::quantile(x[, along], c(trim, 1 - trim), names = FALSE)
  }
  if (is.null(ends) || ends[1] == ends[2]) {
    fail("{.code type = \"surface\"} needs a numeric covariate that varies, in
          the data or, without them, in the targets.")
  }
  period <- cycle_lengths(fit$spec$schema)[along]
  if (period > 0 && is.null(fit$input)) ends <- c(0, 1 - 1 / surface_rows) * period
  values <- seq(ends[1], ends[2], length.out = surface_rows)
  targets <- targets_along(values, x, fit$spec$schema)
  targets <- targets[within_own_group(targets, x, fit$spec$schema, along), , drop = FALSE]
  table <- curve_table(fit, quietly(curves_at(fit, targets)), group = group_labels(fit, targets),
                       covariate = first_covariate(fit, targets))
  places <- plot_places(fit)
  # Tiles are centred between the edges of their cells, so none leaves a seam.
  steps <- if (length(places) > 1) diff(as.double(places)) else 1
  before <- c(steps[1], steps)[seq_along(places)]
  after <- c(steps, steps[length(steps)])[seq_along(places)]
  table$place <- table$place + (after - before) / 4
  table$width <- abs(before + after) / 2
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$covariate)) +
    ggplot2::geom_tile(ggplot2::aes(fill = .data$value, width = .data$width,
                                    colour = ggplot2::after_scale(.data$fill)),
                       height = values[2] - values[1], linewidth = 0.2) +
    ggplot2::scale_fill_viridis_c(fit$layout$response) +
    cycle_scale(fit, "y") +
    place_scale(fit) +
    group_panels(fit) +
    ggplot2::labs(x = axis_title(fit), y = names(fit$spec$schema)[along],
                  caption = if (sum(is_smooth(fit$spec$schema)) > 1) {
                    trimws(fixed_caption(fit, targets))
                  })
}

# Whether each target lies within the range of the column `along` in its own group's rows of x.
within_own_group <- function(targets, x, schema, along) {
  groups <- group_numbers(rbind(targets, x), schema)
  own <- seq_len(nrow(targets))
  end <- function(f) tapply(x[, along], groups[-own], f)[groups[own]]
  cycle_lengths(schema)[along] > 0 | (targets[, along] >= end(min) & targets[, along] <= end(max))
}
