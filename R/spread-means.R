# Small splines for the conditional means of values that describe a fit's rows, such as the sizes of
# their residuals. They serve either smoother.

fewest_rows <- 10
mean_size <- 5 # cosines for a covariate
mean_features <- 600 # with pairs
most_classes <- 100
mean_rows <- 4000 # at most, to fit to
mean_values <- 3e6 # at most, in those rows; a value that is modelled counts as three

# The *design* of those splines, from the `held_out` residuals and which rows are `resting`:
#   input    the fit's, less its curves, with its groups in `classes`, and with no weight on rows
#            that have no residual
#   untied   those weights, but 0 for rows that rest or are modal (model-ties.R), if enough are left
#   folds    to hold out
#   basis    additive, and coarse; and the rows' `places` under it
new_design <- function(input, held_out, resting) {
  weights <- row_weights(input) * !is.na(held_out$distances)
  classes <- level_classes(input$x, input$schema, sqrt(held_out$distances))
  input <- with_fields(input, y = NULL, x = in_classes(input$x, classes), weights = weights)
  untied <- weights * !(resting | find_ties(input)$modal)
  basis <- additive_basis(input, mean_size)
  list(input = input, classes = classes, basis = basis, places = place_rows(basis, input$x),
       untied = if (sum(untied > 0) < fewest_rows) weights else untied,
       folds = (held_out$folds[, 1] - 1L) %% as.integer(cv_folds) + 1L)
}

design_rows <- function(design, rows) {
  with_fields(design, input = subset_input(design$input, rows), untied = design$untied[rows],
              folds = design$folds[rows], places = some_places(design$places, rows))
}

# For each group with very many levels, the class of each level: levels whose rows have like `sizes`
# share one. Other covariates get NULL.
level_classes <- function(x, schema, sizes) {
  lapply(seq_along(schema), function(j) {
    if (length(schema[[j]]$levels) <= most_classes) return(NULL)
    means <- tapply(sizes, factor(x[, j], seq_along(schema[[j]]$levels)), mean, na.rm = TRUE)
    ceiling(most_classes * rank(means, na.last = "keep") / sum(!is.na(means)))
  })
}

in_classes <- function(x, classes) {
  for (j in which(lengths(classes) > 0)) x[, j] <- classes[[j]][x[, j]]
  x
}

# The rows to fit to, if each has `width` values: a systematic sample of those with positive weight.
rows_for_means <- function(design, width, weights = design$input$weights) {
  most <- max(min(mean_rows, mean_values %/% max(length(design$input$cells), 3 * width)),
              20 * basis_size(design$basis))
  spaced_rows(weights, most)
}

# Fits a mean_spline() to the `values` of some `rows`. The model has a `basis`, its `coefficients`,
# those `by_fold` if rows are to be `held_out`, and the `average` of its positive part.
fit_means <- function(spline, design, rows, values, weights = design$input$weights,
                      held_out = FALSE) {
  input <- with_values(subset_input(with_fields(design$input, weights = weights), rows), values)
  spline <- train_spline(spline, input, design$basis, most = mean_features)
  places <- some_places(design$places, rows)
  by_fold <- if (held_out) {
    refit_spline(input, spline, cbind(design$folds[rows]), cbind(seq_len(cv_folds)), places)
  }
  some <- some_places(places, evenly(min(input$n, 200), input$n))
  list(basis = spline$basis, coefficients = spline$coefficients, by_fold = by_fold,
       average = colMeans(pmax(expand_curves(model_curves(spline, some), input$threads), 0)))
}

means_at <- function(means, x) expand_curves(spline_curves(means$basis, means$coefficients, x))
