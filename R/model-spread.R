# How curves spread around a fit, for prediction bands and outliers. It holds no curves.
#
# The scale of a residual is a product of factors. Each models what the earlier ones leave, by the
# mean of the square roots of its sizes: unlike a median, that is not zero where most values tie,
# and it needs no logarithm. The first has a value for each row, and the second one for each point.

least_factor <- 0.1 # of its average: a place that hardly varies must not decide a whole curve

# compute(rows, residuals, spread), which is remembered under `name`, together with the spread.
# `residuals(keep)` gives some held-out ones, and `rows` is from describe_rows().
from_spread <- function(fit, purpose, name, compute) {
  kept_input(fit, purpose)
  remembered(fit, name, with_progress("Measuring the spread", {
    held_out <- held_out_residuals(fit, purpose)
    if (sum(row_weights(fit$input) > 0 & !is.na(held_out$distances)) < fewest_rows) {
      fail("{purpose} needs at least {fewest_rows} rows with others to compare them to.")
    }
    residuals <- function(...) some_residuals(fit$input, fit$spec, held_out$fitted, ...)
    rows <- remembered(fit, "rows", describe_rows(fit, held_out, measure_extremes(residuals())))
    spread <- remembered(fit, "spread", new_spread(rows, residuals))
    c(compute(rows, residuals, spread), spread)
  }))
}

# A list of the `factors`, the `classes` of their groups, the number of `points`, the `unit` of the
# scales, and what bounds_of() finds.
new_spread <- function(rows, residuals) {
  spread <- list(factors = list(), classes = rows$classes, points = rows$points,
                 unit = rows$input$magnitude + (rows$input$magnitude == 0))
  for (bins in unique(c(1, rows$points))) {
    spread$factors <- c(spread$factors, list(fit_factor(rows, residuals, spread, bins, TRUE)))
  }
  c(spread, bounds_of(rows$extremes, rows$input$weights))
}

# A model of the mean roots in each of some bins of points; or else of the mean squares on each
# side. Squares are skewed, so more of them count in full. Pairs are too dear for a model of each
# point.
fit_factor <- function(rows, residuals, spread, bins, of_roots) {
  scales <- scales_at(spread, rows$input$x, rows$folds)
  model <- fit_means(rows, function(keep) measure_bins(residuals(keep), scales, bins, of_roots),
                     bins * (2 - of_roots), rounding = if (of_roots) 2 else 4,
                     pairs = bins == 1 || !of_roots, held_out = TRUE)
  # Where all curves equal their median, any scale serves.
  overall <- max(mean(model$average, na.rm = TRUE), 1e-40)
  c(model, list(floor = least_factor * (model$average + overall), of_roots = of_roots))
}

# The scales of the rows of x, whose groups are in classes, in compact form. With `folds`, each row
# gets the factors that lacked its own.
scales_at <- function(spread, x, folds = NULL) {
  factors <- lapply(spread$factors, function(factor) {
    c(spline_curves(factor$basis, if (is.null(folds)) factor$coefficients else factor$by_fold, x,
                    folds %||% 1L),
      factor[c("floor", "of_roots")])
  })
  list(factors = factors, rows = nrow(x), points = spread$points, unit = spread$unit)
}

# The `range` of the readings, each row's `farthest` residual, and the `rests`: a floor and a cap
# that the readings sit on, or NA, and whether curves are often `idle` on the floor throughout.
bounds_of <- function(extremes, weights) {
  counted <- extremes[weights > 0, , drop = FALSE]
  ends <- range(counted[, c("least", "greatest")])
  often <- function(column, end) is_common(sum(counted[, column] == end), nrow(counted))
  list(range = ends, farthest = extremes[, "farthest"],
       rests = list(floor = if (often("least", ends[1])) ends[1] else NA,
                    cap = if (often("greatest", ends[2])) ends[2] else NA,
                    idle = often("greatest", ends[1])))
}
