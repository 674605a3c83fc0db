# The curve at each target, with its ribbons and reference curves.

most_ribbons <- 10 # more would hide each other
most_ribbon_values <- 1e8 # of data: their intervals take a few seconds

plot_curves <- function(fit, interval, band, level, overall, mean) {
  whole <- fit
  fit <- drawn_fit(whole)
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
  banded <- !is.null(ribbons$limits)
  bare <- if (banded) rowSums(!is.na(ribbons$limits$lwr)) == 0 else FALSE
  caption <- c(if (!all(bare)) ribbons$caption, if (any(bare)) "Dashed: no ribbon", ribbons$reasons,
               population_caption(whole, fit))
  caption <- trimws(paste0(caption_lines(paste(caption, collapse = ". ")), shown_caption(fit),
                           fixed_caption(fit$layout, targets),
                           others_caption(targets, coloured, schema)))
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value)) +
    (if (banded) ribbon_layers(table)) +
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

# The `limits` of the `curves` at the `targets`, which make `count` ribbons; their `caption`; and
# the `reasons` for any that are missing.
ribbon_limits <- function(fit, targets, curves, count, interval, band, level) {
  asked <- !is.null(band) || interval == "prediction"
  band <- check_choice(band %||% "pointwise", c("pointwise", "simultaneous", "none"), "band")
  reason <- if (!asked) no_ribbon_reason(fit, count)
  if (band == "none" || !is.null(reason)) {
    return(list(reasons = reason))
  }
  found <- with_reasons(uncertainty_of(fit, targets, curves, FALSE, interval, level, band), asked)
  list(limits = found$value, caption = ribbon_caption(level, band, interval),
       reasons = found$reasons)
}

# Why there are none by default, or NULL.
no_ribbon_reason <- function(fit, count) {
  if (!is.null(inference_obstacle(fit))) {
    "No ribbons: this fit has no standard errors"
  } else if (count > most_ribbons) {
    paste("No ribbons unless `band` asks: there are over", most_ribbons, "curves")
  } else if (fit$tally$n * length(fit$layout$cells) > most_ribbon_values) {
    "No ribbons unless `band` asks: they take a while for data this large"
  }
}

ribbon_caption <- function(level, band, interval) {
  paste0("Ribbons: ", 100 * level, "% ", band, " ", interval, " limits")
}

# The `value` of some code, and as a caption the `reasons` that it gave for having no interval. Only
# with `aloud` are its warnings and messages heard too.
with_reasons <- function(code, aloud = FALSE) {
  given <- logical(length(no_interval_reasons))
  hear <- function(condition) {
    given <<- given | endsWith(condition$template, paste0(no_interval_reasons, "."))
  }
  value <- (if (aloud) identity else quietly)(withCallingHandlers(code, condmedian_warning = hear))
  list(value = value, reasons = sprintf("Limits are missing where %s", no_interval_reasons[given]))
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
