# How a kernel's fit is read: its methods for the generics of model-smoother.R.

# Work is counted in nodes times rows times points.
most_fitted_work <- 2e9 # about a second; beyond it, fitted() interpolates
most_held_out_work <- 1e8 # beyond it, rows are held out in fewer folds
most_averaged_nodes <- 500 # each takes a local fit for each situation

# Weighing a row costs as much as 32 points, and filling gaps takes several passes.
node_work <- function(fit) {
  fit$input$n * max(length(fit$input$cells), 32) * if (is.null(fit$smoother$scatter)) 1 else 8
}

# One row or cluster may have more leverage in the bias correction than in the estimate, as long as
# it does not decide it.
most_corrected_leverage <- 1 / 2

# nolint start: object_name_linter, object_length_linter.

#' @export
predict_curves.condmedian_kernel <- function(fit, targets) {
  if (is.null(fit$input)) {
    return(interpolate_targets(fit, targets))
  }
  kernel <- retarget(fit$smoother, targets)
  run <- with_progress("Fitting", run_batches(fit$input, widened(kernel, fit$input)))
  warn_about_run(name_curves(run$curves, targets, fit$layout), run, kernel, fit$tally$ranges,
                 fit$layout$schema)
  run$curves
}

#' @export
optional_covariates.condmedian_kernel <- function(fit) integer()

#' @export
population_fit.condmedian_kernel <- function(fit) fit

# Its windows never mix groups, and the correction of its bias does the rest.
#' @export
unshrunk_fit.condmedian_kernel <- function(fit, columns) fit

# A pilot's coarse mesh will do, as most of its bias cancels in a difference.
#' @export
condensed_others.condmedian_kernel <- function(fit, others) {
  mesh <- choose_mesh(others$x, fit$input, with_fields(fit$smoother, pilot = TRUE))
  distinct <- place_nodes(others$x, most = most_averaged_nodes)
  nodes <- place_nodes(others$x, mesh, nrow(distinct$places) %||% most_averaged_nodes) %||% distinct
  if (is.null(nodes)) some_others(others, most_averaged_nodes) else others_on_nodes(others, nodes)
}

#' @export
inference_obstacle.condmedian_kernel <- function(fit) {
  kernel <- fit$smoother
  if (kernel$method == "robbins_monro") {
    c("There is no valid interval for {.code method = \"robbins_monro\"}: the
       central limit theorem is for the average.",
      i = "Use {.val averaged} or {.val static}.")
  } else if (is.null(fit$input) && (!kernel$control$se || "time" %in% fit$tally$declared)) {
    errors_need_data(fit$tally, if (kernel$degree == 1) {
      "Local linear fits from shards, or merged ones, have none."
    })
  }
}

# The bias correction is a local quadratic fit at the same bandwidths.
#' @export
combination_errors.condmedian_kernel <- function(fit, combinations, corrected, request) {
  targets <- combinations$targets
  if (is.null(fit$input)) {
    return(errors_without_data(fit, targets, request))
  }
  kernel <- local_sample(fit, targets)$kernel
  if (corrected) {
    kernel <- static_kernel(fit$smoother, targets, 2, replace(kernel$widening, "flat", FALSE))
    if (kernel$smoothing$widens) kernel <- widened(kernel, fit$input, most_corrected_leverage)
  }
  errors <- data_errors(fit$input, kernel, variance_blocks(fit), combinations, request)
  if (!corrected && fit$smoother$method == "averaged") {
    ratio <- recursion_variance(fit$smoother, fit$layout$schema)
    errors$se <- errors$se * sqrt(ratio)
    errors$matrix <- errors$matrix * ratio
  }
  errors
}

#' @export
describe_smoother.condmedian_kernel <- function(fit) {
  kernel <- fit$smoother
  search <- kernel$smoothing$search
  if (!is.null(search)) {
    search$chosen <- kernel$smoothing$initial[match(search$covariate, names(fit$layout$schema))]
  }
  power <- kernel$method != "static" && kernel$step$rule == "power"
  new_description(
    c(paste0("Method:    ", describe_method(kernel)),
      if (length(fit$bandwidth) > 0) paste0("Bandwidth: ", describe_bandwidth(kernel))),
    kernel$method, kernel$shape, kernel$degree, tuned = kernel$smoothing$how != "given",
    search = search,
    region = if (power) exponent_region(kernel$step$gamma, kernel$smoothing$rate),
    advice = if (length(fit$bandwidth) >= 3) {
      "With this many numeric covariates, `smoother = \"spline\"` usually predicts better."
    }
  )
}

# New rows go by the fit's own mesh, so that none depends on the others.
#' @export
row_curves.condmedian_kernel <- function(fit, x = NULL) {
  input <- fit$input
  exact <- if (is.null(x)) place_nodes(input$x, most = most_fitted_work / node_work(fit))
  if (!is.null(exact)) {
    return(list(curves = predict_curves(fit, exact$places), nodes = exact))
  }
  nodes <- place_nodes(x %||% input$x, own_mesh(fit)$mesh)
  list(curves = node_curves(fit, nodes$places), nodes = nodes)
}

#' @export
held_out_curves.condmedian_kernel <- function(fit, folds, rows) {
  kernel_held_out(fit$input, fit$smoother, folds, rows)
}

# A fold for each row, if that takes no more nodes.
#' @export
fold_count.condmedian_kernel <- function(fit) {
  nodes <- own_mesh(fit)$count
  count <- min(max(most_held_out_work %/% (nodes * node_work(fit)), 2), 10)
  if (count * nodes >= fit$input$n) fit$input$n else count
}

#' @export
typical_distances.condmedian_kernel <- function(fit, distances, folds) {
  found <- held_out_nodes(fit$input, fit$smoother, folds, seq_along(distances))
  medians <- local_medians(fit$input, found$kernel, distances)
  drop(expand_curves(list(curves = cbind(medians), nodes = found$nodes), threads_of(fit)))
}

# Undeclared dependence makes a cross-validated bandwidth so small that the residuals hide it. So
# without `cluster` or `time`, the rule of thumb gives the bandwidth.
#' @export
pilot_directions.condmedian_kernel <- function(fit, sample) {
  kernel <- fit$smoother
  kernel_directions(sample, kernel$shape, if (length(declared(sample)) > 0) {
    final_bandwidth(fit$input, kernel)
  } else {
    rule_bandwidth(unroll(sample$x, sample$schema), is_smooth(sample$schema), kernel$shape)
  })
}

#' @export
local_sample.condmedian_kernel <- function(fit, targets, flat = FALSE) {
  kernel <- static_kernel(fit$smoother, targets, if (flat) 0 else fit$smoother$degree)
  new_local(fit$input, widened(kernel, fit$input))
}

#' @export
covariate_scales.condmedian_kernel <- function(fit) last_bandwidth(fit$smoother)

# nolint end

# The variance of the average over that of the static fit at the last bandwidth. Earlier, wider
# windows lower it (the paper's 1 / (1 + h)); a burn-in raises it.
recursion_variance <- function(kernel, schema) {
  if ((kernel$control$passes %||% 1) > 1 && kernel$step$rule == "power") {
    return(1)
  }
  power <- 1 + kernel$smoothing$rate * sum(is_smooth(schema))
  burnt <- kernel$burn_in / kernel$rows_taken
  (1 - burnt^power) / (power * (1 - burnt)^2)
}

# The states have running sums only for the fit's own targets, each alone.
errors_without_data <- function(fit, targets, request) {
  own <- match(row_keys(targets), row_keys(fit$targets))
  known <- own[!is.na(own)]
  errors <- if (length(known) == 0) {
    no_errors(fit$layout, request)
  } else {
    running_errors(empty_input(fit$layout, fit$tally, threads_of(fit)), fit$smoother$states[known],
                   request)
  }
  errors$obstacle <- replace(errors$obstacle[match(own, known)], is.na(own),
                             length(no_interval_reasons))
  errors_in_rows(errors, match(own, known))
}

describe_method <- function(kernel) {
  step <- kernel$step
  toString(c(
    kernel$method,
    c("local constant", "local linear")[kernel$degree + 1],
    if (kernel$method == "static") {
      NULL
    } else if (step$rule == "auto") {
      "automatic step"
    } else {
      paste0("step ", signif(step$c, 3), " k^-", signif(step$gamma, 3))
    }
  ))
}

describe_bandwidth <- function(kernel) {
  smoothing <- kernel$smoothing
  notes <- c(
    paste(kernel$shape, "kernel"),
    switch(smoothing$how, cv = "cross-validated", rule = "rule of thumb"),
    if (any(smoothing$search$edge != "")) "at the edge of the search",
    if (any(kernel$widening$factor > 1)) "widened where rows are sparse",
    if (smoothing$rate > 0) paste0("shrinking as k^-", signif(smoothing$rate, 3))
  )
  bandwidth <- last_bandwidth(kernel)[smoothing$initial > 0]
  paste0(toString(signif(bandwidth, 3)), " (", toString(notes), ")")
}
