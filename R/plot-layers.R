# From a matrix of curves to the layers that draw it.

# A row for each curve and point, under names that no covariate can clash with. Each of `...` has a
# value for each curve.
curve_table <- function(fit, curves, ...) {
  curve <- rep(seq_len(nrow(curves)), each = ncol(curves))
  list2DF(c(list(curve = curve, place = rep(plot_places(fit), nrow(curves)),
                 value = as.double(t(curves))), lapply(list(...), `[`, curve)))
}

# Draws a curve_table() as lines, and as points where a value has no neighbour to join.
curve_layers <- function(table, mapping = ggplot2::aes(), dashed = FALSE, ...) {
  mapping$group <- quote(.data$curve)
  alone <- is_alone(table, "value")
  dashed <- rep_len(dashed, max(table$curve))[table$curve]
  layer <- function(geom, rows, ...) if (any(rows)) geom(mapping, table[rows, ], na.rm = TRUE, ...)
  list(layer(ggplot2::geom_line, !alone & !dashed, ...),
       layer(ggplot2::geom_line, !alone & dashed, linetype = "dashed", ...),
       layer(ggplot2::geom_point, alone & !dashed, ...),
       layer(ggplot2::geom_point, alone & dashed, shape = 1, ...))
}

# The same for its `lwr` and `upr`, as ribbons and bars in the colours of its `target`.
ribbon_layers <- function(table) {
  alone <- is_alone(table, "lwr")
  joined <- !alone & !is.na(table$lwr)
  table$stretch <- cumsum(!joined | !duplicated(table$curve))
  layer <- function(geom, rows, colour, alpha) {
    limits <- ggplot2::aes(ymin = .data$lwr, ymax = .data$upr, group = .data$stretch)
    limits[[colour]] <- quote(.data$target)
    if (any(rows)) geom(limits, table[rows, ], alpha = alpha)
  }
  list(layer(ggplot2::geom_ribbon, joined, "fill", 0.18),
       layer(ggplot2::geom_linerange, alone, "colour", 0.5))
}

is_alone <- function(table, column) {
  known <- !is.na(table[[column]])
  joined <- known[-1] & known[-length(known)] & diff(table$curve) == 0
  known & !c(joined, FALSE) & !c(FALSE, joined)
}
