# Automatic bandwidths widen where rows are sparse, so that no one row or cluster decides a target.

# Half would let one decide. This leaves it a pull of about a third of the curves' spread.
most_leverage <- 1 / 4
fewest_to_widen <- 30 # rows: with fewer, every window is thin

# The specification, with the windows that this input calls for. A given bandwidth is left alone.
# `states` hold what each target has taken before.
widened <- function(spec, input, most = if (isTRUE(spec$smoothing$widens)) most_leverage,
                    states = list()) {
  if (is.null(most) || !any(is_smooth(spec$schema))) {
    return(spec)
  }
  # No window is made for a target that the kernel does not reach from the edge of the data.
  reach <- kernels[spec$kernel, "reach"] * bandwidth_at(spec$smoothing, rows_taken(input, spec))
  near <- which(!is_outside(spec$targets, covariate_ranges(input$x), reach, spec$schema))
  widening <- lapply(spec$widening, rep_len, nrow(spec$targets))
  if (length(near) > 0) {
    found <- find_widening(input, some_targets(spec, near), most, states[near[length(states) > 0]])
    widening$factor[near] <- widening$factor[near] * found$factor
    widening$flat[near] <- found$flat
  }
  spec_like(spec, widening = widening)
}

is_outside <- function(targets, ranges, reach, schema) {
  outside <- t(targets) < ranges[1, ] - reach | t(targets) > ranges[2, ] + reach
  colSums(outside & reach > 0 & cycle_lengths(schema) == 0) > 0
}

# The windows for a fit's next rows. What it has taken counts, so they narrow again once it is
# enough.
next_spec <- function(fit, input) {
  if (!isTRUE(fit$spec$smoothing$widens)) {
    return(fit$spec)
  }
  spec <- at_row(fit$spec, fit$tally$rows + input$n, widening = no_widening)
  # The recursion's weights grow as its bandwidths shrink.
  smooth <- is_smooth(spec$schema)
  shrunk <- prod(spec$smoothing$initial[smooth] / fit$spec$smoothing$initial[smooth])
  states <- lapply(fit$states, function(state) replace(state, "weight", state$weight * shrunk))
  spec_like(fit$spec, widening = widened(spec, input, states = states)$widening)
}

# With the bandwidths of this row, fixed.
at_row <- function(spec, row, ...) {
  smoothing <- spec$smoothing
  spec_like(spec, ..., smoothing = new_smoothing(bandwidth_at(smoothing, row), smoothing$span,
                                                 widens = isTRUE(smoothing$widens)))
}

# The most that each target was widened by, in any of these specifications of the same targets.
widest <- function(specs) {
  factors <- lapply(specs, function(spec) {
    own <- match(target_keys(specs[[1]]), target_keys(spec))
    rep_len(spec$widening$factor, nrow(spec$targets))[own]
  })
  list(factor = do.call(pmax, unname(factors)), flat = specs[[1]]$widening$flat)
}

# For the tally of a fit with clusters: their weight by bucket, in a row for each target and a last
# one for all the rows.
cluster_weights <- function(input, spec) {
  if (!is.null(input[["cluster"]])) {
    everywhere <- new_spec(list(), no_covariates(1), spec$cells, new_smoothing(numeric()),
                           spec$kernel, spec$control)
    overall <- bucket_weights(replace(input, "x", list(no_covariates(input$n))), everywhere)
    `rownames<-`(rbind(bucket_weights(input, spec), overall), c(target_keys(spec), "all"))
  }
}

# Without the rows: whether one row or cluster may have had more leverage than `most` at each
# target, where a wider window could help.
is_thin <- function(fit, most) {
  share <- vapply(fit$states, function(state) sqrt(state$concentration), 0)
  weights <- fit$tally[["cluster_weights"]]
  if (!is.null(weights)) {
    largest <- apply(weights, 1, max) / pmax(rowSums(weights), .Machine$double.xmin)
    own <- largest[target_keys(fit$spec)]
    share <- pmax(share, own * (own > 2 * largest[nrow(weights)]))
  }
  # A row at the target has this many times its share.
  gain <- vapply(fit$states, function(state) {
    qr.coef(qr(state$moments), diag(nrow(state$moments))[, 1])[1]
  }, 0)
  unname(share * gain > most & fit$tally$n >= fewest_to_widen & length(fit$bandwidth) > 0)
}

# Rows that have gone cannot widen a window any more.
warn_about_thin <- function(fit) {
  thin <- isTRUE(fit$spec$smoothing$widens) & is_thin(fit, 1 / 2)
  if (any(thin)) {
    caution(c("So few rows or clusters are near {.val {some(rownames(fit$coefficients)[thin])}} that
               one may decide the curve there.", i = "Give a wider {.arg bandwidth}."))
  }
  fit
}
