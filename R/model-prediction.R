# Prediction bands: the shape of the spread, multiplied until enough held-out rows fit in it.

pointwise_samples <- 2e5 # of the data's values, to find a pointwise band's multiplier from
simultaneous_tail <- 0.1 # one shape for every level, so that the bands are nested
tied_width <- 1e-3 # of the widest

# `curves` are the fit's at `targets`, which may be missing.
prediction_limits <- function(fit, targets, curves, level, band) {
  whole <- band == "simultaneous"
  found <- from_spread(fit, "A prediction band", paste(band, if (!whole) level), function(fitted) {
    c(if (whole) calibrate_whole(fit, fitted) else calibrate_points(fit, fitted, level),
      floor = floor_of(fit$input), rows = sum(ranked(fitted$scales, fitted$weights)$weights))
  })
  # The new curve is one more among the rows.
  share <- level * (1 + 1 / found$rows)
  multiplier <- weighted_quantile(found$ranks$values, found$ranks$weights, min(share, 1))
  if (share > 1 + 1e-12) multiplier <- NA
  if (whole) multiplier <- drop(exp(found$moments$centre + multiplier * found$moments$sd))
  if (anyNA(multiplier)) {
    caution("A {100 * level}% prediction band needs at least {ceiling(level / (1 - level) - 1e-9)}
             effective rows, so its limits are NA.")
  }
  limits <- list(lwr = curves * NA, upr = curves * NA)
  rows <- which(rowSums(is.na(targets)) == 0)
  if (length(rows) == 0) {
    return(limits)
  }
  x <- targets[rows, , drop = FALSE]
  scales <- scales_at(found$scale, x)
  nodes <- shape_nodes(found$shape, x)
  side <- function(widths, outward) {
    reach <- outward(found$shape$centre + multiplier * widths, 0)
    pmax(curves[rows, , drop = FALSE] + scales * on_shape(reach, nodes, fit$spec), found$floor)
  }
  limits$lwr[rows, ] <- side(-found$shape$below, pmin)
  limits$upr[rows, ] <- side(found$shape$above, pmax)
  limits
}

# Each of these returns the `shape`, and the `ranks` of the held-out rows' departures from it.

# The departures are the curves' peaks, in the local `moments` of their logarithms.
calibrate_whole <- function(fit, fitted) {
  shape <- whole_shape(fit, fitted, simultaneous_tail)
  found <- departures(fit$input, fit$spec, fitted, shape)
  peaks <- cbind(log(pmax(found$peak, least_sd)))
  weights <- fitted$weights
  moments <- shape_moments(peaks, weights, found$nodes, shape, usual_rows(peaks, weights))
  list(shape = shape, moments = moments,
       ranks = ranked(excess(peaks, moments, found$nodes, fit$spec), weights))
}

calibrate_points <- function(fit, fitted, level) {
  tail <- min((1 - level) / 2, 0.25)
  shape <- new_shape(fit, fitted, fitted$weights, tail, tail)
  # A limit that is tied with the centre can't be multiplied, so its values have no say.
  sides <- c("below", "above")
  tied <- tied_width * max(unlist(shape[sides]), 0, na.rm = TRUE)
  untied <- replace(shape, sides, lapply(shape[sides], function(w) replace(w, w <= tied, NA)))
  count <- min(length(fit$spec$cells), ceiling(pointwise_samples / fit$input$n))
  samples <- departures(fit$input, fit$spec, fitted, untied, samples = count)$samples
  if (all(is.na(samples))) samples[] <- 1
  list(shape = shape, ranks = ranked(samples, fitted$weights))
}

# A band is not negative where the data never are.
floor_of <- function(input) {
  if (min(if (is.null(input$rows)) input$y else input_curves(input), na.rm = TRUE) >= 0) 0 else -Inf
}
