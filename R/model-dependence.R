# Dependence between rows, as the autocorrelation of a pilot's unit residuals shows it: how long a
# declared one lasts, and whether there is one that was not declared.

# The column of the group, if there is one, whose levels are an input's clusters.
cluster_column <- function(input) {
  if (is.null(input$cluster)) {
    return(integer())
  }
  x <- weighted_x(input)
  cluster <- unclass(input$cluster)[row_weights(input) > 0]
  groups <- intersect(covariate_order(x), which(!is_smooth(input$schema)))
  utils::head(Filter(function(j) {
    any(cluster != cluster[1]) && !varies_within(x[, j], cluster) && !varies_within(cluster, x[, j])
  }, groups), 1)
}

# The block of each time, by its rank, so that neighbouring blocks are nearly independent, as
# variances need. Their length is measured on a pilot `sample` and its unit residuals. NULL without
# times.
independent_blocks <- function(sample, directions, ranks = sample$time) {
  if (!is.null(ranks)) cut_times(ranks, count_blocks(sample$time, directions))
}

# Those of a fit's rows.
variance_blocks <- function(fit) {
  if (!is.null(fit$input$time)) remembered(fit, "blocks", {
    sample <- pilot_sample(fit$input)
    independent_blocks(sample, pilot_directions(fit, sample), rank_times(fit$input$time))
  })
}

# A block's length, in mean lags of the autocorrelation. A variance from sums over blocks misses the
# covariance across their ends, which is a share of about one over this.
block_lags <- 12
fewest_blocks <- 8 # however long the dependence lasts
most_lag_bins <- 2048 # longer series are binned, and so get no more blocks than this

# How many blocks to cut the times into, so that neighbouring ones are nearly independent.
count_blocks <- function(ranks, directions) {
  bins <- min(max(ranks), most_lag_bins)
  covariances <- lagged_sums(directions, ceiling(ranks / max(ranks) * bins), bins %/% 2)
  correlations <- covariances[-1] / covariances[1]
  lags <- seq_len(last_dependent_lag(correlations, bins))
  mean_lag <- 2 * sum(lags * correlations[lags]) / inflation(correlations[lags])
  min(most_blocks(ranks), max(fewest_blocks, floor(bins / (block_lags * max(mean_lag, 0)))),
      na.rm = TRUE)
}

# For each lag from 0 to `most`, the sum of the inner products of those rows of `values` whose
# `places`, which are whole numbers from 1, lie so far apart.
lagged_sums <- function(values, places, most) {
  totals <- rowsum(values, places)
  sums <- matrix(0, stats::nextn(max(places) + most), ncol(totals))
  sums[sort(unique(places)), ] <- totals
  Re(stats::fft(rowSums(Mod(stats::mvfft(sums))^2), inverse = TRUE))[1 + 0:most] / nrow(sums)
}

# Weak dependence can go undetected, so a block's length is at least of the usual order, n^(1/3).
most_blocks <- function(ranks) {
  bins <- min(max(ranks), most_lag_bins)
  min(bins, max(fewest_blocks, floor(bins / max(bins^(1 / 3) / 2, 1))))
}

# The variance inflation of a long sum whose terms have these autocorrelations.
inflation <- function(correlations) max(1 + 2 * sum(correlations), 1)

# The last lag before the first whose correlation is within its standard error of zero. A weekly
# cycle can dip that low and come back, so later lags are tested too, in bands that double in width.
last_dependent_lag <- function(correlations, length) {
  last <- match(FALSE, c(correlations > 1 / sqrt(length), FALSE)) - 1
  for (width in 2^seq_len(max(floor(log2(length / fewest_blocks)), 0))) {
    band <- width:(2 * width - 1)
    chance <- 2 * inflation(correlations[seq_len(last)]) / sqrt(length * width)
    if (isTRUE(mean(correlations[band]) > chance)) last <- max(last, band)
  }
  last
}

clear_correlation <- 0.1 # of residuals: enough to make intervals notably too narrow
clear_errors <- 4 # standard errors, which chance exceeds far less than once in a hundred
fewest_pairs <- 15
control_lag <- 5 # rows: past most dependence, and still well within a bandwidth

# "neighbouring rows" or "rows with the same covariate" if those are clearly correlated; else NULL.
undeclared_dependence <- function(fit) {
  if (length(declared(fit$input)) > 0 || fit$input$n < fewest_pairs) {
    return(NULL)
  }
  schema <- fit$input$schema
  sample <- pilot_sample(fit$input, after = 1)
  smooth <- is_smooth(schema)
  directions <- pilot_directions(fit, sample)
  orders <- lapply(if (any(smooth)) which(smooth) else list(NULL), function(along) {
    order_rows(sample$x, schema, along, golden(sample$n), covariate_order(sample$x))
  })

  adjacent <- diff(rows_in_use(sample)) == 1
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

# The fit's bias correlates rows with similar covariates too. That fades slowly with their distance,
# so it is extrapolated linearly to lag 0 from the correlations at `lag` and at twice that.
correlation_of_bias <- function(directions, rows, lag) {
  near <- mean(lagged_products(directions, rows, lag))
  max(near, 2 * near - mean(lagged_products(directions, rows, 2 * lag)), 0)
}

# Whether the mean of some products exceeds the `bias`, both notably and significantly.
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

# A fit without its rows may have been checked before they were dropped.
dependence_found <- function(fit) {
  if (is.null(fit$input)) {
    return(fit$tally$alike)
  }
  remembered(fit, "dependence", undeclared_dependence(fit))
}

note_dependence <- function(fit, what) {
  alike <- dependence_found(fit)
  if (!is.null(alike)) {
    cli::cli_inform(c(
      "{what}: they take the rows to be independent, but {alike} are alike.",
      i = "Say which rows belong together with {.arg cluster} or {.arg time}."
    ), class = "condmedian_dependence")
  }
}
