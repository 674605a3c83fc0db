# Prediction bands: the scale on each side, multiplied until enough held-out rows fit within it.
# That is conformal prediction (Lei, G'Sell, Rinaldo, Tibshirani and Wasserman, 2018).

side_bins <- 48
pointwise_samples <- 2e5 # of the data's values, to find a pointwise band's multiplier from

# `curves` are the fit's at `targets`, which may be missing. Rows that are `left_out` do not count
# toward the multiplier.
prediction_limits <- function(fit, targets, curves, level, band, left_out = FALSE) {
  spread <- spread_of(fit, "A prediction band")
  found <- band_calibration(fit, level, band, left_out)
  limits <- list(lwr = curves * NA, upr = curves * NA)
  rows <- which(rowSums(is.na(targets)) == 0)
  if (length(rows) == 0 || anyNA(found$ends)) {
    return(limits)
  }
  x <- in_classes(targets[rows, , drop = FALSE], spread$classes)
  multipliers <- band_multipliers(found, x)
  ends <- allowed_range(spread)
  curves <- where_observed(curves[rows, , drop = FALSE], fit, targets[rows, , drop = FALSE])
  for (side in 1:2) {
    scales <- scales_at(on_side(spread$scales, found$sides, side), x)
    width <- pmin(multipliers[, side] * expand_curves(scales, threads_of(fit)), found$farthest)
    limits[[side]][rows, ] <- clamp(curves + c(-1, 1)[side] * width, ends)
  }
  limits
}

# What one `band` at one `level` is made from:
#   sides, norms  see calibrate_bands(); a pointwise band needs no norms
#   ends          the quantiles of what the rows need below and above, or NA if those are too few
#   misses        the share of all points, or of whole curves, that it should leave out
#   farthest      the largest residual of the rows that count
band_calibration <- function(fit, level, band, left_out = FALSE) {
  spread <- spread_of(fit, NULL)
  found <- remembered(fit, "bands", with_progress("Measuring the spread", {
    calibrate_bands(spread, own_residuals(fit), if (fit$input$gaps) scatter_of(fit))
  }))
  weights <- found$weights[[band]] * !left_out
  # A point that never varies is inside any band, and must not lower the others' share.
  varying <- if (band == "pointwise") max(1 - found$constant, 1 / spread$scales$points) else 1
  # The conformal quantile, level * (n + 1) / n: the new curve is one more among the rows.
  beyond <- 1 - level * (1 + 1 / effective_count(weights[, 1]))
  at <- function(sign, tail) {
    max(apply(weights, 2, weighted_quantile, values = sign * found[[band]], 1 - max(tail, 0)))
  }
  ends <- if (beyond < -1e-12) {
    caution("A {100 * level}% prediction band needs at least {ceiling(level / (1 - level) - 1e-9)}
             effective rows, so its limits are NA.")
    c(NA, NA)
  } else if (band == "pointwise") {
    pmax(c(at(-1, varying * beyond / 2), at(1, varying * beyond / 2)), 0)
  } else {
    rep(at(1, beyond), 2)
  }
  list(sides = found$sides, norms = if (band == "simultaneous") found$norms, ends = ends,
       misses = varying * (1 - level), farthest = max(spread$farthest[weights[, 1] > 0]))
}

# For each row of x, those of the scales below and above.
band_multipliers <- function(calibration, x) {
  ends <- matrix(calibration$ends, nrow(x), 2, byrow = TRUE)
  if (is.null(calibration$norms)) {
    return(ends)
  }
  usual <- norms_at(calibration$norms, x)
  exp(drop(usual$centre) + ends * drop(usual$sd))
}

# A list of
#   sides         a last factor, for below and above the median
#   simultaneous  the logarithm of the multiplier that each row needs, standardized by its `norms`
#   pointwise     those that some of its single points need, negative below the median
#   constant      the share of points that never vary
#   weights       a band must hold its level under each column: of all curves, and of the untied
#                 ones; or of the points of the groups that vary
# With a `scatter`, the gaps are drawn, or a row would need too small a multiplier.
calibrate_bands <- function(spread, residuals, scatter) {
  design <- spread$design
  scales <- spread$scales
  x <- design$input$x
  sides <- fit_factor(design, residuals, scales, min(scales$points, side_bins), of_roots = FALSE)
  excursions <- function(residuals) {
    measure_excursions(residuals, own_scales(spread, on_side(scales, sides, 1)),
                       own_scales(spread, on_side(scales, sides, 2)),
                       min(scales$points, ceiling(pointwise_samples / nrow(x))))
  }
  needed <- excursions(residuals)
  if (!is.null(scatter)) {
    whole <- filled_residuals(residuals, scatter, "drawn", own_scales(spread))
    needed[, 1] <- excursions(whole)[, 1]
  }
  peaks <- log(needed[, 1, drop = FALSE] + least_measure)
  norms <- fit_norms(design, peaks)
  all <- design$input$weights
  varies <- stats::ave(design$untied > 0, group_numbers(x, design$input$schema), FUN = any)
  averages <- scales$factors[[length(scales$factors)]]$average
  list(sides = sides, norms = norms, simultaneous = standardized(peaks, norms, design$places),
       pointwise = needed[, -1], constant = mean(averages == 0, na.rm = TRUE),
       weights = list(simultaneous = cbind(all, design$untied), pointwise = cbind(all * varies)))
}

# The scales with one more factor: the half of `sides` for below (1), or for above (2).
on_side <- function(scales, sides, side) {
  half <- rep(1:2, each = length(sides$floor) / 2) == side
  with_factor(scales, with_fields(sides, coefficients = sides$coefficients[, half, drop = FALSE],
                                  by_fold = sides$by_fold[, half, drop = FALSE],
                                  floor = sides$floor[half]))
}

# That factor alone at the rows of x, in compact form: at each point below, and then at each above.
side_scales <- function(sides, spread, x) {
  scales_at(new_scales(list(sides), 2 * spread$scales$points, 1), x)
}

# The `values` at some `targets` that limits are made from. At a point that their group never
# observed, those `wanted` become NA, with a warning.
where_observed <- function(values, fit, targets, wanted = TRUE) {
  if (!fit$input$gaps) {
    return(values)
  }
  each <- single_targets(targets)
  unseen <- unseen_by_groups(each, fit)[each$places, , drop = FALSE] & wanted & !is.na(values)
  if (any(unseen)) {
    caution("No limits at {sum(unseen)} point{?s} that no row of the same group observes.")
  }
  replace(values, unseen, NA)
}

# The range of a band's limits. None passes the readings' bounds, or lies further outside them than
# their own range.
allowed_range <- function(spread) clamp(spread$range + c(-1, 1) * diff(spread$range), spread$bounds)
