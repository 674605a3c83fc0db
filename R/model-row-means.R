# Small splines for the mean of values that describe rows, such as the sizes of their residuals.
# They serve either smoother. Their rows are a list of
#   input    the fit's, less its curves, with its groups in `classes` and no weight on rows that
#            have no residual
#   varied   the rows' weights, but 0 for those that is_tied(), if enough are left
#   extremes from measure_extremes()
#   folds    to hold out
#   basis    additive, and coarse
#   schema, control, and the number of `points`

fewest_rows <- 10
mean_size <- 5 # cosines for a covariate
mean_features <- 600 # with pairs
most_classes <- 100
mean_rows <- 4000 # to fit to
mean_values <- 3e6 # to read for that; one that is modelled costs three

describe_rows <- function(fit, residuals, extremes) {
  schema <- fit$spec$schema
  weights <- row_weights(fit$input) * !is.na(residuals$distances)
  classes <- level_classes(fit$input$x, schema, sqrt(residuals$distances))
  input <- input_like(fit$input, y = NULL, x = in_classes(fit$input$x, classes), weights = weights)
  varied <- weights * !is_tied(input, schema, extremes)
  list(input = input, varied = if (sum(varied > 0) < fewest_rows) weights else varied,
       extremes = extremes, classes = classes,
       folds = (residuals$folds[, 1] - 1L) %% as.integer(cv_folds) + 1L,
       basis = additive_basis(weighted_x(input), schema, mean_size), schema = schema,
       points = length(fit$spec$cells),
       control = condmedian_control(tol = refit_tol, threads = fit$spec$control$threads))
}

# Whether each row rests throughout at an end of the readings' range, as a dry day does, or has the
# commonest curve of its group and that is a common one.
is_tied <- function(input, schema, extremes) {
  ends <- range(extremes[input$weights > 0, c("least", "greatest")])
  resting <- extremes[, "greatest"] == ends[1] | extremes[, "least"] == ends[2]
  groups <- group_numbers(input$x, schema)
  counts <- count_alike(cbind(groups, input$digests))
  common <- is_common(counts, count_alike(cbind(groups)))
  resting %in% TRUE | (common & counts == stats::ave(counts, groups, FUN = max))
}

# Where a group has very many levels, those whose rows are of like `sizes` share a class. Other
# covariates get NULL.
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

# `values(keep)` gives `width` of them for each of some rows. A row more than `rounding` typical
# distances from its mean pulls no harder than one at that distance. The model has a `basis`, its
# `coefficients`, those `by_fold` if rows are to be `held_out`, and the `average` over the rows.
fit_means <- function(rows, values, width, rounding, weights = rows$input$weights, pairs = FALSE,
                      held_out = FALSE) {
  keep <- which(weights > 0)
  most <- max(min(mean_rows, mean_values %/% max(rows$points, 3 * width)),
              20 * sum(term_sizes(rows$basis$terms)))
  if (length(keep) > most) keep <- keep[evenly(most, length(keep))]
  y <- values(keep)
  input <- input_like(subset_input(rows$input, keep), y = y, rows = NULL, weights = weights[keep],
                      gaps = anyNA(y), magnitude = typical_magnitude(y))
  spec <- spline_spec(rows$schema, input$x[1, , drop = FALSE], rep(1, width), rows$control, pairs)
  model <- new_spline(input, spec, choose_basis(input, spec, rows$basis, mean_features),
                      list(rounding = rounding, exact = FALSE))
  by_fold <- if (held_out) {
    refit_spline(input, spec, model, cbind(rows$folds[keep]), cbind(seq_len(cv_folds)))
  }
  some <- input$x[evenly(min(input$n, 200), input$n), , drop = FALSE]
  list(basis = model$basis, coefficients = model$coefficients, by_fold = by_fold,
       average = colMeans(pmax(expand_curves(model_curves(model, some), spec), 0)))
}
