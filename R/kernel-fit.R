# How a kernel fits rows, takes more, and merges: its methods for making a fit
# (model-smoother.R).

most_covariates <- 8 # numeric ones: windows are all but empty beyond that

# nolint start: object_name_linter, object_length_linter.

#' @export
fit_rows.condmedian_kernel <- function(smoother, input, layout, targets) {
  warn_about_terms(NULL, names(formula_interactions(layout)$removed),
                   "A kernel smooths over all its covariates together. A spline has terms.")
  count <- sum(is_smooth(input$schema))
  if (count > most_covariates) {
    fail(c("{.arg x} has {count} numeric covariates, and a kernel can smooth over at most
            {most_covariates}.", i = "Use {.code smoother = \"spline\"}."))
  }
  targets <- targets %||% default_targets(input)
  kernel <- settle_kernel(smoother, input, targets,
                          smoother$smoothing %||% choose_smoothing(smoother, input))
  # A shard's own rows would widen its windows too much, so it takes those of all the shards.
  pooled <- kernel$pooled
  kernel <- if (is.null(pooled)) {
    widened(kernel, input)
  } else {
    keys <- target_keys(targets, input$schema)
    with_fields(kernel, smoothing = with_fields(kernel$smoothing, binary = pooled$binary),
                widening = lapply(pooled$widening, function(part) unname(part[keys])))
  }
  kernel <- with_fields(kernel, rows_taken = as.double(rows_to_take(input, kernel)),
                        cluster_weights = cluster_weights(input, kernel))
  kernel <- with_scatter_for(input, kernel)
  kernel_fit(kernel, run_kernel(input, kernel, keep_states = TRUE), layout, new_tally(input))
}

#' @export
add_rows.condmedian_kernel <- function(fit, input) {
  check_continuable(fit, "fit")
  tally <- add_tallies(fit$tally, new_tally(input))
  layout <- with_fields(fit$layout, schema = input$schema)
  if (input$n == 0) {
    return(with_fields(fit, call = NULL, layout = layout, tally = tally, input = NULL, key = NULL))
  }
  old <- fit$smoother
  note_unfilled(list(old))
  taken <- old$rows_taken + input$n
  kernel <- with_fields(without_scatter(old), widening = next_widening(old, input))
  run <- run_recursion(input, kernel, states = old$states, rows_before = old$rows_taken,
                       keep_states = TRUE)
  weights <- cluster_weights(input, with_fields(kernel, smoothing = fixed_at(old$smoothing, taken)))
  kernel <- with_fields(kernel, rows_taken = taken,
                        widening = widest(list(old$widening, kernel$widening), nrow(old$targets)),
                        cluster_weights = add_cluster_weights(old$cluster_weights, weights))
  kernel_fit(kernel, run, layout, tally)
}

#' @export
merge_parts.condmedian_kernel <- function(fits, labels) {
  check_mergeable(fits, labels, check_averaged, function(kernel) {
    list("`bandwidth`" = kernel$smoothing[c("initial", "rate", "from", "span")],
         "`kernel`" = kernel$shape, "`degree`" = kernel$degree, "`step`" = kernel$step)
  })
  first <- fits[[1]]
  kernels <- lapply(unname(fits), kernel_in_order, target_keys(first$targets, first$layout$schema))
  note_unfilled(kernels)
  each <- function(...) lapply(kernels, `[[`, c(...))
  tallies <- lapply(fits, `[[`, "tally")
  tally <- with_fields(Reduce(add_tallies, tallies),
                       magnitude = stats::median(vapply(tallies, `[[`, 0, "magnitude")))
  # The gradients of a local linear fit depend on its own part's design, so their sums do not add.
  se <- all(unlist(each("control", "se"))) && (first$smoother$degree == 0 || length(fits) == 1)
  kernel <- with_fields(
    with_control(without_scatter(kernels[[1]]), keep_data = FALSE, se = se),
    # Later rows widen the windows if any part's would have.
    smoothing = each("smoothing")[[which.max(unlist(each("smoothing", "widens")))]],
    widening = widest(each("widening"), nrow(first$targets)),
    burn_in = sum(unlist(each("burn_in"))), rows_taken = sum(unlist(each("rows_taken"))),
    cluster_weights = Reduce(add_cluster_weights, each("cluster_weights"))
  )
  parts <- lapply(seq_len(nrow(first$targets)), function(target) {
    lapply(each("states"), function(states) {
      state <- states[[target]]
      state[se | names(state) != "sandwich"]
    })
  })
  run <- merge_states(empty_input(first$layout, tally, threads_of(first)), parts, kernel$control)
  kernel_fit(kernel, run, detach_layout(first$layout), tally)
}

#' @export
for_stream.condmedian_kernel <- function(smoother) {
  if (smoother$method == "static") {
    fail(c("{.arg method} must be recursive, since a stream is read once.",
           i = "{.fn condmedian_shards} can read a source many times."))
  }
  if ((smoother$control$passes %||% 1) > 1) {
    fail("{.arg passes} must be 1, since a stream is read once.")
  }
  with_fields(with_control(smoother, passes = 1), streamed = TRUE)
}

#' @export
finish_fit.condmedian_kernel <- function(fit) fit

#' @export
guided_by.condmedian_kernel <- function(smoother, pilot) {
  kernel <- pilot$smoother
  with_fields(smoother, shape = kernel$shape, degree = kernel$degree, bandwidth = pilot$bandwidth,
              smoothing = new_smoothing(last_bandwidth(kernel), kernel$smoothing$span))
}

# Automatic bandwidths are chosen again.
#' @export
for_covariates.condmedian_kernel <- function(fit, columns) {
  kernel <- fit$smoother
  how <- kernel$smoothing$how
  given <- new_smoothing(last_bandwidth(kernel)[columns], kernel$smoothing$span[columns])
  with_fields(with_control(kernel, init = NULL, se = FALSE), bandwidth = how,
              smoothing = if (how == "given") given, widening = no_widening)
}

#' @export
warn_about_fit.condmedian_kernel <- function(fit, in_parts = FALSE) {
  if (in_parts) warn_about_thin(fit)
  warn_about_run(fit$coefficients, fit[c("n_effective", "converged")], fit$smoother,
                 fit$tally$ranges, fit$layout$schema)
  fit
}

# nolint end

# Whether a kernel takes its rows as a stream does: in parts, on a schedule that the user set, or
# with only running sums for its errors.
is_scheduled <- function(kernel) {
  control <- kernel$control
  kernel$method != "static" && any(
    kernel$method == "robbins_monro", kernel$step$rule == "power", kernel$smoothing$rate > 0,
    !is.null(control$passes), control$starts > 1, control$se && !control$keep_data, kernel$streamed
  )
}

# The kernel, ready to fill any gaps of an input.
with_scatter_for <- function(input, kernel) {
  if (!input$gaps || is_scheduled(kernel)) {
    return(without_scatter(kernel))
  }
  sample <- sample_input(input, scatter_rows(input))
  thinned <- (count_observations(input) / sample$n)^(1 / (4 + sum(is_smooth(input$schema))))
  pilot <- pilot_kernel(kernel$shape, final_bandwidth(input, kernel) * thinned, kernel$degree,
                        pilot_method(sample))
  finer <- with_control(pilot, tol = pilot_tol / 10)
  scatter <- settled_scatter(sample, function(scatter) {
    kernel_held_out(sample, if (is.null(scatter)) pilot else with_fields(finer, scatter = scatter),
                    no_covariates(sample$n))
  })
  with_fields(kernel, scatter = scatter, bounds = resting_bounds(input))
}

# The bounds go with it, since other rows may pass them.
without_scatter <- function(kernel) with_fields(kernel, scatter = NULL, bounds = NULL)

note_unfilled <- function(kernels) {
  if (any(lengths(lapply(kernels, `[[`, "scatter")) > 0)) {
    note(c("A continued or merged fit no longer fills gaps, so it is biased unless they are
            completely random.", i = "If all the rows fit in memory, fit them together."))
  }
}

# The fit that a run of this kernel gives.
kernel_fit <- function(kernel, run, layout, tally) {
  new_condmedian(with_fields(kernel, states = run$states), layout, tally, kernel$targets,
                 curves_of(run, kernel, layout$cells), run, last_bandwidth(kernel),
                 kernel$widening$factor)
}

check_continuable <- function(fit, arg) {
  kernel <- fit$smoother
  if (kernel$method == "static") {
    fail(c("{.arg {arg}} is static, and only a recursive fit can be continued
            or merged.", i = "Use {.code method = \"averaged\"}."))
  }
  features <- feature_count(kernel, fit$layout$schema)
  if (length(kernel$states) != nrow(kernel$targets) ||
      ncol(kernel$targets) != length(kernel$smoothing$initial) ||
      !all(vapply(kernel$states, function(state) isTRUE(nrow(state$moments) == features), TRUE))) {
    fail("{.arg {arg}} is damaged: its state does not match its targets.")
  }
}

check_averaged <- function(fit, arg) {
  check_continuable(fit, arg)
  if (fit$smoother$method != "averaged") {
    fail("{.arg {arg}} is not averaged, and only averages can be merged.")
  }
}

# A part's kernel, with its targets in the order of their `keys`.
kernel_in_order <- function(fit, keys) {
  kernel <- fit$smoother
  own <- match(keys, target_keys(fit$targets, fit$layout$schema))
  weights <- kernel$cluster_weights
  with_fields(some_targets(kernel, own), states = kernel$states[own],
              cluster_weights = if (!is.null(weights)) lapply(weights, take_rows, own))
}

far_bandwidths <- 4 # outside the data: only the tail of a kernel reaches so far

# `curves`, whose rows have names, and `run` are for the kernel's targets. `x` has the covariates of
# the rows, or just their ranges.
warn_about_run <- function(curves, run, kernel, x, schema) {
  empty <- run$n_effective == 0
  if (any(empty)) {
    caution(c(
      "No row is within the kernel's reach of {cli::qty(sum(empty))}target{?s}
       {.val {some(rownames(curves)[empty])}}, so {?its/their} curve{?s} {?is/are} NA.",
      i = "Widen {.arg bandwidth}, or keep {.arg at} and {.arg newdata} near the data."
    ))
  }
  far <- !empty & is_outside(kernel$targets, x, schema, far_bandwidths * last_bandwidth(kernel))
  if (any(far)) {
    caution("The covariate is more than {far_bandwidths} bandwidths outside the data at
             {.val {some(rownames(curves)[far])}}, so a few rows decide the curve there.")
  }
  warn_about_solution(curves[!empty, , drop = FALSE], run$converged[!empty], kernel$control)
}
