# Fits a spline model, with all its rows or without some. A model is a list of
#   basis         its features (model-basis.R), less the terms that faded
#   coefficients  a curve for each feature
#   penalties     for each term
#   typical       the distance of a row from its curve
#   loss          see Loss in the core
#   terms         a table of all the terms, with their degrees of freedom

median_loss <- list(rounding = 0.5, exact = TRUE)

spline_spec <- function(schema, targets, cells, control, interactions = FALSE) {
  new_spec(schema, targets, cells, new_smoothing(rep(NA_real_, length(schema))), NA_character_,
           control, "spline", NA_real_, interactions = interactions)
}

# What the core needs of the rows:
#   input   with weights that add up to the effective number of rows, counting copies once
#   says    in what distance is typical. Equal curves share one, so that ties do not make it zero.
#   blocks  of time, in which dependence is measured before there are residuals to size them by
spline_rows <- function(input, schema) {
  weights <- row_weights(input) / max(row_weights(input))
  copies <- first_copies(input, schema)
  totals <- if (anyDuplicated(input$digests)) rowsum(weights, copies) else weights
  weights <- weights / sum(weights) * effective_count(totals)
  ranks <- rank_times(input$time)
  cluster <- noise_clusters(input, schema)
  equals <- match(input$digests, input$digests)
  list(input = input_like(input, weights = weights, cluster = cluster),
       says = weights / tabulate(equals)[equals],
       blocks = if (!is.null(ranks)) cut_times(ranks, sqrt(max(ranks))))
}

new_spline <- function(input, spec, basis, loss = median_loss) {
  features <- sum(term_sizes(basis$terms))
  check_memory(features * (4 * features + 24 * length(spec$cells) + 2 * nrow(spec$targets)),
               paste("A spline of", features, "features for", format_count(length(spec$cells)),
                     "points"))
  found <- run_spline(spline_rows(input, spec$schema), spec, basis, loss)
  terms <- term_table(basis, spec$schema)
  terms$df <- replace(numeric(nrow(terms)), found$kept, found$df)
  basis$terms <- basis$terms[found$kept, , drop = FALSE]
  c(list(basis = basis, loss = loss,
         terms = `row.names<-`(terms[order(terms$place), c("term", "features", "df")], NULL)),
    found[c("coefficients", "penalties", "typical", "rounds", "converged", "n_effective")])
}

# An additive `basis` with the pairs that a specification asks for, up to `most` features.
choose_basis <- function(input, spec, basis, most = most_features) {
  if (!spec$interactions) {
    return(basis)
  }
  with_pairs(basis, most, function() {
    sample <- pilot_sample(input, spec$schema)
    quick <- with_control(spec_like(spec, cells = spec$cells[sample$columns]), tol = refit_tol)
    pilot <- new_spline(sample, quick, basis)
    list(x = sample$x,
         directions = measure_directions(sample, quick, model_curves(pilot, sample$x)))
  })
}

# The model that intervals are centred on. An effect that is too faint to detect may still be there,
# so every covariate's own term is in it, and free enough to follow a trend: its penalty weighs no
# more than a tenth of the rows, or of a level's.
relaxed_spline <- function(rows, spec, model) {
  basis <- model$basis
  sizes <- lengths(lapply(basis$margins, `[[`, "means"))
  faded <- setdiff(seq_along(sizes), basis$terms[basis$terms[, "second"] == 0, "first"])
  if (length(faded) > 0) basis$terms <- rbind(basis$terms, new_terms(faded, 0, sizes[faded], 1))
  levels <- c(1, ifelse(kinds_of(basis) == "group", sizes, 1))[basis$terms[, "first"] + 1]
  most <- sum(rows$input$weights) / 10 / levels / model$typical
  penalties <- c(model$penalties, rep(Inf, length(faded)))
  start <- rbind(model$coefficients, matrix(0, sum(sizes[faded]), length(spec$cells)))
  model[c("basis", "penalties", "coefficients")] <- list(
    basis, ifelse(basis$terms[, "second"] == 0, pmin(penalties, most), penalties), start
  )
  replace(model, "coefficients", rerun_spline(rows, with_control(spec, tol = refit_tol^2), model, 1,
                                              function(k) 1))
}

model_curves <- function(model, x) spline_curves(model$basis, model$coefficients, x)

refit_tol <- 1e-3 # the curves are then within a few percent of a typical distance

# For each row of `lacked`, the coefficients at a model's penalties without the rows in those folds.
refit_spline <- function(input, spec, model, folds, lacked) {
  kept <- function(k) colSums(t(folds) == lacked[k, ]) == 0
  do.call(rbind, rerun_spline(spline_rows(input, spec$schema), with_control(spec, tol = refit_tol),
                              model, nrow(lacked), kept))
}

# For each of the `rows`, the curve of the model that lacks its folds.
held_out_spline <- function(input, spec, model, folds, rows = seq_len(input$n)) {
  lacked <- place_nodes(folds[rows, , drop = FALSE] + 0)
  spline_curves(model$basis, refit_spline(input, spec, model, folds, lacked$places),
                input$x[rows, , drop = FALSE], lacked$corners[, 1])
}
