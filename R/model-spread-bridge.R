# The bridge to the measures of residuals: see spread.h in the core. `scales` are from scales_at().

# The residuals of some `rows` of an input from their `fitted` curves.
some_residuals <- function(input, spec, fitted, rows = seq_len(input$n)) {
  plain <- replace(residual_input(input, spec, fitted), "cells", list(rep(1, length(spec$cells))))
  list(input = plain, fitted = fitted, rows = as.integer(rows))
}

measure_extremes <- function(some) {
  `colnames<-`(cpp_extremes(some), c("least", "greatest", "farthest"))
}

measure_bins <- function(some, scales, bins, of_roots) cpp_bin_means(some, scales, bins, of_roots)

measure_excursions <- function(some, below, above, samples) {
  cpp_excursions(some, below, above, samples)
}

measure_departures <- function(some, scales, cells, rests) {
  `colnames<-`(cpp_departures(some, scales, cells, rests),
               c("level", "size", "centred", "roughness", "swing", "jump", "run", "flat", "peak",
                 "breadth", "observed"))
}
