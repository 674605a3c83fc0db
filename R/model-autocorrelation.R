# Notices dependence that the user has not declared, in the autocorrelation of a pilot's residuals.
# The fit's bias correlates rows with similar covariates too, but that fades slowly with their
# distance, so it is extrapolated from rows a little further apart.

clear_correlation <- 0.1 # a correlation of residuals that makes intervals notably too narrow
clear_errors <- 4 # standard errors: chance reaches this far less than once in a hundred
fewest_pairs <- 15
control_lag <- 5 # rows: past most dependence, and still well within a bandwidth

# "neighbouring rows" or "rows with the same covariate" if those are clearly correlated; else NULL.
undeclared_dependence <- function(fit) {
  if (length(declared(fit$input)) > 0 || fit$input$n < fewest_pairs) {
    return(NULL)
  }
  spec <- fit$spec
  sample <- pilot_sample(fit$input, spec$schema, after = 1)
  smooth <- is_smooth(spec$schema)
  directions <- smoother_of(fit)$directions(fit, sample)
  orders <- lapply(if (any(smooth)) which(smooth) else list(NULL), function(along) {
    order_rows(sample$x, spec$schema, along, golden(sample$n), covariate_order(sample$x))
  })

  adjacent <- diff(sample$rows %||% seq_len(sample$n)) == 1
  bias <- vapply(orders, function(rows) correlation_of_bias(directions, rows, control_lag), 0)
  if (clearly_above(lagged_products(directions, seq_len(sample$n), 1)[adjacent], max(bias))) {
    return("neighbouring rows")
  }
  for (k in seq_len(sum(smooth))) {
    rows <- orders[[k]]
    tied <- diff(sample$x[rows, which(smooth)[k]]) == 0
    value <- cumsum(c(TRUE, !tied))
    if (min(sum(tied), max(value)) < fewest_pairs) next
    means <- rowsum(directions, value[order(rows)]) / tabulate(value)
    bias <- correlation_of_bias(means, seq_len(nrow(means)), 1)
    if (clearly_above(lagged_products(directions, rows, 1)[tied], bias)) {
      return("rows with the same covariate")
    }
  }
}

correlation_of_bias <- function(directions, rows, lag) {
  near <- mean(lagged_products(directions, rows, lag))
  max(near, 2 * near - mean(lagged_products(directions, rows, 2 * lag)), 0)
}

clearly_above <- function(pairs, bias) {
  noise <- stats::sd(pairs) / sqrt(length(pairs))
  length(pairs) >= fewest_pairs &&
    isTRUE(mean(pairs) - bias > max(clear_correlation, clear_errors * noise))
}

# The inner product of each of these rows with the one `lag` places after it.
lagged_products <- function(directions, rows, lag) {
  first <- seq_len(max(length(rows) - lag, 0))
  rowSums(directions[rows[first], , drop = FALSE] * directions[rows[first + lag], , drop = FALSE])
}

# A fit may have looked before it let its rows go.
dependence_found <- function(fit) {
  if (is.null(fit$input)) {
    return(fit$tally[["alike"]])
  }
  remembered(fit, "dependence", undeclared_dependence(fit))
}
