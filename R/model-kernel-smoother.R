# The kernel smoother: a fit of its own at each covariate value, or at nodes between them.

kernel_smoother <- function() {
  list(curves = kernel_curves, fitted = kernel_fitted, held_out = kernel_held_out,
       fold_count = kernel_fold_count, typical = kernel_typical, directions = kernel_directions,
       errors = kernel_errors, local = kernel_local, describe = describe_kernel,
       units = last_bandwidth, keeping = kernel_keeping)
}

most_covariates <- 8 # numeric ones: windows are all but empty beyond that

check_kernel_covariates <- function(schema) {
  if (sum(is_smooth(schema)) > most_covariates) {
    fail(c("{.arg x} has {sum(is_smooth(schema))} numeric covariates, and a kernel can smooth over
            at most {most_covariates}.", i = "Use {.code smoother = \"spline\"}."))
  }
}

kernel_curves <- function(fit, targets) {
  if (is.null(fit$input)) {
    return(interpolate_targets(fit, targets))
  }
  run <- with_progress("Fitting", {
    run_batches(fit$input, widened(retarget(fit$spec, targets), fit$input))
  })
  warn_about_run(run$curves, run, fit, targets)
  run$curves
}

# Work is counted in nodes times rows times points.
most_fitted_work <- 2e9 # about a second; beyond it, fitted() interpolates
most_held_out_work <- 1e8 # beyond it, rows are held out in fewer folds

# Weighing a row costs as much as 32 points.
node_work <- function(fit) fit$input$n * max(length(fit$spec$cells), 32)

# New rows go by the fit's own lattice, so that none depends on the others.
kernel_fitted <- function(fit, x = NULL) {
  exact <- if (is.null(x)) place_nodes(fit$input$x, most = most_fitted_work / node_work(fit))
  if (!is.null(exact)) {
    return(list(curves = kernel_curves(fit, exact$places), nodes = exact))
  }
  nodes <- place_nodes(x %||% fit$input$x, own_lattice(fit)$lattice)
  list(curves = lattice_curves(fit, nodes$places), nodes = nodes)
}

# A node of the fit's own rows is fitted only once, so that scoring one more curve need not read the
# data. One with missing points is fitted again, for its warning.
lattice_curves <- function(fit, places) {
  store <- remembered(fit, "nodes", new.env(parent = emptyenv()))
  keys <- paste0("at", row_keys(places))
  curves <- mget(keys, store, ifnotfound = list(NULL))
  new <- lengths(curves) == 0
  if (any(new)) {
    curves[new] <- asplit(kernel_curves(fit, places[new, , drop = FALSE]), 1)
    own <- keys %in% paste0("at", row_keys(own_lattice(fit)$places))
    list2env(curves[new & own & !vapply(curves, anyNA, TRUE)], store)
  }
  matrix(unlist(curves, use.names = FALSE), length(keys), byrow = TRUE)
}

# A fold for each row, if that takes no more nodes.
kernel_fold_count <- function(fit) {
  nodes <- own_lattice(fit)$count
  count <- min(max(most_held_out_work %/% (nodes * node_work(fit)), 2), 10)
  if (count * nodes >= fit$input$n) fit$input$n else count
}

# The `nodes` of these rows, of which each fold has its own, and their `spec`. A node with no row in
# reach gets the nearest, even under a given bandwidth.
held_out_nodes <- function(fit, folds, rows) {
  x <- fit$input$x[rows, , drop = FALSE]
  points <- cbind(x, folds[rows, , drop = FALSE])
  nodes <- place_nodes(points, choose_lattice(x, fit), most = nrow(x)) %||% place_nodes(points)
  check_curve_memory(nrow(nodes$places), fit, "Holding rows out")
  own <- seq_len(ncol(points)) <= ncol(x)
  lacked <- `storage.mode<-`(nodes$places[, !own, drop = FALSE], "integer")
  spec <- retarget(fit$spec, nodes$places[, own, drop = FALSE],
                   held_out = if (!all(own)) list(rows = folds, targets = lacked))
  if (!spec$pilot) spec <- widened(spec, fit$input, if (widens(spec)) most_leverage else 1)
  list(nodes = nodes, spec = spec)
}

kernel_held_out <- function(fit, folds, rows = seq_len(fit$input$n)) {
  found <- held_out_nodes(fit, folds, rows)
  list(curves = run_batches(fit$input, found$spec)$curves, nodes = found$nodes)
}

kernel_typical <- function(fit, values, folds) {
  found <- held_out_nodes(fit, folds, seq_along(values))
  drop(interpolate(cbind(local_medians(fit$input, found$spec, values)), found$nodes, fit$spec))
}

# Cross-validation lets dependent rows fit each other unless they are declared, so the rule of thumb
# then gives the bandwidth.
kernel_directions <- function(fit, sample) {
  spec <- fit$spec
  pilot_directions(sample, spec, if (length(declared(sample)) > 0) {
    final_bandwidth(fit$input, spec)
  } else {
    rule_bandwidth(unroll(sample$x, spec$schema), is_smooth(spec$schema), spec$kernel)
  })
}

# Automatic bandwidths are chosen again.
kernel_keeping <- function(fit, columns) {
  old <- fit$spec$smoothing
  less <- with_columns(fit, columns, smoothing = new_smoothing(last_bandwidth(fit)[columns],
                                                               old$span[columns]))
  if (old$how == "given") {
    return(less)
  }
  smoothing <- quietly(choose_smoothing(old$how, less$input, less$spec$schema, less$spec))
  with_columns(fit, columns, smoothing = smoothing)
}

kernel_local <- function(fit, targets, degree) {
  list(input = fit$input, spec = widened(static_spec(fit, targets, degree), fit$input),
       source = seq_len(fit$input$n), size = fit$input$n)
}

# One row or cluster may have more of a say in the bias correction than in the estimate, as long as
# it does not decide it.
most_corrected_leverage <- 1 / 2

kernel_errors <- function(fit, targets, blocks, corrected, request) {
  spec <- kernel_local(fit, targets, fit$spec$degree)$spec
  if (corrected) {
    spec <- static_spec(fit, targets, 2, widening = replace(spec$widening, "flat", FALSE))
    if (widens(spec)) spec <- widened(spec, fit$input, most_corrected_leverage)
  }
  errors <- data_errors(fit$input, spec, blocks, request)
  if (!corrected && fit$spec$method == "averaged") {
    errors$se <- errors$se * sqrt(recursion_variance(fit))
    errors$matrix <- errors$matrix * recursion_variance(fit)
  }
  errors
}

# The variance of the average over that of the static fit at the last bandwidth.
# Earlier, wider windows lower it (the paper's 1 / (1 + h)); a burn-in raises it.
recursion_variance <- function(fit) {
  if ((fit$spec$control$passes %||% 1) > 1 && fit$spec$step$rule == "power") {
    return(1)
  }
  power <- 1 + fit$spec$smoothing$rate * sum(is_smooth(fit$spec$schema))
  burnt <- fit$spec$burn_in / fit$tally$rows
  (1 - burnt^power) / (power * (1 - burnt)^2)
}

# Values other than the old targets start from the mean of their `init`.
retarget <- function(spec, targets, held_out = NULL) {
  init <- spec$control$init
  if (NROW(init) > 1) {
    own <- match(row_keys(targets), row_keys(spec$targets), nomatch = nrow(init) + 1)
    init <- rbind(init, colMeans(init))[own, , drop = FALSE]
  }
  spec_like(with_control(spec, se = FALSE, init = init), targets = targets, widening = no_widening,
            held_out = held_out)
}

batch_doubles <- 2e7 # held at once: enough targets to share a sweep, in little memory

# Runs a batch of targets at a time, to bound the memory.
run_batches <- function(input, spec) {
  targets <- spec$targets
  size <- max(1, min(batch_doubles, memory_limit() / 8) %/% doubles_per_target(spec))
  result <- list(curves = matrix(NA_real_, nrow(targets), length(spec$cells)),
                 n_effective = numeric(), converged = logical())
  # Sorted targets share rows with their neighbours in a batch.
  sorted <- order_rows(targets, spec$schema)
  for (first in seq.int(1, by = size, length.out = ceiling(length(sorted) / size))) {
    batch <- sorted[first:min(first + size - 1, length(sorted))]
    run <- run_spec(input, some_targets(spec, batch))
    result$curves[batch, ] <- curves_of(run, spec)
    result$n_effective[batch] <- run$n_effective
    result$converged[batch] <- run$converged
  }
  result
}
