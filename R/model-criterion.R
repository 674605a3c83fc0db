# What cross-validation minimizes: the mean distance of a row from the fit that lacked its fold.

cv_tail <- 0.025 # left unscored: sparse tails would otherwise decide the bandwidth for everywhere

# Scores at most `most` rows of a pilot sample. Returns their mean distance at the `widest`
# bandwidths, and a function of other bandwidths that gives the `change` from that.
cv_criterion <- function(sample, like, folds, widest, most) {
  rows <- scored_rows(sample, like$schema, folds, most)
  if (length(rows) == 0) {
    return(list(widest = 1, change = function(bandwidth) 0))
  }
  distances_at <- function(bandwidth) {
    tick()
    hold_out(pilot_fit(sample, like, bandwidth, like$degree), folds, rows)$distances
  }
  baseline <- distances_at(widest)
  weights <- row_weights(sample)[rows] / sum(row_weights(sample)[rows])
  known <- rlang::set_names(0, row_keys(t(widest)))
  list(
    widest = max(sum(weights * baseline, na.rm = TRUE), .Machine$double.xmin),
    change = function(bandwidth) {
      key <- row_keys(t(bandwidth))
      if (!key %in% names(known)) {
        known[[key]] <<- sum(weights * distance_changes(distances_at(bandwidth), baseline))
      }
      known[[key]]
    }
  )
}

scored_rows <- function(sample, schema, folds, most) {
  # With two columns of folds, a row is apart from a fit only if both of its own are left out.
  central <- folds[, 1] == folds[, ncol(folds)]
  for (j in which(is_smooth(schema))) {
    bounds <- stats::quantile(sample$x[, j], c(cv_tail, 1 - cv_tail), type = 1)
    central <- central & sample$x[, j] >= bounds[1] & sample$x[, j] <= bounds[2]
  }
  rows <- which(central)
  if (length(rows) > most) rows[evenly(most, length(rows))] else rows
}

# A row's distance changes by no more than its fitted curve does, however far off the row lies. So
# changes need no scale of the data, which ties could make zero. An empty window gives no change.
distance_changes <- function(distances, baseline) {
  changes <- distances - baseline
  # Less than this is rounding in the distance of a gross outlier.
  changes[is.na(changes) | abs(changes) <= 1e-12 * baseline] <- 0
  if (all(changes == 0)) {
    return(changes)
  }
  # The few windows that an outlier takes over must not decide the bandwidth for all.
  limit <- 10 * weighted_quantile(abs(changes), as.double(changes != 0), 0.95)
  pmin(pmax(changes, -limit), limit)
}
