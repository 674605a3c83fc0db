# Linear combinations of a fit's curves: single targets, differences, and averages of differences.

# Each takes the next so many `targets` as its one of the `sizes` says, with their `weights`.
# `places` has the combination for each row of a result, or NA. `labels` name the combinations in
# warnings.
new_combinations <- function(targets, sizes, weights, places, labels = NULL) {
  list(targets = targets, sizes = as.integer(sizes), weights = weights, places = places,
       labels = labels)
}

# The curves at `targets`, which may repeat or be missing.
single_targets <- function(targets) {
  keys <- row_keys(targets)
  wanted <- !duplicated(keys) & rowSums(is.na(targets)) == 0
  ones <- rep(1, sum(wanted))
  new_combinations(targets[wanted, , drop = FALSE], ones, ones, match(keys, keys[wanted]))
}

# A *situation* sets some of the covariates: it has values `x` for those `columns`.
new_situations <- function(x, columns) list(x = x, columns = columns)

set_in_both <- function(at, baseline) intersect(at$columns, baseline$columns)

# The encoded rows `x` that an average is taken over, and their `weights`, which add up to one.
new_others <- function(x, weights = rep(1, nrow(x))) {
  list(x = x[weights > 0, , drop = FALSE], weights = weights[weights > 0] / sum(weights))
}

# A systematic sample of them.
some_others <- function(others, most) {
  rows <- evenly(min(most, nrow(others$x)), nrow(others$x))
  new_others(others$x[rows, , drop = FALSE], others$weights[rows])
}

# The same average over the `nodes` of those rows, from place_nodes().
others_on_nodes <- function(others, nodes) {
  used <- nodes$shares > 0
  new_others(nodes$places, c(rowsum((nodes$shares * others$weights)[used], nodes$corners[used])))
}

# The rows of `x`, with the covariates of the k-th of some situations.
in_situation <- function(x, situations, k) {
  x[, situations$columns] <- rep(situations$x[k, ], each = nrow(x))
  x
}

# For each of the situations `at`, its curve less that of its `baseline`, averaged over `others`.
averaged_differences <- function(fit, at, baseline, others, labels = NULL) {
  others$x[, set_in_both(at, baseline)] <- 0
  if (nrow(others$x) > 1) others <- condensed_others(fit, others)
  wanted <- which(stats::complete.cases(at$x, baseline$x) & !anyNA(others$x))
  check_memory(6 * length(wanted) * length(others$x), "An average over these rows")
  # The two sides take turns, so that equal curves cancel exactly.
  turns <- order(rep(seq_len(nrow(others$x)), 2))
  targets <- lapply(wanted, function(k) {
    rbind(in_situation(others$x, at, k), in_situation(others$x, baseline, k))[turns, , drop = FALSE]
  })
  new_combinations(do.call(rbind, targets), rep(2 * nrow(others$x), length(wanted)),
                   rep(c(others$weights, -others$weights)[turns], length(wanted)),
                   match(seq_len(nrow(at$x)), wanted), labels[wanted])
}

# A curve for each combination, where `curves_of(targets)` gives curves of so many `points`. It is
# called for a few megabytes at a time.
combined_curves <- function(combinations, curves_of, points) {
  total <- matrix(0, length(combinations$sizes), points)
  owner <- rep(seq_along(combinations$sizes), combinations$sizes)
  size <- max(1e6 %/% points, 100)
  once_each(for (first in seq(1, by = size, length.out = ceiling(length(owner) / size))) {
    rows <- first:min(first + size - 1, length(owner))
    own <- unique(owner[rows])
    curves <- curves_of(combinations$targets[rows, , drop = FALSE])
    total[own, ] <- total[own, ] + rowsum(combinations$weights[rows] * curves, owner[rows])
  })
  total
}

# For each combination and point, whether it rests on a group of the fit's rows in which none
# observes that point. A group that is on both sides of a difference cancels.
unseen_by_groups <- function(combinations, fit) {
  input <- fit$input
  unseen <- matrix(FALSE, length(combinations$sizes), length(input$cells))
  owner <- rep(seq_along(combinations$sizes), combinations$sizes)
  for (j in which(!is_smooth(input$schema))) {
    lacking <- remembered(fit, paste("lacking", j), {
      rowsum((!is.na(input_curves(input))) * row_weights(input), input$x[, j]) == 0
    })
    for (level in rownames(lacking)[rowSums(lacking) > 0]) {
      net <- rowsum(combinations$weights * (combinations$targets[, j] == as.double(level)), owner)
      unseen[abs(net) > 1e-9, lacking[level, ]] <- TRUE
    }
  }
  unseen
}

# The fit's curve for each row of the result. Few targets may be among the fit's own.
fitted_combinations <- function(fit, combinations) {
  curves_of <- if (all(combinations$sizes <= 2)) curves_at else predict_curves
  curves <- combined_curves(combinations, function(x) curves_of(fit, x), length(fit$layout$cells))
  `colnames<-`(curves[combinations$places, , drop = FALSE], fit$layout$points)
}
