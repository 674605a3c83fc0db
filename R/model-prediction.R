# Prediction bands: the shape of the spread, stretched until enough held-out rows fit in it.

pointwise_samples <- 2e5 # of the data's values, to find a pointwise band's stretch from
# A whole curve's extremes decide its band's stretch, so its shape can come from a quantile that a
# few outliers do not reach.
least_simultaneous_tail <- 0.1

# `curves` are the fit's at `targets`, which may be missing.
prediction_limits <- function(fit, targets, curves, level, band) {
  purpose <- "A prediction band"
  found <- from_spread(fit, purpose, paste(band, level), function(spread) {
    calibrate_band(fit, spread$fitted, level, band)
  })
  if (anyNA(found$stretch)) {
    caution("A {100 * level}% prediction band needs at least {ceiling(level / (1 - level) - 1e-9)}
             effective rows, so its limits are NA.")
  }
  limits <- list(lwr = curves * NA, upr = curves * NA)
  rows <- which(rowSums(is.na(targets)) == 0)
  if (length(rows) == 0) {
    return(limits)
  }
  x <- targets[rows, , drop = FALSE]
  scales <- scales_at(found$scale, new_row_nodes(found$scale, x))
  nodes <- shape_nodes(found$shape, x)
  side <- function(widths, outward) {
    reach <- outward(found$shape$centre + found$stretch * widths, 0)
    pmax(curves[rows, , drop = FALSE] + scales * interpolate(reach, nodes, fit$spec), found$floor)
  }
  limits$lwr[rows, ] <- side(-found$shape$below, pmin)
  limits$upr[rows, ] <- side(found$shape$above, pmax)
  limits
}

calibrate_band <- function(fit, fitted, level, band) {
  input <- fit$input
  whole <- band == "simultaneous"
  tail <- min(max((1 - level) / 2, whole * least_simultaneous_tail), 0.25)
  shape <- new_shape(fit, fitted, tail, whole * least_width)
  samples <- if (whole) 0 else min(length(fit$spec$cells), ceiling(pointwise_samples / input$n))
  found <- departures(input, fit$spec, fitted, shape, samples = samples)
  weights <- fitted$weights
  # The new curve is one more among them.
  share <- level * (1 + 1 / max(ranked(found$peak, weights)$below))
  stretch <- if (whole) {
    peaks <- cbind(log(pmax(found$peak, least_sd)))
    moments <- shape_moments(peaks, weights, found$nodes, shape, usual_rows(peaks, weights))
    beyond <- ranked_quantile(ranked(excess(peaks, moments, found$nodes, fit$spec), weights), share)
    drop(exp(moments$centre + beyond * moments$sd))
  } else {
    # A point that never varies is always held, and must not make up for the others.
    varying <- replace(found$samples, found$samples == 0 & any(found$samples > 0, na.rm = TRUE), NA)
    ranked_quantile(ranked(varying, weights), share)
  }
  lowest <- min(if (is.null(input$rows)) input$y else input_curves(input), na.rm = TRUE)
  list(shape = shape, stretch = stretch, floor = if (lowest >= 0) 0 else -Inf)
}
