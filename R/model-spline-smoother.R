# The spline smoother: one model of all the covariates.

spline_smoother <- function() {
  list(curves = spline_at, fitted = spline_fitted, held_out = spline_held_out,
       fold_count = spline_fold_count, typical = spline_typical, directions = spline_directions,
       errors = spline_errors, local = spline_local, describe = describe_spline,
       units = spline_units, keeping = spline_keeping)
}

spline_at <- function(fit, targets) {
  warn_about_reach(fit$spline$basis, targets, fit$spec$schema)
  expand_curves(model_curves(fit$spline, targets), fit$spec)
}

warn_about_reach <- function(basis, x, schema) {
  for (margin in basis$margins) {
    values <- x[, margin$column]
    beyond <- switch(margin$kind, line = abs(along_line(values, margin) - 0.5) > 0.5,
                     group = !values %in% margin$levels, cycle = FALSE)
    if (!any(beyond)) next
    entry <- schema[margin$column]
    caution_reach(names(entry), label_values(cbind(unique(values[beyond])), entry), margin$kind)
  }
}

caution_reach <- function(name, labels, kind) {
  caution(if (kind == "group") {
    "No row has {.field {name}} {.val {some(labels)}}, so the curves there are NA."
  } else {
    c("{.field {name}} is far outside the data at {.val {some(labels)}}.",
      i = "An effect goes on past the data for a tenth of their range, and is then held constant.")
  })
}

spline_fitted <- function(fit, x = NULL) {
  if (!is.null(x)) warn_about_reach(fit$spline$basis, x, fit$spec$schema)
  model_curves(fit$spline, x %||% fit$input$x)
}

spline_held_out <- function(fit, folds, rows = seq_len(fit$input$n)) {
  held_out_spline(fit$input, fit$spec, fit$spline, folds, rows)
}

# A fit to few rows changes much when a fifth are left out, and is cheap.
spline_fold_count <- function(fit) min(max(2000 %/% fit$input$n, cv_folds), fit$input$n)

# Roots, since distances can be zero.
spline_typical <- function(fit, values, folds) {
  known <- which(!is.na(values))
  input <- with_values(fit$input, sqrt(values))
  if (count_observations(input) == 0) {
    return(values * NA)
  }
  spec <- with_control(spec_like(fit$spec, cells = 1), tol = refit_tol)
  model <- new_spline(input, spec, additive_basis(weighted_x(input), spec$schema))
  roots <- expand_curves(held_out_spline(input, spec, model, folds[known, , drop = FALSE]), spec)
  replace(values, known, pmax(roots, stats::quantile(input$y, 0.05, names = FALSE))^2)
}

spline_directions <- function(fit, sample) {
  fitted <- spline_curves(fit$spline$basis, fit$spline$coefficients[, sample$columns, drop = FALSE],
                          sample$x)
  measure_directions(sample, spec_like(fit$spec, cells = fit$spec$cells[sample$columns]), fitted)
}

spline_errors <- function(fit, targets, blocks, corrected, request) {
  check_curve_memory(fit$input$n, fit, "Standard errors")
  rows <- spline_rows(fit$input, fit$spec$schema)
  model <- if (corrected) remembered(fit, "relaxed", relaxed_spline(rows, fit$spec, fit$spline))
  errors <- spline_data_errors(rows, fit$spec, model %||% fit$spline,
                               held_out_residuals(fit, "Standard errors")$fitted, blocks, targets,
                               corrected, request)
  unknown <- rowSums(matrix(!core_basis(fit$spline$basis, targets)$known, nrow(errors$se))) > 0
  errors$se[unknown, ] <- errors$centre[unknown, ] <- NA
  errors
}

# The curves at a target are its own plus the held-out residuals of the n^0.8 rows whose fitted
# curves are most like it. Each target's are a group of the input, whose `source` rows are given.
spline_local <- function(fit, targets, degree) {
  purpose <- "The spread of curves at `at`"
  input <- fit$input
  check_curve_memory(input$n + nrow(targets) * input$n^0.8, fit, purpose)
  centres <- spline_at(fit, targets)
  fitted <- input_like(input, y = fitted_curves(fit, purpose), rows = NULL)
  residuals <- input_curves(input) -
    expand_curves(held_out_residuals(fit, purpose)$fitted, fit$spec)
  apart <- distances_to_each(fitted, fit$spec, centres)
  apart[row_weights(input) == 0 | rowSums(!is.na(residuals)) == 0, ] <- NA
  radius <- apply(apart, 2, stats::quantile, count_observations(input)^-0.2, na.rm = TRUE, type = 1)
  near <- which(t(t(apart) <= radius), arr.ind = TRUE)
  moved <- input_like(subset_input(input, near[, 1]), rows = NULL, x = near[, 2, drop = FALSE] + 0,
                      y = residuals[near[, 1], , drop = FALSE] + centres[near[, 2], , drop = FALSE],
                      gaps = anyNA(residuals))
  spec <- new_spec(list(target = list(type = "group")), cbind(seq_len(nrow(targets)) + 0),
                   fit$spec$cells, new_smoothing(0), "gaussian", fit$spec$control, "static")
  list(input = moved, spec = spec, source = near[, 1], size = input$n)
}

spline_keeping <- function(fit, columns) {
  less <- with_columns(fit, columns)
  spec <- with_control(less$spec, tol = refit_tol)
  basis <- additive_basis(weighted_x(less$input), spec$schema)
  c(less, list(spline = new_spline(less$input, spec, choose_basis(less$input, spec, basis))))
}

describe_spline <- function(fit) {
  terms <- fit$spline$terms[-1, ]
  paste0("Method:    spline", if (fit$spec$interactions) " with pairs", ": ", sum(terms$df > 0),
         " of ", nrow(terms), " terms in use, with ", round(sum(fit$spline$terms$df), 1),
         " degrees of freedom")
}

spline_units <- function(fit) apply(fit$input$x, 2, robust_spread) * is_smooth(fit$spec$schema)
