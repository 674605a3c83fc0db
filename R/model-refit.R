# Curves at other covariate values than a fit's own targets.

batch_doubles <- 2e7 # held at once: enough targets to share a sweep, in little memory

check_curve_memory <- function(rows, fit, request) {
  points <- length(fit$spec$cells)
  check_memory(3 * rows * points, paste(request, "for", format_count(rows),
                                        "curves of", points, "points"))
}

# A curve for each row of `targets`, which may repeat or be missing.
curves_at <- function(fit, targets) {
  check_curve_memory(nrow(targets), fit, "`newdata`")
  keys <- row_keys(targets)
  new <- !duplicated(keys) & !keys %in% row_keys(fit$spec$targets) &
    rowSums(is.na(targets)) == 0
  fresh <- targets[new, , drop = FALSE]
  curves <- if (!any(new)) {
    NULL
  } else if (is.null(fit$input)) {
    interpolate_targets(fit, fresh)
  } else {
    refit(fit, fresh)
  }
  known <- match(keys, c(row_keys(fit$spec$targets), keys[new]))
  name_curves(rbind(fit$coefficients, curves)[known, , drop = FALSE], targets, fit$spec$schema,
              fit$layout)
}

fitted_curves <- function(fit, purpose) {
  data <- kept_input(fit, purpose)
  check_curve_memory(data$n, fit, purpose)
  nodes <- row_nodes(fit)
  curves <- interpolate(refit(fit, nodes$places, nodes[["reach"]]), nodes, fit$spec)
  dimnames(curves) <- list(row_labels(data), fit$layout$points)
  curves
}

# The fit's own estimator, on the rows that it kept.
refit <- function(fit, targets, reach = NULL) {
  run <- with_progress("Fitting", {
    run_batches(fit$input, widened(retarget(fit$spec, targets, reach = reach), fit$input))
  })
  warn_about_run(run$curves, run, fit, targets)
  run$curves
}

# The `curves` at these `nodes`, each without the rows of the `folds` that it holds out, and their
# `spec`. A node with no row in reach gets the nearest, even under a given bandwidth.
fit_at_nodes <- function(fit, nodes, folds, purpose) {
  check_curve_memory(nrow(nodes$places), fit, purpose)
  input <- fit$input
  input$folds <- folds
  spec <- widened(retarget(fit$spec, nodes$places, nodes$held_out, nodes[["reach"]]), input,
                  if (isTRUE(fit$spec$smoothing$widens)) most_leverage else 1)
  list(curves = run_batches(input, spec)$curves, nodes = nodes, spec = spec)
}

# Values other than the old targets start from the mean of their `init`.
retarget <- function(spec, targets, held_out = NULL, reach = NULL) {
  control <- spec$control
  control$se <- FALSE
  if (NROW(control$init) > 1) {
    own <- match(row_keys(targets), row_keys(spec$targets), nomatch = nrow(control$init) + 1)
    control$init <- rbind(control$init, colMeans(control$init))[own, , drop = FALSE]
  }
  spec_like(spec, targets = targets, control = control, widening = no_widening, held_out = held_out,
            reach = reach %||% Inf)
}

# Runs a batch of targets at a time, to bound the memory.
run_batches <- function(input, spec) {
  targets <- spec$targets
  size <- max(1, min(batch_doubles, memory_limit() / 8) %/% doubles_per_target(spec))
  result <- list(curves = matrix(NA_real_, nrow(targets), length(spec$cells)),
                 n_effective = numeric(), converged = logical())
  # Sorted targets share rows with their neighbours in a batch.
  sorted <- order_rows(targets, spec$schema)
  for (batch in split(sorted, (seq_along(sorted) - 1) %/% size)) {
    run <- run_spec(input, some_targets(spec, batch))
    result$curves[batch, ] <- curves_of(run, spec)
    result$n_effective[batch] <- run$n_effective
    result$converged[batch] <- run$converged
  }
  result
}

lightest_row <- 1e-7 # of the heaviest: all lighter ones together change no result that is shown

# The exact fit's `spec` at one target, each row's `weights` there, and the `input` of the rows that
# count, with those as their own.
local_rows <- function(fit, target, degree, purpose) {
  input <- kept_input(fit, purpose)
  spec <- widened(static_spec(fit, target, degree), input)
  weights <- window_weights(input, spec)
  if (!any(weights > 0)) {
    fail("No row is within the kernel's reach of {.arg at}: {.val {label_values(target,
          spec$schema)}}.")
  }
  weights[weights < lightest_row * max(weights)] <- 0
  input$weights <- weights / max(weights)
  check_memory(2 * sum(weights > 0) * length(spec$cells), purpose)
  list(spec = spec, weights = weights * input$weight_unit,
       input = subset_input(input, which(weights > 0)))
}
