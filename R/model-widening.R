# Automatic bandwidths widen where rows are sparse, so that no one row or cluster decides a target.

# Half would let one decide. This leaves it a pull of about a third of the curves' spread.
most_leverage <- 1 / 4
fewest_to_choose <- 30 # rows: with fewer, every window is thin, and any choice a guess

widens <- function(spec) isTRUE(spec$smoothing$widens)

# The specification, with the windows that this input calls for. A given bandwidth is left alone.
# `states` hold what each target has taken before.
widened <- function(spec, input, most = if (widens(spec)) most_leverage, states = list()) {
  if (is.null(most) || !any(is_smooth(spec$schema))) {
    return(spec)
  }
  # No window is made for a target that the kernel does not reach from the edge of the data.
  reach <- kernels[spec$kernel, "reach"] * final_bandwidth(input, spec)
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
  colSums(outside & reach > 0 & cycle_lengths(schema) == 0, na.rm = TRUE) > 0
}

# The windows for a fit's next rows. What it has taken counts, so they narrow again once it is
# enough.
next_spec <- function(fit, input) {
  if (!widens(fit$spec)) {
    return(fit$spec)
  }
  spec <- at_row(fit$spec, fit$tally$rows + input$n, widening = no_widening)
  shrunk <- shrinkage(fit, fit$tally$rows + input$n)
  states <- lapply(fit$states, function(state) replace(state, "weight", state$weight * shrunk))
  spec_like(fit$spec, widening = widened(spec, input, states = states)$widening)
}

# The volume of a window at this row over that at the first. The recursion's weights grow as much as
# it shrinks.
shrinkage <- function(fit, row) {
  smoothing <- fit$spec$smoothing
  prod((bandwidth_at(smoothing, row) / smoothing$initial)[is_smooth(fit$spec$schema)])
}

# With the bandwidths of this row, fixed.
at_row <- function(spec, row, ...) {
  old <- spec$smoothing
  spec_like(spec, ..., smoothing = new_smoothing(bandwidth_at(old, row), old$span,
                                                 widens = widens(spec), coded = old[["coded"]]))
}

# The most that each target was widened by, in any of these specifications of the same targets.
widest <- function(specs) {
  largest <- function(part) {
    do.call(pmax, lapply(unname(specs), function(spec) {
      own <- match(target_keys(specs[[1]]), target_keys(spec))
      rep_len(spec$widening[[part]], nrow(spec$targets))[own]
    }))
  }
  list(factor = largest("factor"), flat = largest("flat") > 0)
}

# For the tally of a fit with clusters: their weight by bucket, in a row for each target and a last
# one for all the rows.
cluster_weights <- function(input, spec) {
  if (is.null(input$cluster)) {
    return(NULL)
  }
  buckets <- factor(cluster_buckets(input$cluster), seq_len(bucket_count) - 1)
  windows <- c(window_rows(input, spec), list(list(rows = TRUE, weights = row_weights(input))))
  t(vapply(rlang::set_names(windows, c(target_keys(spec), "all")), function(window) {
    vapply(split(window$weights, buckets[window$rows]), sum, 0, USE.NAMES = FALSE)
  }, numeric(bucket_count)))
}

# Rows that have gone cannot widen a window any more. So a fit from several parts warns where one
# row or cluster may have had half of the leverage, and a wider window could help.
warn_about_thin <- function(fit) {
  if (!widens(fit$spec) || length(fit$bandwidth) == 0 || fit$tally$n < fewest_to_choose) {
    return(fit)
  }
  share <- vapply(fit$states, function(state) sqrt(state$concentration), 0)
  if (!fit$tally$weighted) {
    # A row at the target has a weight of 1, or more once the bandwidths have shrunk.
    totals <- vapply(fit$states, `[[`, 0, "weight") * shrinkage(fit, fit$tally$rows)
    share <- pmin(share, 1 / totals)
  }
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
  thin <- share * gain > 1 / 2
  if (any(thin)) {
    caution(c("So few rows or clusters are near {.val {some(rownames(fit$coefficients)[thin])}} that
               one may decide the curve there.", i = "Give a wider {.arg bandwidth}."))
  }
  fit
}
