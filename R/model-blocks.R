# Cuts time into blocks that are all but independent of each other.

# Sums over blocks miss the covariance across their ends: a share of about the mean lag over
# their length.
block_lags <- 12
fewest_blocks <- 8 # of a series that never forgets
most_lag_bins <- 2048 # longer series are binned, and so get no more blocks than this

# How many blocks to cut the times into, so that neighbouring ones are all but independent.
count_blocks <- function(ranks, directions) {
  bins <- min(max(ranks), most_lag_bins)
  totals <- rowsum(directions, ceiling(ranks / max(ranks) * bins))
  sums <- matrix(0, stats::nextn(2 * bins), ncol(totals))
  sums[as.integer(rownames(totals)), ] <- totals
  covariances <- Re(stats::fft(rowSums(Mod(stats::mvfft(sums))^2), inverse = TRUE))
  correlations <- covariances[1 + seq_len(bins %/% 2)] / covariances[1]
  lags <- seq_len(last_dependent_lag(correlations, bins))
  mean_lag <- 2 * sum(lags * correlations[lags]) / inflation(correlations[lags])
  # Weak dependence can go unnoticed, so blocks grow with the series in any case.
  length <- max(block_lags * mean_lag, bins^(1 / 3) / 2, 1, na.rm = TRUE)
  min(bins, max(fewest_blocks, floor(bins / length)))
}

# By how much these correlations multiply the variance of a long sum.
inflation <- function(correlations) max(1 + 2 * sum(correlations), 1)

# The last lag before the first that chance could give. A weekly rhythm can dip that low and come
# back, so the lags beyond are looked at too, in bands that double in width.
last_dependent_lag <- function(correlations, length) {
  last <- match(FALSE, c(correlations > 1 / sqrt(length), FALSE)) - 1
  for (width in 2^seq_len(max(floor(log2(length / fewest_blocks)), 0))) {
    band <- width:(2 * width - 1)
    chance <- 2 * inflation(correlations[seq_len(last)]) / sqrt(length * width)
    if (isTRUE(mean(correlations[band]) > chance)) last <- max(last, band)
  }
  last
}

cut_times <- function(ranks, count) as.integer(ceiling(as.double(ranks) * count / max(ranks)))

# The block of time of each of a fit's rows, or NULL if it has no `time`.
time_blocks <- function(fit) {
  if (is.null(fit$input$time)) {
    return(NULL)
  }
  count <- remembered(fit, "blocks", {
    sample <- pilot_sample(fit$input, fit$spec$schema)
    count_blocks(sample$time, smoother_of(fit)$directions(fit, sample))
  })
  cut_times(rank_times(fit$input$time), count)
}
