# Held-out residuals, each row less the fit that lacked its fold; and the errors that they show.

# A list of the `folds`, the `rows`, their `fitted` curves, and their `distances` from those, which
# are NA without one. The residuals themselves are not stored: the core forms them as it reads.
hold_out <- function(fit, folds, rows = seq_len(fit$input$n)) {
  fitted <- held_out_curves(fit, folds, rows)
  list(folds = folds, rows = rows, fitted = fitted,
       distances = measure_distances(subset_input(fit$input, rows), fitted))
}

# Those of at most `most` of a fit's rows. No row's fit has seen a row that it may depend on.
held_out_residuals <- function(fit, purpose, most = Inf) {
  n <- kept_input(fit, purpose)$n
  remembered(fit, paste("residuals", min(n, most)), with_progress("Holding rows out", {
    folds <- quietly(deal_folds(fit$input, short_blocks(fit$input$time), fold_count(fit)))
    hold_out(fit, folds, if (n > most) as.integer(evenly(most, n)) else seq_len(n))
  }))
}

error_rows <- 10000 # that a held-out error is measured on

# The mean of each of some vectors of `distances`, in the user's units, over those of the `rows`
# that have them all.
mean_distances <- function(input, rows, distances) {
  distances <- do.call(cbind, distances)
  weights <- row_weights(input)[rows] * stats::complete.cases(distances)
  means <- colSums(distances * weights / sum(weights), na.rm = TRUE) / distance_unit(input)
  if (sum(weights) > 0) means else means * NA
}

# The held-out `error`, and the share of that without covariates which the fit has `explained`.
skill_of <- function(fit) {
  if (is.null(fit$input)) {
    return(list(error = NA_real_, explained = NA_real_))
  }
  remembered(fit, "skill", {
    own <- none <- held_out_residuals(fit, "The held-out error", error_rows)
    if (length(fit$layout$schema) > 0) {
      # A median of all the rows hardly changes with a few of them, so it needs few folds.
      none <- hold_out(refit(fit, integer()), (own$folds - 1L) %% 50L + 1L, own$rows)
    }
    both <- mean_distances(fit$input, own$rows, list(own$distances, none$distances))
    list(error = mean_distances(fit$input, own$rows, list(own$distances)),
         explained = if (isTRUE(both[2] > 0)) 1 - both[1] / both[2] else NA_real_)
  })
}
