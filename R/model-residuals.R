# Held-out residuals: each row less the fit that lacked its fold.

# A list of the `folds`, the `fitted` curves that lacked them, and the `distances` of the `rows`
# from those, which are NA without one. The residuals themselves are not stored: the core forms them
# as it reads the rows.
hold_out <- function(fit, folds, rows = seq_len(fit$input$n)) {
  fitted <- smoother_of(fit)$held_out(fit, folds, rows)
  list(folds = folds, fitted = fitted,
       distances = measure_distances(subset_input(fit$input, rows), fit$spec, fitted))
}

# Those of a fit's own rows, where no row's fit has seen any row that it may depend on.
held_out_residuals <- function(fit, purpose) {
  kept_input(fit, purpose)
  remembered(fit, "residuals", with_progress("Holding rows out", hold_out(fit, own_folds(fit))))
}

# Blocks grow with the series, but new rows follow old ones closely: three years of days are cut
# into blocks of eleven.
own_folds <- function(fit) {
  ranks <- rank_times(fit$input$time)
  blocks <- if (!is.null(ranks)) cut_times(ranks, floor(3 * sqrt(max(ranks))))
  quietly(deal_folds(fit$input, fit$spec$schema, blocks, smoother_of(fit)$fold_count(fit)))
}
