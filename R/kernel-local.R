# Samples of the curves at some covariate values, for quantiles, components and clusters.

# A *local sample* is an `input`, and a static `kernel` whose windows weigh its rows for each
# target. `source` says which of the fit's `size` rows each of the input's stands for.
new_local <- function(input, kernel, source = seq_len(input$n), size = input$n) {
  list(input = input, kernel = kernel, source = source, size = size)
}

# The local sample of one of its targets, with only the rows in that window, and the `weights` there
# of all the fit's rows.
local_rows <- function(local, target, purpose) {
  kernel <- some_targets(local$kernel, target)
  window <- window_rows(local$input, kernel)[[1]]
  check_memory(2 * length(window$rows) * length(local$input$cells), purpose)
  weights <- replace(numeric(local$size), local$source[window$rows], window$weights)
  list(input = subset_input(local$input, window$rows), kernel = kernel,
       weights = weights * local$input$weight_unit)
}

# The same for a target that the user named, which must have some rows.
rows_at <- function(fit, target, purpose, flat = FALSE) {
  kept_input(fit, purpose)
  found <- local_rows(local_sample(fit, target, flat), 1, purpose)
  if (found$input$n == 0) {
    fail("No row is within the kernel's reach of {.arg at}: {.val {label_values(target,
          fit$layout$schema)}}.")
  }
  found
}

# The same for all the rows of an input that has no covariates.
all_rows <- function(input, purpose) {
  local_rows(new_local(input, overall_kernel(new_kernel("static"), input)), 1, purpose)
}

# A kernel for the one median of such an input.
overall_kernel <- function(kernel, input) {
  settle_kernel(kernel, input, no_covariates(1), new_smoothing(numeric()))
}
