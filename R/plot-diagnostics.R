# The bandwidth search, and the outlying rows.

plot_bandwidth <- function(fit) {
  search <- fit$spec$smoothing$search %||%
    fail("{.code type = \"bandwidth\"} needs a fit whose bandwidth was
          cross-validated, with {.code bandwidth = \"cv\"}.")
  chosen <- data.frame(covariate = names(fit$spec$schema),
                       bandwidth = fit$spec$smoothing$initial)
  rough <- search[["rough"]] %||% logical(nrow(search))
  ggplot2::ggplot(search[!rough, ], ggplot2::aes(.data$bandwidth, .data$distance)) +
    ggplot2::geom_vline(ggplot2::aes(xintercept = .data$bandwidth),
                        chosen[chosen$covariate %in% search$covariate, ],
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

plot_outliers <- function(fit, top) {
  scores <- row_outlyingness(fit, "`type = \"outliers\"`")
  table <- data.frame(
    covariate = first_covariate(fit, fit$input$x), score = unname(scores),
    name = row_titles(fit),
    group = group_labels(fit, fit$input$x)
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
    group_panels(fit) +
    ggplot2::labs(x = c(names(fit$spec$schema)[which.max(is_smooth(fit$spec$schema))], "Row")[1],
                  y = paste("Outlyingness of", fit$layout$response))
}
