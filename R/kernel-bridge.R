# The bridge to the kernel estimators. A fit gives a *run*: a list of `average` (a row of
# coefficients for each target), `iterate` (the same, for Robbins-Monro), `n_effective`,
# `converged`, `iterations`, and `states` if asked for.

# The bucket that each row's cluster is hashed to, counted from 0.
cluster_buckets <- function(cluster) if (!is.null(cluster)) cpp_buckets(levels(cluster))[cluster]

bucket_count <- 64 # kBuckets in the core

pilot_reach <- 3 # bandwidths: the Gaussian kernel has 0.3% of its weight beyond

# The core's Problem: the input, with the kernel's `windows`. `bandwidth` has a value for each
# covariate, or a row of them for each target. `blocks` are those of time.
as_problem <- function(input, kernel, bandwidth = final_bandwidth(input, kernel), blocks = NULL) {
  count <- nrow(kernel$targets)
  smooth <- is_smooth(input$schema)
  widens <- replace(smooth, kernel$smoothing$binary, FALSE)
  factors <- rep_len(kernel$widening$factor, count)^rep(widens, each = count)
  windows <- list(
    at = kernel$targets, group = !smooth, period = cycle_lengths(input$schema),
    bandwidth = matrix(bandwidth, count, length(smooth), byrow = !is.matrix(bandwidth)) * factors,
    widens = widens, span = kernel$smoothing$span, flat = rep_len(kernel$widening$flat, count),
    kernel = match(kernel$shape, rownames(kernel_shapes)),
    reach = min(kernel_shapes[kernel$shape, "reach"], if (kernel$pilot) pilot_reach),
    degree = kernel$degree, held_out = kernel$held_out$targets
  )
  core_input(input, windows = windows, folds = kernel$held_out$rows, blocks = blocks,
             scatter = kernel$scatter,
             buckets = if (kernel$control$se) cluster_buckets(input$cluster))
}

core_schedule <- function(problem, kernel, rows_before = 0) {
  control <- kernel$control
  power <- kernel$step$rule == "power"
  passes <- if (rows_before > 0) 1 else control$passes %||% as.double(power)
  list(
    constants = if (power) power_constants(kernel, problem$windows, problem$weight_unit),
    gamma = kernel$step$gamma %||% 0,
    shrink_rate = kernel$smoothing$rate,
    shrink_from = kernel$smoothing$from,
    rows_before = rows_before,
    burn_in = kernel$burn_in,
    passes = passes,
    starts = start_curves(kernel),
    error_sums = control$se,
    iterates = kernel$method == "robbins_monro"
  )
}

# The constant of the paper's step at each target. The core's weights are K(u) / K(0), so it
# includes K(0) / h.
power_constants <- function(kernel, windows, weight_unit) {
  heights <- kernel_shapes[kernel$shape, "peak"] / windows$bandwidth
  heights[, windows$group] <- 1
  constants <- kernel$step$c * weight_unit * apply(heights, 1, prod)
  if (!all(is.finite(constants) & constants > 0)) {
    fail("{.arg step} times {.arg weights} over {.arg bandwidth} is outside the
          range of a double.")
  }
  rep_len(constants, nrow(windows$at))
}

# `init` with a row for each target, or NULL.
start_curves <- function(kernel) {
  init <- kernel$control$init
  if (!is.null(init)) init[rep_len(seq_len(NROW(init)), nrow(kernel$targets)), , drop = FALSE]
}

run_kernel <- function(input, kernel, keep_states = FALSE) {
  if (kernel$method == "static") {
    return(run_static(input, kernel))
  }
  if (kernel$control$starts == 1) {
    return(run_recursion(input, kernel, keep_states = keep_states))
  }
  least_risk(run_starts(input, kernel, keep_states), input, kernel)
}

# `tilts` has a constant gradient to subtract at each target, as a spatial quantile needs, in the
# core's Euclidean coordinates. Given several such sets, the run has the targets once for each.
run_static <- function(input, kernel, tilts = NULL) {
  cpp_static(as_problem(input, kernel), start_curves(kernel), tilts, kernel$control)
}

# Continues from `states`, if there are any, which `rows_before` rows have left.
run_recursion <- function(input, kernel, order = kernel$control$order, states = list(),
                          rows_before = 0, keep_states = FALSE) {
  problem <- as_problem(input, kernel, kernel$smoothing$initial)
  cpp_recursion(problem, core_schedule(problem, kernel, rows_before), order, states, kernel$control,
                keep_states)
}

# A function that runs a kernel with every default, and no covariates, on any matrix as wide as the
# input's.
matrix_runner <- function(input, kernel) {
  problem <- as_problem(input, kernel)
  schedule <- core_schedule(problem, kernel)
  control <- unclass(kernel$control)
  static <- kernel$method == "static"
  function(y) {
    problem$y <- y
    if (static) {
      cpp_static(problem, NULL, NULL, control)
    } else {
      cpp_recursion(problem, schedule, control$order, list(), control, FALSE)
    }
  }
}

# A run for each start, with the rows in a random order. The kernel's seed makes predict() take the
# same orders as the fit did.
run_starts <- function(input, kernel, keep_states = FALSE) {
  with_seed(kernel$seed, lapply(seq_len(kernel$control$starts), function(start) {
    run_recursion(input, kernel, sample.int(input$n), keep_states = keep_states)
  }))
}

# One run made of the start with the least empirical risk at each target.
least_risk <- function(runs, input, kernel) {
  count <- nrow(kernel$targets)
  tried <- do.call(rbind, lapply(runs, coefficients_of, kernel))
  tried[is.na(tried)] <- 0
  repeated <- some_targets(kernel, rep(seq_len(count), length(runs)))
  risks <- cpp_risks(as_problem(input, repeated), tried)
  best <- max.col(-matrix(risks, count), "first")
  run <- runs[[1]]
  for (start in unique(best)) {
    won <- best == start
    for (name in setdiff(names(run), c("iterations", "transposing_sweeps"))) {
      if (is.matrix(run[[name]])) {
        run[[name]][won, ] <- runs[[start]][[name]][won, ]
      } else {
        run[[name]][won] <- runs[[start]][[name]][won]
      }
    }
  }
  run
}

coefficients_of <- function(run, kernel) {
  if (kernel$method == "robbins_monro") run$iterate else run$average
}

# The coefficients without any slopes.
curves_of <- function(run, kernel, cells) {
  all <- coefficients_of(run, kernel)
  if (ncol(all) > length(cells)) all <- all[, seq_along(cells), drop = FALSE]
  clamp(all, kernel$bounds)
}

# For each target, the `rows` that count there and their `weights`.
window_rows <- function(input, kernel) cpp_window_rows(as_problem(input, kernel))

# The weighted median, at each target, of a value for each row.
local_medians <- function(input, kernel, values) {
  cpp_local_medians(as_problem(input, kernel), values)
}

# These two are of the rows in the window of a kernel's one target.
find_components <- function(input, kernel, rank) cpp_components(as_problem(input, kernel), rank)

find_clusters <- function(input, kernel, k, starts, far) {
  cpp_k_medians(as_problem(input, with_fields(kernel, scatter = NULL)), k, starts, far)
}

find_widening <- function(input, kernel, most, states) {
  cpp_widen(as_problem(input, kernel), states, most)
}

# The errors of errors_of(), from the rows.
data_errors <- function(input, kernel, blocks, combinations, request) {
  kernel <- with_fields(kernel, scatter = scatter_for_errors(kernel, input))
  cpp_data_errors(as_problem(input, kernel, blocks = blocks), combinations,
                  reading_resolution(input), request)
}

# The same from the sums in some `states`. Here and in the next two, `input` is an empty_input().
running_errors <- function(input, states, request) {
  cpp_running_errors(core_input(input), states, request)
}

# `parts` has, for each target, a list of states.
merge_states <- function(input, parts, control) cpp_merge(core_input(input), parts, control)

# `evaluate(queries)` returns a list of what sum_rows() gave on each shard.
run_static_remote <- function(input, kernel, evaluate) {
  cpp_static_remote(core_input(input), kernel$states, kernel$control, evaluate)
}

sum_rows <- function(input, kernel, queries, earlier) {
  cpp_sums(as_problem(input, kernel), queries, earlier)
}
