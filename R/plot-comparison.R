# The plot of a comparison.

#' @rdname compare_curves
#' @export
plot.condmedian_comparison <- function(x, ...) autoplot.condmedian_comparison(x, ...)

#' @rdname compare_curves
#' @export
autoplot.condmedian_comparison <- function(object, ...) {
  check_no_dots(...)
  layout <- result_layout(object)
  check_panels(nrow(object$fit))
  titles <- paste0(rownames(object$fit), "\n", ifelse(
    is.na(object$p.value), "No band", paste("p =", signif(object$p.value, 2))
  ))
  table <- curve_table(layout, object$fit, panel = in_order(titles), target = titles)
  table[c("lwr", "upr")] <- lapply(object[c("lwr", "upr")], function(limit) c(t(limit)))
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value)) +
    ggplot2::geom_hline(yintercept = 0, colour = "grey50") +
    ribbon_layers(table) +
    curve_layers(table, colour = ink$blue) +
    one_colour(length(titles)) +
    ggplot2::geom_point(data = table[which(leaves_zero(table)), ], colour = ink$red, size = 1.2) +
    ggplot2::facet_wrap(ggplot2::vars(.data$panel)) +
    curve_axes(layout, paste("Difference in", layout$response)) +
    ggplot2::labs(caption = paste0("Dots: where the ", 100 * object$level, "% ", object$band,
                                   " band leaves zero", held_caption(object))) +
    plot_style()
}
