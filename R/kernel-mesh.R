# A kernel's curves at many covariate values, by interpolating between fits at fewer *nodes*.
#
# A *mesh* has, for each covariate, its `knots` and the `widest` distance between two that may be
# bridged. Any other value is a node itself. place_nodes() puts points on a mesh, and returns the
# `places` of the nodes and, with a row for each point, the `corners` around it and their `shares`.

# Kernel standard deviations between knots, for one, two or more numeric covariates. Interpolating
# multiplies the smoothing bias by at most 1 + sds^2 / 4.
knot_sds <- c(0.5, 0.6, 0.75)

# For the rows of x, in a fit to this input. A pilot's knots are a whole standard deviation apart.
choose_mesh <- function(x, input, kernel) {
  smooth <- is_smooth(input$schema)
  sds <- if (kernel$pilot) 1 else knot_sds[min(max(sum(smooth), 1), 3)]
  deviations <- kernel_shapes[kernel$shape, "sd"] * final_bandwidth(input, kernel)
  lapply(seq_along(smooth), function(j) {
    if (smooth[j]) even_knots(unique(x[, j]), deviations[j], sds) else no_knots
  })
}

# Evenly spaced knots, `sds` standard deviations apart, at the ends of the cells that hold these
# distinct values; or none, if the values are fewer than such knots.
even_knots <- function(values, deviation, sds) {
  ends <- range(values)
  # However wide the bandwidth, the range counts as at least two standard deviations.
  step <- diff(ends) / ceiling(max(diff(ends) / deviation, 2) / sds - 1e-9)
  cells <- unique(floor((values - ends[1]) / step))
  knots <- unique(c(pmin(ends[1] + step * sort(c(cells, cells + 1)), ends[2]), ends[2]))
  saves <- step > 0 && length(knots) < length(values)
  if (saves) list(knots = knots, widest = 1.5 * step) else no_knots
}

batch_doubles <- 2e7 # held at once: enough targets to share a sweep, in little memory

# Runs a batch of targets at a time, to bound the memory. Gives their `curves`, `n_effective` and
# `converged`.
run_batches <- function(input, kernel) {
  targets <- kernel$targets
  size <- max(1, min(batch_doubles, memory_limit() / 8) %/% doubles_per_target(kernel, input))
  result <- list(curves = matrix(NA_real_, nrow(targets), length(input$cells)),
                 n_effective = numeric(), converged = logical())
  # Sorted targets share rows with their neighbours in a batch.
  sorted <- order_rows(targets, input$schema)
  for (first in seq.int(1, by = size, length.out = ceiling(length(sorted) / size))) {
    batch <- sorted[first:min(first + size - 1, length(sorted))]
    run <- run_kernel(input, some_targets(kernel, batch))
    result$curves[batch, ] <- curves_of(run, kernel, input$cells)
    result$n_effective[batch] <- run$n_effective
    result$converged[batch] <- run$converged
  }
  result
}

# The `nodes` of these rows, of which each fold has its own, and the `kernel` that fits them. A node
# with no row in reach gets the nearest, even under a given bandwidth.
held_out_nodes <- function(input, kernel, folds, rows) {
  x <- input$x[rows, , drop = FALSE]
  points <- cbind(x, folds[rows, , drop = FALSE])
  nodes <- place_nodes(points, choose_mesh(x, input, kernel), most = nrow(x)) %||%
    place_nodes(points)
  check_curve_memory(nrow(nodes$places), input$cells, "Holding rows out")
  own <- seq_len(ncol(points)) <= ncol(x)
  lacked <- `storage.mode<-`(nodes$places[, !own, drop = FALSE], "integer")
  kernel <- retarget(kernel, nodes$places[, own, drop = FALSE],
                     held_out = if (!all(own)) list(rows = folds, targets = lacked))
  if (!kernel$pilot) {
    kernel <- widened(kernel, input, if (kernel$smoothing$widens) most_leverage else 1)
  }
  list(nodes = nodes, kernel = kernel)
}

# The curves of these rows in compact form, each from the rows outside its folds.
kernel_held_out <- function(input, kernel, folds, rows = seq_len(input$n)) {
  found <- held_out_nodes(input, kernel, folds, rows)
  list(curves = run_batches(input, found$kernel)$curves, nodes = found$nodes)
}

# The `mesh` of a fit's rows, and the `places` and `count` of their nodes. It has no knots or places
# if those would take more nodes than there are rows.
own_mesh <- function(fit) {
  remembered(fit, "mesh", {
    x <- fit$input$x
    mesh <- choose_mesh(x, fit$input, fit$smoother)
    places <- place_nodes(x, mesh, most = nrow(x))$places
    list(mesh = if (!is.null(places)) mesh, places = places %||% x[0, , drop = FALSE],
         count = nrow(places %||% x))
  })
}

# The curves at these nodes. Those of the fit's own rows are remembered, so that scoring one more
# curve need not read the data. One with missing points is fitted again, for its warning.
node_curves <- function(fit, places) {
  known <- remembered(fit, "nodes", list(keys = character(), curves = NULL))
  keys <- row_keys(places)
  new <- !keys %in% known$keys
  if (any(new)) {
    known <- list(keys = c(known$keys, keys[new]),
                  curves = rbind(known$curves, predict_curves(fit, places[new, , drop = FALSE])))
    kept <- known$keys %in% row_keys(own_mesh(fit)$places) & !is.na(rowSums(known$curves))
    remember(fit, "nodes", lapply(known, take_rows, kept))
  }
  known$curves[match(keys, known$keys), , drop = FALSE]
}

# Multilinear interpolation between the fit's own targets, within each group.
interpolate_targets <- function(fit, points) {
  schema <- fit$layout$schema
  periods <- cycle_lengths(schema)
  groups <- joint_groups(fit$targets, points, schema)
  curves <- matrix(NA_real_, nrow(points), length(fit$layout$cells))
  for (group in intersect(as.integer(groups$x), groups$targets)) {
    own <- lapply(asplit(fit$targets[groups$targets == group, , drop = FALSE], 2), unique)
    # Round a cycle, each knot comes again a period before and after. The long way round is no cell.
    knots <- Map(function(values, period) c(values, values - period, values + period), own, periods)
    mesh <- Map(function(knots, period) {
      list(knots = sort(unique(knots)), widest = if (period > 0) period / 2 else Inf)
    }, knots, periods)
    mesh[!is_smooth(schema)] <- list(no_knots)
    nodes <- place_nodes(points[groups$x == group, , drop = FALSE], mesh)
    # A node that is no target gets a missing curve.
    unwound <- function(places, knots, values) rep(values, 3)[match(places, knots)]
    places <- do.call(cbind, Map(unwound, asplit(nodes$places, 2), knots, own))
    at_nodes <- fit$coefficients[match(row_keys(places), row_keys(fit$targets)), , drop = FALSE]
    curves[groups$x == group, ] <- expand_curves(list(curves = at_nodes, nodes = nodes),
                                                 threads_of(fit))
  }
  outside <- sum(rowSums(!is.na(curves)) == 0)
  if (outside > 0) {
    caution(c(
      "{outside} value{?s} of {.arg newdata} {?is/are} outside the fit's
       targets, so {?its/their} curve{?s} {?is/are} NA.",
      i = "A fit without its data can only interpolate between targets."
    ))
  }
  curves
}
