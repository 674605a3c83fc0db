# The scatter of a fit's held-out residuals: what it expects in a curve's gaps, and within which
# limits.

spread_factors <- 24 # enough for a day of half-hours, which 12 are not

# The held-out `residuals` of a sample of a fit's rows, and their `scales`.
scatter_sample <- function(fit, most) {
  spread <- spread_of(fit, NULL)
  rows <- spaced_rows(spread$design$input$weights, most)
  input <- subset_input(fit$input, rows)
  list(input = input, fitted = some_curves(held_out_residuals(fit, NULL)$fitted, rows),
       scales = scales_at(spread$scales, spread$design$input$x[rows, , drop = FALSE],
                          spread$design$folds[rows]))
}

# That of the residuals over their scales or, unless `scaled`, as they are. The fit's spread must be
# known.
scatter_of <- function(fit, scaled = TRUE) {
  remembered(fit, paste("scatter", scaled), with_progress("Measuring the spread", {
    sample <- scatter_sample(fit, scatter_rows(fit$input, 1e6, 4000))
    find_scatter(new_residuals(sample$input, sample$fitted), spread_factors,
                 if (scaled) sample$scales)
  }))
}

# Some residuals, with their gaps "expected" or "drawn".
filled_residuals <- function(residuals, scatter, kind, scales) {
  y <- fill_residuals(residuals, scatter, kind, scales)
  with_fields(residuals, input = with_fields(residuals$input, y = y, rows = NULL))
}

# The curves that some residuals are of, with the best guess in each gap. The scales have errors of
# their own, above all on later days, so the guess is halfway to that without them.
best_guesses <- function(fit, residuals, scales) {
  plain <- fill_residuals(residuals, scatter_of(fit, scaled = FALSE), "guess")
  plain + (fill_residuals(residuals, scatter_of(fit), "guess", scales) - plain) / 2
}

guess_deviations <- function(fit, residuals, scales) {
  fill_residuals(residuals, scatter_of(fit), "deviation", scales)
}

# For each row of the logical matrix `gaps`, how many deviations from the guess lie the two ends of
# an interval at this `level`.
guess_multipliers <- function(fit, gaps, level) {
  shapes <- place_nodes(gap_shapes(gaps))
  ends <- apply(shapes$places, 1, function(shape) {
    errors <- remembered(fit, paste("hidden", toString(shape)), hidden_errors(fit, shape))
    stats::quantile(errors, (1 + c(-level, level)) / 2, names = FALSE, type = 6)
  })
  cbind(pmin(ends[1, ], 0), pmax(ends[2, ], 0))[shapes$corners[, 1], , drop = FALSE]
}

shape_parts <- 6

# The *shape* of each row's gaps: where its longest run of them begins and ends, and the share of
# the other points that it lacks. All are in whole parts, which keeps the shapes few.
gap_shapes <- function(gaps) {
  run <- longest <- end <- numeric(nrow(gaps))
  for (j in seq_len(ncol(gaps))) {
    run <- (run + 1) * gaps[, j]
    end[run > longest] <- j
    longest <- pmax(longest, run)
  }
  ends <- round(shape_parts * cbind(end - longest, end) / ncol(gaps))
  cbind(ends * (ends[, 2] > ends[, 1]),
        floor(shape_parts / 2 * (rowSums(gaps) - longest) / pmax(ncol(gaps) - longest, 1)))
}

kept_errors <- 4000 # of a shape: more would move a 99% limit by little

# The errors of guesses over their deviations, where readings of the fit's own rows are hidden in
# that `shape`. A few of Student's law stand in where those are few.
hidden_errors <- function(fit, shape) {
  sample <- scatter_sample(fit, scatter_rows(fit$input, 5e4))
  y <- input_curves(sample$input)
  part <- shape_parts * (col(y) - 0.5) / ncol(y)
  in_run <- part > shape[1] & part <= shape[2]
  share <- (shape[3] + if (any(in_run) && shape[3] == 0) 0 else 0.5) * 2 / shape_parts
  hidden <- in_run | with_seed(1, stats::runif(length(y))) < share
  residuals <- new_residuals(with_fields(sample$input, y = replace(y, hidden, NA), rows = NULL),
                             sample$fitted)
  errors <- (y - best_guesses(fit, residuals, sample$scales)) /
    guess_deviations(fit, residuals, sample$scales)
  errors <- errors[hidden & is.finite(errors)] * optimism_of(scatter_of(fit), fit$input)
  errors <- sort(c(errors, stats::qt(stats::ppoints(20), 8)))
  errors[round(seq(1, length(errors), length.out = min(length(errors), kept_errors)))]
}

# By how much a scatter's errors on new readings exceed those on its own. A reading has the leverage
# of its point's doubts in the loadings, and about that of two rows in the point's noise and scale.
optimism_of <- function(scatter, input) {
  rows <- count_observations(input) * (1 - mean(missing_shares(input)))
  1 + mean(rowSums(scatter$doubts)) + 2 / max(rows, 2)
}
