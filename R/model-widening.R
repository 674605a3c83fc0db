# Automatic bandwidths widen where rows are sparse, so that no one row or cluster decides a target.

# Half would let one decide. This leaves it a pull of about a third of the curves' spread.
most_leverage <- 1 / 4

# The specification, with the windows that this input calls for. A given bandwidth is left alone.
widened <- function(spec, input, most = if (isTRUE(spec$smoothing$widens)) most_leverage) {
  if (is.null(most) || !any(is_smooth(spec$schema))) {
    return(spec)
  }
  # No window is made for a target that the kernel does not reach from the edge of the data.
  reach <- kernels[spec$kernel, "reach"] * bandwidth_at(spec$smoothing, rows_taken(input, spec))
  near <- which(!is_outside(spec$targets, covariate_ranges(input$x), reach, spec$schema))
  widening <- lapply(spec$widening, rep_len, nrow(spec$targets))
  if (length(near) > 0) {
    found <- find_widening(input, some_targets(spec, near), most)
    widening$factor[near] <- widening$factor[near] * found$factor
    widening$flat[near] <- found$flat
  }
  spec_like(spec, widening = widening)
}

is_outside <- function(targets, ranges, reach, schema) {
  outside <- t(targets) < ranges[1, ] - reach | t(targets) > ranges[2, ] + reach
  colSums(outside & reach > 0 & cycle_lengths(schema) == 0) > 0
}

# Without the rows: the most leverage that a row at each target can have had. 0 if it is empty.
leverage_bound <- function(fit) {
  vapply(fit$states, function(state) {
    intercept <- qr.coef(qr(state$moments), diag(nrow(state$moments))[, 1])[1]
    sqrt(state$concentration) * intercept
  }, 0)
}
