# The front end's way to a spline fit.

kernel_arguments <- c("method", "bandwidth", "kernel", "degree", "step")
kernel_controls <- c("starts", "burn_in", "passes", "order", "init", "se")

# NULL for a kernel, or else whether the spline has pairs. `given` names the call's arguments.
check_smoother <- function(smoother, interactions, given, control) {
  if (check_choice(smoother, c("kernel", "spline"), "smoother") == "kernel") {
    if ("interactions" %in% given) fail("{.arg interactions} needs {.code smoother = \"spline\"}.")
    return(NULL)
  }
  changed <- !mapply(identical, control[kernel_controls], condmedian_control()[kernel_controls])
  refused <- c(intersect(kernel_arguments, given), kernel_controls[changed])
  if (length(refused) > 0) {
    fail("{.arg {refused}} {?is/are} for a kernel, not for {.code smoother = \"spline\"}.")
  }
  check_flag(interactions, "interactions")
}

refuse_spline <- function(what) {
  fail(c("{what} can't use {.code smoother = \"spline\"}, which needs all its rows at once.",
         i = "Fit the rows, or some from {.fn sample_rows}, in memory. For a fit that can take
              more rows later, use the kernel."))
}

most_default_groups <- 12 # combinations, the commonest: a spline can have thousands

fit_spline <- function(first, settings, interactions, call) {
  input <- first$input
  x <- weighted_x(input)
  targets <- choose_targets(first$at, x, first$schema)
  if (is.null(first$at)) targets <- in_common_groups(targets, x, first$schema)
  spec <- spline_spec(first$schema, targets, cell_widths(first$layout$grid, ncol(input$y)),
                      settings$control, interactions)
  basis <- additive_basis(x, spec$schema)
  check_feature_count(basis, spec$schema)
  model <- new_spline(input, spec, choose_basis(input, spec, basis))
  warn_about_reach(model$basis, targets, spec$schema)
  known <- core_basis(model$basis, targets)$known
  run <- list(average = expand_curves(model_curves(model, targets), spec),
              converged = model$converged & known, n_effective = model$n_effective * known,
              iterations = model$rounds, spline = model)
  warn_about_solution(run$average[known, , drop = FALSE], run$converged[known], spec$control)
  fit_of_first(first, spec, run, new_tally(input), call)
}

in_common_groups <- function(targets, x, schema) {
  groups <- group_numbers(rbind(targets, x), schema)
  own <- seq_len(nrow(targets))
  common <- utils::head(order(-tabulate(groups[-own])), most_default_groups)
  targets[groups[own] %in% common, , drop = FALSE]
}
