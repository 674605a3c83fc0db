# The bridge to the core's curves and residuals, for any smoother.
#
# A curve for each of many rows travels in a *compact form*, which the core expands a tile at a
# time: `curves` at some `nodes` (kernel-mesh.R), or the result of spline_curves() or scales_at().

expand_curves <- function(fitted, threads = 1) {
  cpp_curves(fitted, core_input(list(threads = threads)))
}

# Those of only some `rows`.
some_curves <- function(fitted, rows) {
  if (is.null(fitted$basis)) {
    by_row <- c("corners", "shares")
    fitted$nodes[by_row] <- lapply(fitted$nodes[by_row], take_rows, rows)
    return(fitted)
  }
  fitted$basis$places <- take_rows(fitted$basis$places, rows)
  with_fields(fitted, choices = fitted$choices[rows])
}

same_curve <- function(curve, count) {
  list(curves = rbind(curve), nodes = place_nodes(no_covariates(count)))
}

# Where the `fitted` curves have gaps, so have the residuals. A `scatter` fills them. `blocks` are
# those of time.
residual_input <- function(input, fitted, scatter = NULL, blocks = NULL) {
  gaps <- input$gaps || anyNA(fitted$curves) || 0 %in% fitted[["choices"]]
  core_input(with_fields(input, gaps = gaps), scatter = scatter, blocks = blocks)
}

# From each row to its curve, times distance_unit(), which keeps them from overflow.
measure_distances <- function(input, fitted, scatter = NULL) {
  cpp_distances(residual_input(input, fitted, scatter), fitted)
}

distance_unit <- function(input) cpp_unit(input$magnitude)

# The unit residual of each row.
measure_directions <- function(input, fitted, scatter = NULL) {
  cpp_directions(residual_input(input, fitted, scatter), fitted)
}

# Their scores on their first principal axes about zero: `count` of them, or fewer.
direction_scores <- function(input, fitted, count, scatter = NULL) {
  cpp_direction_scores(residual_input(input, fitted, scatter), fitted,
                       spaced_rows(row_weights(input), 500), count)
}

# From each row to each of some curves, in the user's units.
distances_to_each <- function(input, curves) {
  cpp_distances_to_each(residual_input(input, list(curves = curves)), curves)
}

# The residuals, point by point, for the measures below: see spread.h in the core.
# Their `scales` are from scales_at().
new_residuals <- function(input, fitted) {
  unweighted <- with_fields(input, cells = rep(1, length(input$cells)))
  list(input = residual_input(unweighted, fitted), fitted = fitted)
}

some_residuals <- function(residuals, rows) {
  list(input = subset_input(residuals$input, rows), fitted = some_curves(residuals$fitted, rows))
}

measure_extremes <- function(residuals) {
  `colnames<-`(cpp_extremes(residuals), c("least", "greatest", "farthest"))
}

measure_bins <- function(residuals, scales, bins, of_roots) {
  cpp_bin_means(residuals, scales, bins, of_roots)
}

measure_excursions <- function(residuals, below, above, samples) {
  cpp_excursions(residuals, below, above, samples)
}

measure_departures <- function(residuals, scales, cells, rests) {
  `colnames<-`(cpp_departures(residuals, scales, cells, rests),
               c("level", "size", "centred", "roughness", "swing", "jump", "run", "flat", "peak",
                 "breadth", "observed", "reading", "offset", "scale", "worst", "worst_by"))
}

# The scatter of some residuals over their `scales`, with at most so many `factors`.
find_scatter <- function(residuals, factors, scales = NULL, start = NULL) {
  cpp_scatter(with_scatter(residuals, start), without_unit(scales), factors)
}

# The curves of all the rows, with their gaps "expected" or "drawn". A "guess" and its "deviation"
# are wary of wild readings.
fill_residuals <- function(residuals, scatter, kind = "expected", scales = NULL) {
  cpp_completed(with_scatter(residuals, scatter), without_unit(scales),
                match(kind, c("expected", "drawn", "guess", "deviation")))
}

with_scatter <- function(residuals, scatter) {
  with_fields(residuals, input = with_fields(residuals$input, gaps = TRUE, scatter = scatter))
}

# A scatter's noise has the unit of the curves.
without_unit <- function(scales) if (!is.null(scales)) with_fields(scales, unit = 1)

# The Forecasts of the `later` rows. Both those and the `earlier` ones are a Stretch, and the
# `outlook` an Outlook, of series.h in the core.
follow_series <- function(earlier, later, outlook) cpp_forecast(earlier, later, outlook)
