# The curve at each target, with its ribbons and reference curves.

most_ribbons <- 10 # more would hide each other
most_ribbon_values <- 1e8 # of data: their intervals take a few seconds

plot_curves <- function(fit, interval, band, level, overall, mean) {
  fit <- drawn_fit(fit)
  targets <- fit$targets
  schema <- fit$layout$schema
  coloured <- colour_columns(targets, schema)
  panelled <- varying(targets) & !is_smooth(schema) & !coloured
  labels <- label_values(targets[, coloured, drop = FALSE], schema[coloured])
  sorted <- order_rows(targets[, coloured, drop = FALSE], schema[coloured])
  table <- curve_table(fit$layout, fit$coefficients, group = group_labels(fit, targets, panelled),
                       target = factor(labels, unique(labels[sorted])))
  many <- nlevels(table$target) > most_colours && sum(coloured & is_smooth(schema)) == 1
  if (many) table$target <- in_unit(decode(targets, schema)[[which(coloured)]], NULL)[table$curve]

  ribbons <- ribbon_limits(fit, targets, fit$coefficients, nrow(targets), interval, band, level)
  table[names(ribbons$limits)] <- lapply(ribbons$limits, function(m) c(t(m)))
  # A curve without a ribbon is dashed, or it would look the most certain.
  bare <- if (length(ribbons) > 0) rowSums(!is.na(ribbons$limits$lwr)) == 0 else FALSE
  caption <- c(if (!all(bare)) ribbons$caption,
               if (any(bare)) "Dashed: too few rows, or too many ties, for a ribbon")
  caption <- trimws(paste0(paste(caption, collapse = ". "), fixed_caption(fit$layout, targets),
                           others_caption(targets, coloured, schema)))
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value)) +
    (if (length(ribbons) > 0) ribbon_layers(table)) +
    curve_layers(table, ggplot2::aes(colour = .data$target), bare) +
    target_scale(table$target, paste(names(schema)[coloured], collapse = ",\n"),
                 if (many) phase_format(schema[coloured][[1]]) %||% "") +
    (if (length(schema) == 0) ggplot2::guides(colour = "none", fill = "none")) +
    curve_axes(fit$layout) +
    (if (any(panelled)) panel_for_each_group()) +
    ggplot2::labs(caption = if (nzchar(caption)) caption) +
    reference_curves(fit, overall, mean)
}

# Which covariates set the colour: the numbers that vary within a group, or else the first covariate
# that varies.
colour_columns <- function(targets, schema) {
  groups <- group_numbers(targets, schema)
  within <- vapply(seq_along(schema), function(j) varies_within(targets[, j], groups), TRUE)
  if (any(within)) within else seq_along(schema) == which.max(c(varying(targets), TRUE))
}

# Names the numbers that differ only between panels.
others_caption <- function(targets, coloured, schema) {
  others <- varying(targets) & is_smooth(schema) & !coloured
  if (any(others)) paste0("\nGroups differ in ", toString(names(schema)[others]), " too")
}

# Those of the `curves` at the `targets`, which make `count` ribbons.
ribbon_limits <- function(fit, targets, curves, count, interval, band, level) {
  hush <- identity
  if (interval == "prediction") band <- band %||% "pointwise"
  if (is.null(band)) {
    cheap <- count <= most_ribbons &&
      fit$tally$n * length(fit$layout$cells) <= most_ribbon_values
    band <- if (cheap && is.null(inference_obstacle(fit))) "pointwise" else "none"
    hush <- quietly
  }
  band <- check_choice(band, c("pointwise", "simultaneous", "none"), "band")
  if (band == "none") {
    return(list())
  }
  list(limits = hush(uncertainty_of(fit, targets, curves, FALSE, interval, level, band)),
       caption = paste0("Ribbons: ", 100 * level, "% ", band, " ", interval, " limits"))
}

# Single numbers are drawn as level lines between two `ends`.
reference_curves <- function(fit, overall, mean, ends = NULL) {
  if (!any(check_flag(overall, "overall"), check_flag(mean, "mean"))) {
    return(NULL)
  }
  data <- kept_input(fit, "Drawing the overall median or the mean")
  weights <- row_weights(data)
  curves <- rbind(
    "Overall median" = if (overall) {
      overall_median(select_covariates(data, integer()), new_kernel("static"))
    },
    "Mean" = if (mean) {
      apply(input_curves(data), 2, stats::weighted.mean, weights / sum(weights),
            na.rm = TRUE)
    }
  )
  table <- curve_table(fit$layout, curves, kind = rownames(curves))
  if (!is.null(ends)) {
    table <- data.frame(table[c("value", "kind")], place = rep(ends, each = nrow(table)))
  }
  list(
    ggplot2::geom_line(ggplot2::aes(linetype = .data$kind), table, na.rm = TRUE),
    ggplot2::scale_linetype_manual(
      NULL, values = c("Overall median" = "dashed", "Mean" = "dotted")
    )
  )
}
