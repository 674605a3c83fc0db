# Prediction bands: the scale on each side, multiplied until enough held-out rows fit within it.
# That is conformal prediction (Lei, G'Sell, Rinaldo, Tibshirani and Wasserman, 2018).

side_bins <- 48
pointwise_samples <- 2e5 # of the data's values, to find a pointwise band's multiplier from

# `curves` are the fit's at `targets`, which may be missing. Rows that are `left_out` have no say in
# the multiplier.
prediction_limits <- function(fit, targets, curves, level, band, left_out = FALSE) {
  found <- from_spread(fit, "A prediction band", "bands", calibrate_bands)
  weights <- found$weights[[band]] * !left_out
  limits <- list(lwr = curves * NA, upr = curves * NA)
  # The new curve is one more among the rows.
  share <- level * (1 + 1 / effective_count(weights[, 1]))
  if (share > 1 + 1e-12) {
    caution("A {100 * level}% prediction band needs at least {ceiling(level / (1 - level) - 1e-9)}
             effective rows, so its limits are NA.")
    return(limits)
  }
  rows <- which(rowSums(is.na(targets)) == 0)
  if (length(rows) == 0) {
    return(limits)
  }
  x <- in_classes(targets[rows, , drop = FALSE], found$classes)
  # A point that never varies is inside any band, and must not lower the others' share.
  still <- if (band == "pointwise") found$still else 0
  multiplier <- max(apply(weights, 2, weighted_quantile, values = found[[band]],
                          min(still + (1 - still) * share, 1)))
  if (band == "simultaneous") {
    usual <- norms_at(found$norms, x)
    multiplier <- drop(exp(usual$centre + multiplier * usual$sd))
  }
  farthest <- max(found$farthest[weights[, 1] > 0])
  ends <- allowed_range(found)
  for (side in 1:2) {
    scales <- expand_curves(scales_at(on_side(found, found$sides, side), x), fit$spec)
    limit <- curves[rows, , drop = FALSE] + c(-1, 1)[side] * pmin(multiplier * scales, farthest)
    limits[[side]][rows, ] <- pmin(pmax(limit, ends[1]), ends[2])
  }
  limits
}

# A last factor for the `sides`, and the multipliers that the held-out rows need: for their whole
# curves, in the `norms` of their logarithms, and for some single points. `still` is the share of
# points that never vary.
#
# A band must hold its share under each column of its `weights`: of all curves, and of those that
# are not tied; or of the points of the groups that vary.
calibrate_bands <- function(rows, residuals, spread) {
  x <- rows$input$x
  sides <- fit_factor(rows, residuals, spread, min(spread$points, side_bins), FALSE)
  needed <- measure_excursions(
    residuals(), scales_at(on_side(spread, sides, 1), x, rows$folds),
    scales_at(on_side(spread, sides, 2), x, rows$folds),
    min(spread$points, ceiling(pointwise_samples / nrow(x)))
  )
  peaks <- log(needed[, 1, drop = FALSE] + least_measure)
  norms <- fit_norms(rows, peaks)
  all <- rows$input$weights
  varies <- stats::ave(rows$varied > 0, group_numbers(x, rows$schema), FUN = any)
  averages <- spread$factors[[length(spread$factors)]]$average
  list(sides = sides, norms = norms, simultaneous = standardized(peaks, norms, x),
       pointwise = needed[, -1], still = mean(averages == 0, na.rm = TRUE),
       weights = list(simultaneous = cbind(all, rows$varied), pointwise = cbind(all * varies)))
}

# The spread with one more factor: the half of `sides` for below (1), or for above (2).
on_side <- function(spread, sides, side) {
  half <- rep(1:2, each = length(sides$floor) / 2) == side
  columns <- function(coefficients) coefficients[, half, drop = FALSE]
  parts <- c("coefficients", "by_fold")
  factor <- replace(sides, c(parts, "floor"),
                    c(lapply(sides[parts], columns), list(sides$floor[half])))
  replace(spread, "factors", list(c(spread$factors, list(factor))))
}

# No limit passes a floor or a cap, or zero if the readings never do, or lies further outside the
# readings than their own range.
allowed_range <- function(spread) {
  ends <- spread$range + c(-1, 1) * diff(spread$range)
  c(max(ends[1], spread$rests$floor, if (spread$range[1] >= 0) 0, na.rm = TRUE),
    min(ends[2], spread$rests$cap, na.rm = TRUE))
}
