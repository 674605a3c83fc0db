# Reading plots.

# The data of each layer, after drawing the whole plot without complaint.
drawn <- function(plot) {
  withr::local_pdf(NULL)
  testthat::expect_no_warning(print(plot))
  layers <- ggplot2::ggplot_build(plot)$data
  rlang::set_names(layers, vapply(plot$layers, function(l) class(l$geom)[1], ""))
}

# All its titles, labels and captions.
drawn_text <- function(plot) {
  withr::local_pdf(NULL)
  labels <- function(grob) {
    c(if (inherits(grob, "text")) as.character(grob$label),
      unlist(lapply(c(grob$grobs, grob$children), labels), use.names = FALSE))
  }
  labels(ggplot2::ggplotGrob(plot))
}
