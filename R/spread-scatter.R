# The scatter of a fit's held-out residuals: what it expects in a curve's gaps, and within which
# limits. The fit's spread must be known.

spread_factors <- 24 # enough for a day of half-hours, which 12 are not

# The held-out `residuals` of some of a fit's `rows`, and their `scales`. The curves `y` may stand
# in for theirs.
held_out_rows <- function(fit, rows, y = NULL) {
  spread <- spread_of(fit, NULL)
  input <- subset_input(fit$input, rows)
  if (!is.null(y)) input <- with_fields(input, y = y, rows = NULL)
  list(residuals = new_residuals(input, some_curves(held_out_residuals(fit, NULL)$fitted, rows)),
       scales = scales_at(spread$scales, some_places(spread$design$places, rows),
                          spread$design$folds[rows]))
}

# That of the residuals over their scales or, unless `scaled`, as they are. It may lack a `fold`.
scatter_of <- function(fit, scaled = TRUE, fold = 0) {
  remembered(fit, paste("scatter", scaled, fold), with_progress("Measuring the spread", {
    design <- spread_of(fit, NULL)$design
    rows <- spaced_rows(design$input$weights, scatter_rows(fit$input, 1e6, 4000))
    sample <- held_out_rows(fit, rows[design$folds[rows] != fold])
    find_scatter(sample$residuals, spread_factors, if (scaled) sample$scales,
                 if (fold > 0) scatter_of(fit, scaled))
  }))
}

# Some residuals, with their gaps "expected" or "drawn".
filled_residuals <- function(residuals, scatter, kind, scales) {
  y <- fill_residuals(residuals, scatter, kind, scales)
  with_fields(residuals, input = with_fields(residuals$input, y = y, rows = NULL))
}

# The curves that some residuals are of, with the best guess in each gap. The scales have errors of
# their own, above all on later days, so the guess is halfway to that without them.
best_guesses <- function(fit, residuals, scales, fold = 0) {
  plain <- fill_residuals(residuals, scatter_of(fit, FALSE, fold), "guess")
  plain + (fill_residuals(residuals, scatter_of(fit, TRUE, fold), "guess", scales) - plain) / 2
}

guess_deviations <- function(fit, residuals, scales, fold = 0) {
  fill_residuals(residuals, scatter_of(fit, TRUE, fold), "deviation", scales)
}

# Either of those as the `guess` for the curves `y` of some of the fit's own `rows`, from models
# that have not seen them.
held_out_guesses <- function(fit, guess, rows, y) {
  folds <- spread_of(fit, NULL)$design$folds[rows]
  for (fold in unique(folds)) {
    own <- held_out_rows(fit, rows[folds == fold], y[folds == fold, , drop = FALSE])
    y[folds == fold, ] <- guess(fit, own$residuals, own$scales, fold)
  }
  y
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

# The *shape* of each row's gaps: the length of its longest run of them; whether that is at the
# start (0), inside (1) or at the end (2); and the share of the other points that it lacks. Rounding
# keeps the shapes few: the odds of a point being in the run to a power of two, and the share to
# thirds. A run at an end is rounded eight times as finely, as it matters which point was seen last.
gap_shapes <- function(gaps) {
  points <- ncol(gaps)
  run <- longest <- end <- numeric(nrow(gaps))
  for (j in seq_len(points)) {
    run <- (run + 1) * gaps[, j]
    end[run > longest] <- j
    longest <- pmax(longest, run)
  }
  place <- (end > longest) * (1 + (end == points))
  steps <- ifelse(place == 1, 1, 8)
  cbind(round(points / (1 + 2^(round(steps * log2(points / longest - 1)) / steps))), place,
        round(3 * (rowSums(gaps) - longest) / pmax(points - longest, 1)) / 3)
}

kept_errors <- 4000 # of a shape: more would move a 99% limit by little

# The errors of guesses over their deviations, where readings of the fit's own rows are hidden in
# that `shape`. A few of Student's law stand in where those are few.
hidden_errors <- function(fit, shape) {
  rows <- spaced_rows(spread_of(fit, NULL)$design$input$weights, scatter_rows(fit$input, 5e4))
  y <- input_curves(fit$input, rows)
  room <- ncol(y) - shape[1]
  before <- if (shape[2] == 1) ceiling(golden(nrow(y)) * (room - 1)) else room * shape[2] / 2
  hidden <- (col(y) > before & col(y) <= before + shape[1]) |
    with_seed(1, stats::runif(length(y))) < min(shape[3], 0.9)
  seen <- replace(y, hidden, NA)
  errors <- (y - held_out_guesses(fit, best_guesses, rows, seen)) /
    held_out_guesses(fit, guess_deviations, rows, seen)
  errors <- sort(c(errors[hidden & is.finite(errors)], stats::qt(stats::ppoints(20), 8)))
  errors[round(seq(1, length(errors), length.out = min(length(errors), kept_errors)))]
}
