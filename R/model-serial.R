# The correlations of single numbers along time, within series and across them, and the variance
# that they give a contrast between two sets of rows.

most_serial_lags <- 200 # steps, that are measured
least_alone <- 0.1 # of a row's variance: a new row never equals an old one of the same time

# From the standardized `errors` of some rows, which have lost each series' mean: the covariance of
# a part that all series share (`across`), and of one for each series (`within`), at each lag from
# 0; the variance that is left `alone` to each row; and the `df` of a long sum's variance.
serial_model <- function(errors, series, steps) {
  times <- length(unique(steps))
  most <- min(times %/% 4, most_serial_lags)
  errors <- errors / max(sqrt(mean(errors^2)), .Machine$double.xmin)
  within <- lagged_pairs(errors, series, steps, most)
  pooled <- lagged_pairs(errors, 0 * series, steps, most)
  across <- Map(`-`, pooled, within)
  of_time_totals <- pooled$products[-1] / (pooled$products[1] + sum(errors^2))
  reach <- max(last_dependent_lag(mean_products(within)[-1], times),
               last_dependent_lag(of_time_totals, times))
  lags <- seq_len(min(2 * reach, most) + 1)
  # Covariates that follow the seasons take from slow errors about twice what their mean does, but
  # only once for all the series.
  decays <- function(covariances, pairs, count = 1) {
    fit_decays(covariances[lags], pairs[lags], reach, (diff(range(steps)) + 1) / (1 + 2 / count))
  }
  shared <- replace(mean_products(across), across$pairs == 0, 0)
  model <- list(across = decays(shared, across$pairs),
                within = decays(mean_products(within) - shared, within$pairs,
                                length(unique(series))))
  c(model, list(alone = max(1 - model$across[1] - model$within[1], least_alone),
                df = max(times / (2 * reach + 1) - 1, 3)))
}

# A mixture of exponential decays, over up to `reach` steps, that is closest to some `covariances`
# of so many `pairs`. Unlike those it has every lag, and never gives a negative variance. Each
# decay is fitted less what the mean of a series of that `span` takes from it.
fit_decays <- function(covariances, pairs, reach, span) {
  lives <- reach / 3^(0:6)
  lives <- c(lives[lives >= 0.5], 1e-3)
  decays <- exp(-outer(0:(5 * reach + length(pairs)), lives, "/"))
  lost <- 2 * lives / span * (1 + lives / span * expm1(-span / lives))
  design <- sweep(decays[seq_along(pairs), , drop = FALSE], 2, lost)
  known <- which(pairs > 0)
  used <- if (length(known) > 0) seq_len(length(lives) - (pairs[1] == 0))
  shares <- numeric()
  while (length(used) > 0) {
    shares <- stats::lm.wfit(design[known, used, drop = FALSE], covariances[known],
                             pairs[known])$coefficients
    if (!anyNA(shares) && all(shares >= 0)) break
    used <- used[-which.min(replace(shares, is.na(shares), -Inf))]
  }
  drop(decays[, used, drop = FALSE] %*% shares[seq_along(used)])
}

# For each row, the sum of the `values` of its series, each times the `kernel` at its lag: from 0
# and back in time, and with `both` sides forward too.
lagged_totals <- function(values, series, steps, kernel, both) {
  most <- length(kernel) - 1
  places <- most + line_places(series, steps, most)
  totals <- replace(numeric(max(places) + most), sort(unique(places)), rowsum(values, places))
  stats::filter(totals, c(if (both) rev(kernel[-1]), kernel), sides = 1 + both)[places]
}

# The contrast of a *group* of `new` rows is the sum of their errors, each less the mean error of
# the `old` rows of its series, and times its `sd`. Both have `series` and `steps`, and the old
# have `weights`. For each new row, in order of steps, this gives
#   own    what it adds to the variance of its group's sum, under these `covariances` at each lag
#   whole  the same for the contrast
contrast_terms <- function(new, old, covariances) {
  parts <- row_kinds(cbind(new$groups, new$series) + 0)
  own <- new$sd * lagged_totals(new$sd, parts, new$steps, c(covariances[1], 2 * covariances[-1]),
                                both = FALSE)
  shares <- old$weights / stats::ave(old$weights, old$series, FUN = sum)
  with_mean <- lagged_totals(c(shares, 0 * new$sd), c(old$series, new$series),
                             c(old$steps, new$steps), covariances, both = TRUE)
  of_mean <- rowsum(c(shares * with_mean[seq_along(shares)], 0 * new$sd), c(old$series, new$series))
  of_mean <- of_mean[match(new$series, rownames(of_mean))]
  with_mean <- new$sd * with_mean[-seq_along(shares)]
  sizes <- running_sums(new$sd, parts)
  list(own = own, whole = own + of_mean * new$sd * (2 * sizes - new$sd) -
         2 * (sizes * with_mean + new$sd * (running_sums(with_mean, parts) - with_mean)))
}
