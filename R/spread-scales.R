# The *spread*: the scale of a held-out residual, by covariates and point. It holds no curves.
#
# A scale is a product of factors. Each models what the earlier ones leave, by the mean of the
# square roots of the absolute residuals: unlike a median, that is not zero where most values tie,
# and it needs no logarithm. The first factor has a value for each row, and the second one for each
# point. That one leaves out readings that rest on a floor or a cap: it is the size of a reading
# when there is one, however seldom that is.

least_factor <- 0.1 # of its average: a point that hardly varies must not decide a whole curve

# A list of
#   scales        see new_scales()
#   design        of the factors' splines (spread-means.R), and the `classes` of its groups
#   range, rests, bounds  see find_bounds()
#   farthest      each row's largest absolute residual
spread_of <- function(fit, purpose) {
  input <- kept_input(fit, purpose)
  remembered(fit, "spread", with_progress("Measuring the spread", {
    held_out <- held_out_residuals(fit, purpose)
    if (sum(row_weights(input) > 0 & !is.na(held_out$distances)) < fewest_rows) {
      fail("{purpose} needs at least {fewest_rows} rows with others to compare them to.")
    }
    residuals <- new_residuals(input, held_out$fitted)
    extremes <- measure_extremes(residuals)
    bounds <- find_bounds(extremes, row_weights(input) * !is.na(held_out$distances))
    design <- new_design(input, held_out, bounds$resting)
    scales <- new_scales(list(), length(input$cells), input$magnitude + (input$magnitude == 0))
    scales <- with_factor(scales, fit_factor(design, residuals, scales, 1, of_roots = TRUE))
    rests <- stats::na.omit(c(bounds$rests$floor, bounds$rests$cap))
    if (scales$points > 1 || length(rests) > 0) {
      by_point <- fit_factor(design, residuals, scales, scales$points, of_roots = TRUE, rests)
      scales <- with_factor(scales, by_point)
    }
    list(scales = scales, design = design, classes = design$classes, range = bounds$range,
         rests = bounds$rests, bounds = bounds$bounds, farthest = extremes[, "farthest"])
  }))
}

# The held-out residuals of a fit whose spread is known.
own_residuals <- function(fit) new_residuals(fit$input, held_out_residuals(fit, NULL)$fitted)

# Their scales, or some `scales` that add to those.
own_scales <- function(spread, scales = spread$scales) {
  scales_at(scales, spread$design$places, spread$design$folds)
}

# The scale at each of so many `points` is the `unit` times the product of the `factors`.
new_scales <- function(factors, points, unit) list(factors = factors, points = points, unit = unit)

with_factor <- function(scales, factor) {
  with_fields(scales, factors = c(scales$factors, list(factor)))
}

# A *factor* is a model from fit_means(), with the `floor` of each of its values. They are the
# squares of means of roots, or else the roots of means of squares.
new_factor <- function(means, floor, of_roots) c(means, list(floor = floor, of_roots = of_roots))

# A factor for what the `scales` leave, in each of some `bins` of points: of the mean roots, or else
# of the mean squares below and above. Squares are skewed, so their loss is quadratic further out.
# Pairs of covariates would cost too much in a model of each point. That model leaves out readings
# at the `rests`, except at a point that has too few others.
fit_factor <- function(design, residuals, scales, bins, of_roots, rests = NULL) {
  rows <- rows_for_means(design, bins * (2 - of_roots))
  own <- design_rows(design, rows)
  values <- measure_bins(some_residuals(residuals, rows), scales_at(scales, own$places, own$folds),
                         bins, of_roots)
  if (length(rests) > 0) {
    resting <- array(input_curves(residuals$input, rows) %in% rests, dim(values))
    resting[, colSums(!resting & !is.na(values)) < fewest_rows] <- FALSE
    values[resting] <- NA
  }
  moving <- rowSums(!is.na(values)) > 0
  spline <- mean_spline(huber = if (of_roots) 2 else 4, interactions = bins == 1 || !of_roots)
  means <- fit_means(spline, design, rows[moving], values[moving, , drop = FALSE], held_out = TRUE)
  # Where all curves equal their median, any scale serves.
  overall <- max(mean(means$average, na.rm = TRUE), 1e-40)
  new_factor(means, least_factor * (means$average + overall), of_roots)
}

# The scales of the rows of x, whose groups are in classes, in compact form. With `folds`, each row
# gets the factors that lacked its own.
scales_at <- function(scales, x, folds = NULL) {
  if (length(scales$factors) > 0) x <- place_rows(scales$factors[[1]]$basis, x)
  factors <- lapply(scales$factors, function(factor) {
    c(spline_curves(factor$basis, if (is.null(folds)) factor$coefficients else factor$by_fold, x,
                    folds %||% 1L),
      factor[c("floor", "of_roots")])
  })
  list(factors = factors, rows = nrow(x), points = scales$points, unit = scales$unit)
}

least_measure <- 1e-3 # added before a logarithm: measures are about 1, and can be 0
least_deviation <- 0.05 # of a logarithm: about the error of the scales themselves
root_of_normal <- 2^0.25 * gamma(0.75) / sqrt(pi) # E(sqrt(|Z|)), for a standard normal Z

# *Norms* are the conditional `centre` and standard `deviation` of the logarithms of some measures
# of curves, which may be rougher, say, in one group than in another. `logs` has a row for each row
# of the design. No deviation is under `least`.
fit_norms <- function(design, logs, weights = design$untied, least = least_deviation) {
  weights <- weights * (rowSums(!is.na(logs)) > 0)
  rows <- rows_for_means(design, ncol(logs), weights)
  logs <- logs[rows, , drop = FALSE]
  spline <- mean_spline(huber = 1, interactions = FALSE)
  centre <- fit_means(spline, design, rows, logs, weights)
  roots <- sqrt(abs(logs - means_at(centre, some_places(design$places, rows))))
  roots <- fit_means(spline, design, rows, roots, weights)
  factor <- new_factor(roots, pmax(roots$average / 2, root_of_normal * sqrt(least)), TRUE)
  list(centre = centre, deviation = new_scales(list(factor), ncol(logs), root_of_normal^-2))
}

# The `centre` and the standard deviation `sd` of each measure, for each row of x.
norms_at <- function(norms, x) {
  x <- place_rows(norms$centre$basis, x)
  list(centre = means_at(norms$centre, x), sd = expand_curves(scales_at(norms$deviation, x)))
}

standardized <- function(logs, norms, x) {
  usual <- norms_at(norms, x)
  (logs - usual$centre) / usual$sd
}
