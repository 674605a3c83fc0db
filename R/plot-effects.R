# Differences between curves: a comparison, and the effect of each covariate.

#' @rdname compare_curves
#' @export
plot.condmedian_comparison <- function(x, ...) autoplot.condmedian_comparison(x, ...)

#' @rdname compare_curves
#' @export
autoplot.condmedian_comparison <- function(object, ...) {
  check_no_dots(...)
  layout <- result_layout(object)
  check_panels(nrow(object$fit))
  fixed <- fixed_caption(layout, rbind(object$targets, object$baselines))
  titles <- paste0(rownames(object$fit), "\n", ifelse(
    is.na(object$p.value), "No band", paste("p =", signif(object$p.value, 2))
  ))
  table <- curve_table(layout, object$fit, panel = in_order(titles), target = titles)
  table[c("lwr", "upr")] <- lapply(object[c("lwr", "upr")], function(limit) c(t(limit)))
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value)) +
    ggplot2::geom_hline(yintercept = 0, colour = "grey50") +
    ribbon_layers(table) +
    curve_layers(table, colour = ink$blue) +
    ggplot2::scale_discrete_manual(c("colour", "fill"), values = rep(ink$blue, length(titles)),
                                   guide = "none") +
    ggplot2::geom_point(data = table[which(leaves_zero(table)), ], colour = ink$red, size = 1.2) +
    ggplot2::facet_wrap(ggplot2::vars(.data$panel)) +
    curve_axes(layout, paste("Difference in", layout$response)) +
    ggplot2::labs(caption = paste0("Dots: where the ", 100 * object$level, "% ", object$band,
                                   " band leaves zero", fixed)) +
    plot_style()
}

most_levels <- 8 # of a group, the commonest

plot_effects <- function(fit) {
  fit <- drawn_fit(fit)
  schema <- fit$layout$schema
  if (length(schema) == 0) fail("{.code type = \"effects\"} needs a covariate.")
  check_panels(length(schema))
  x <- if (is.null(fit$input)) fit$targets else weighted_x(fit$input)
  typical <- typical_row(x, schema)
  values <- lapply(seq_along(schema), function(j) effect_values(x[, j], schema[j]))
  column <- rep(seq_along(schema), lengths(values))
  targets <- typical[rep(1, length(column)), , drop = FALSE]
  targets[cbind(seq_along(column), column)] <- unlist(values)
  curves <- quietly(curves_at(fit, rbind(typical, targets)))
  table <- curve_table(
    fit$layout, t(t(curves[-1, , drop = FALSE]) - curves[1, ]),
    panel = in_order(names(schema))[column],
    name = unlist(Map(function(values, j) label_values(cbind(values), schema[j]), values,
                      seq_along(schema))),
    rank = unlist(lapply(lengths(values), function(count) seq(0, 1, length.out = count)))
  )
  # Each panel has its own key, along its top.
  keys <- table[!duplicated(table$curve), ]
  slot <- sequence(lengths(values)) - 1
  ends <- range(plot_places(fit$layout)) + c(-1, 1) * (length(fit$layout$cells) == 1)
  abreast <- ifelse(stats::ave(nchar(keys$name), keys$panel, FUN = max) > 8, 2, 3)
  keys$place <- ends[1] + diff(ends) * (slot %% abreast) / abreast
  keys$line <- 1.2 + 1.3 * slot %/% abreast
  outside <- is_outside(targets, x, schema, by_group = TRUE)
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value, colour = .data$rank)) +
    curve_layers(table, dashed = outside) +
    ggplot2::expand_limits(x = ends) +
    ggplot2::geom_text(ggplot2::aes(label = cli::ansi_strtrim(.data$name, 12), vjust = .data$line),
                       keys, y = Inf, hjust = 0, size = 2.8) +
    ggplot2::scale_colour_viridis_c(end = 0.85, guide = "none") +
    ggplot2::scale_y_continuous(expand = ggplot2::expansion(c(0.05, 0.25))) +
    ggplot2::facet_wrap(ggplot2::vars(.data$panel)) +
    curve_axes(fit$layout, paste("Change in", fit$layout$response)) +
    ggplot2::labs(caption = paste0(
      caption_lines("Changes from the curve at",
                    target_titles(fit$layout, typical, TRUE, sep = ", ")),
      if (any(outside)) "\nDashed: outside the data of its own groups"
    ))
}

# Quantiles of a number, places all round a cycle, or the commonest levels of a group.
effect_values <- function(values, schema) {
  if (!is_smooth(schema)) {
    counts <- tabulate(values)
    return(sort(utils::head(order(-counts), min(most_levels, sum(counts > 0)))))
  }
  probs <- if (cycle_lengths(schema) > 0) 0:5 / 6 else c(0.05, 0.25, 0.5, 0.75, 0.95)
  unique(stats::quantile(values, probs, names = FALSE, type = 1))
}
