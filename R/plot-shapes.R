# Components around the median, and the centres of clusters.

plotted_components <- 3

plot_components <- function(fit) {
  shown <- intersect(panel_targets(fit, most_panels / plotted_components),
                     which(fit$n_effective > 0))
  targets <- fit$targets[shown, , drop = FALSE]
  # The panels are narrow, so the covariates are named once, above them.
  schema <- fit$layout$schema[varying(targets)]
  titles <- in_order(target_titles(fit$layout, targets, varying(targets), named = FALSE))
  check_panels(plotted_components * length(titles))
  sides <- c(minus = ink$blue, median = "grey30", plus = ink$red)
  purpose <- "`type = \"components\"`"
  drawn <- with_gaps_drawn(fit, purpose)
  parts <- lapply(seq_along(titles), function(t) {
    found <- quietly(components_at(drawn, targets[t, , drop = FALSE], plotted_components, purpose))
    if (is.null(found)) return(NULL)
    count <- ncol(found$rotation)
    each <- rep(seq_len(count), each = 3)
    curves <- t(found$center + t(-1:1 * found$sdev[each] * t(found$rotation)[each, , drop = FALSE]))
    shares <- (found$sdev / found$sdev[1])^2
    curve_table(fit$layout, curves, panel = rep(titles[t], 3 * count),
                component = colnames(found$rotation)[each],
                side = rep(in_order(names(sides)), count),
                share = sprintf("%.0f%%", 100 * shares / sum(shares))[each])
  })
  table <- do.call(rbind, parts) %||% fail("The curves of the fit do not vary at any target.")
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value)) +
    ggplot2::geom_line(ggplot2::aes(colour = .data$side)) +
    ggplot2::geom_text(ggplot2::aes(label = .data$share), x = -Inf, y = Inf, hjust = -0.3,
                       vjust = 1.3, size = 3,
                       data = table[!duplicated(table[c("panel", "component")]), ]) +
    ggplot2::scale_colour_manual(NULL, values = sides) +
    ggplot2::facet_grid(ggplot2::vars(.data$component), ggplot2::vars(.data$panel)) +
    curve_axes(fit$layout) +
    ggplot2::labs(subtitle = if (length(schema) > 0) paste("By", toString(names(schema))),
                  caption = paste0("One robust standard deviation each way, and its share of the ",
                                   "variance", shown_caption(fit, targets),
                                   fixed_caption(fit$layout, targets)))
}

#' @rdname k_medians
#' @export
plot.condmedian_clusters <- function(x, ...) autoplot.condmedian_clusters(x, ...)

#' @rdname k_medians
#' @export
autoplot.condmedian_clusters <- function(object, ...) {
  check_no_dots(...)
  layout <- result_layout(object)
  titles <- sprintf("%d (%.0f%%)", seq_along(object$size), 100 * object$size / sum(object$size))
  table <- curve_table(layout, object$centers, panel = in_order(titles))
  geom <- if (length(layout$cells) > 1) ggplot2::geom_line else ggplot2::geom_point
  ggplot2::ggplot(table, ggplot2::aes(.data$place, .data$value, colour = .data$panel)) +
    geom(na.rm = TRUE) +
    target_scale(table$panel, "Cluster") +
    curve_axes(layout) +
    plot_style()
}
