# Automatic bandwidths widen where rows are sparse, so that no one row or cluster decides a target.

# A leverage of a half would let one decide. At this one, it can move the estimate by about a third
# of the curves' standard deviation.
most_leverage <- 1 / 4
fewest_to_choose <- 30 # rows: with fewer, every window is thin, and any choice a guess

# The kernel, with windows in which no row or cluster has more than the `most` leverage. A given
# bandwidth is left alone. `states` hold what each target has taken before.
widened <- function(kernel, input, most = if (kernel$smoothing$widens) most_leverage,
                    states = NULL) {
  if (is.null(most) || !any(is_smooth(input$schema))) {
    return(kernel)
  }
  # No window is made for a target that the kernel does not reach from the edge of the data.
  reach <- kernel_shapes[kernel$shape, "reach"] * final_bandwidth(input, kernel)
  near <- which(!is_outside(kernel$targets, input$x, input$schema, reach))
  widening <- lapply(kernel$widening, rep_len, nrow(kernel$targets))
  if (length(near) > 0) {
    found <- find_widening(input, some_targets(kernel, near), most, as.list(states[near]))
    widening$factor[near] <- widening$factor[near] * found$factor
    widening$flat[near] <- found$flat
  }
  with_fields(kernel, widening = widening)
}

# The widening for a fitted kernel's next rows. The rows that it has taken count, so the windows
# narrow again once those are enough.
next_widening <- function(kernel, input) {
  if (!kernel$smoothing$widens) {
    return(kernel$widening)
  }
  row <- kernel$rows_taken + input$n
  shrunk <- shrinkage(kernel$smoothing, row)
  states <- lapply(kernel$states, function(state) replace(state, "weight", state$weight * shrunk))
  fixed <- with_fields(kernel, smoothing = fixed_at(kernel$smoothing, row), widening = no_widening)
  widened(fixed, input, states = states)$widening
}

# The volume of a window at this row over that at the first. The recursion's weights K(u) / h grow
# by the inverse of this.
shrinkage <- function(smoothing, row) {
  prod((bandwidth_at(smoothing, row) / smoothing$initial)[smoothing$initial > 0])
}

# The most that each of `count` targets has in any of some widenings.
widest <- function(widenings, count) {
  most <- function(part) {
    do.call(pmax, lapply(unname(widenings), function(widening) rep_len(widening[[part]], count)))
  }
  list(factor = most("factor"), flat = most("flat") > 0)
}

# The weight of the clusters in each bucket, with a row for each target: `near` it, in its window,
# and in its whole `group`. NULL without clusters.
cluster_weights <- function(input, kernel) {
  if (is.null(input$cluster)) {
    return(NULL)
  }
  buckets <- factor(cluster_buckets(input$cluster), seq_len(bucket_count) - 1)
  near <- t(vapply(window_rows(input, kernel), function(window) {
    vapply(split(window$weights, buckets[window$rows]), sum, 0, USE.NAMES = FALSE)
  }, numeric(bucket_count)))
  groups <- joint_groups(kernel$targets, input$x, input$schema)
  by_group <- tapply(row_weights(input), list(groups$x, buckets), sum, default = 0)
  list(near = near, group = unname(by_group[groups$targets, , drop = FALSE]))
}

add_cluster_weights <- function(a, b) if (!is.null(a)) Map(`+`, a, b)

# Rows that have gone cannot widen a window any more. So a fit from several parts warns where one
# row or cluster may have had half of the leverage, and a wider window could help.
warn_about_thin <- function(fit) {
  kernel <- fit$smoother
  if (!kernel$smoothing$widens || length(fit$bandwidth) == 0 || fit$tally$n < fewest_to_choose) {
    return(invisible())
  }
  # The largest share of a window's weight that one row can have: max(w) <= sqrt(sum(w^2)).
  share <- vapply(kernel$states, function(state) sqrt(state$concentration), 0)
  if (!fit$tally$weighted) {
    # Nor can it have more than a row at the target, whose weight is 1 until the bandwidths shrink.
    totals <- vapply(kernel$states, `[[`, 0, "weight")
    share <- pmin(share, 1 / (totals * shrinkage(kernel$smoothing, kernel$rows_taken)))
  }
  if (!is.null(kernel$cluster_weights)) {
    largest <- lapply(kernel$cluster_weights, function(weights) {
      apply(weights, 1, max) / pmax(rowSums(weights), .Machine$double.xmin)
    })
    # The widest window holds the whole group. It helps only if it halves the largest cluster's
    # weight relative to the others'.
    helps <- largest$near * (1 - largest$group) > 2 * largest$group * (1 - largest$near)
    share <- pmax(share, largest$near * helps)
  }
  # The leverage of a row at the target, relative to its share of the weight.
  gain <- vapply(kernel$states, function(state) {
    qr.coef(qr(state$moments), diag(nrow(state$moments))[, 1])[1]
  }, 0)
  thin <- share * gain > 1 / 2
  if (any(thin)) {
    caution(c("So few rows or clusters are near {.val {some(rownames(fit$coefficients)[thin])}} that
               one may decide the curve there.", i = "Give a wider {.arg bandwidth}."))
  }
}
