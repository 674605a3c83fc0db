# The bridge to the estimators. Its functions take an input and a specification. A fit gives a run:
# a list of `average` (a row of coefficients for each target), `iterate` (the same, for
# Robbins-Monro), `n_effective`, `converged`, `iterations`, and `states` if asked for.

# Where the core needs no rows, a tally serves as the `input`. The core finds a `magnitude` that is
# NULL. `blocks` are those of time.
core_input <- function(input, spec, blocks = NULL) {
  c(input, core_work(spec$control$threads),
    list(cells = spec$cells, folds = spec$held_out$rows, blocks = blocks,
         buckets = if (spec$control$se) cluster_buckets(input[["cluster"]])))
}

# The bucket that each row's cluster is hashed to, counted from 0.
cluster_buckets <- function(cluster) if (!is.null(cluster)) cpp_buckets(levels(cluster))[cluster]
bucket_count <- 64 # kBuckets in the core

# `bandwidth` has a value for each covariate, or a row of them for each target.
core_windows <- function(spec, bandwidth) {
  count <- nrow(spec$targets)
  smooth <- is_smooth(spec$schema)
  widens <- replace(smooth, spec$smoothing[["coded"]], FALSE)
  factors <- rep_len(spec$widening$factor, count)^rep(widens, each = count)
  list(
    at = spec$targets,
    group = !smooth,
    bandwidth = matrix(bandwidth, count, length(smooth), byrow = !is.matrix(bandwidth)) * factors,
    widens = widens,
    span = spec$smoothing$span,
    flat = rep_len(spec$widening$flat, count),
    period = cycle_lengths(spec$schema),
    kernel = match(spec$kernel, kernel_names),
    reach = min(kernels[spec$kernel, "reach"], if (spec$pilot) pilot_reach),
    degree = spec$degree,
    held_out = spec$held_out$targets
  )
}

core_schedule <- function(spec, windows, weight_unit, rows_before) {
  control <- spec$control
  power <- spec$step$rule == "power"
  passes <- if (rows_before > 0) 1 else control$passes %||% as.double(power)
  list(
    constants = if (power) power_constants(spec, windows, weight_unit),
    gamma = spec$step$gamma %||% 0,
    shrink_rate = spec$smoothing$rate,
    shrink_from = spec$smoothing$from,
    rows_before = rows_before,
    burn_in = spec$burn_in,
    passes = passes,
    starts = start_curves(spec),
    error_sums = control$se,
    iterates = spec$method == "robbins_monro"
  )
}

# The core's weights are K(u) / K(0), so K(0) / h joins the step's constant.
power_constants <- function(spec, windows, weight_unit) {
  heights <- kernels[spec$kernel, "peak"] / windows$bandwidth
  heights[, windows$group] <- 1
  constants <- spec$step$c * weight_unit * apply(heights, 1, prod)
  if (!all(is.finite(constants) & constants > 0)) {
    fail("{.arg step} times {.arg weights} over {.arg bandwidth} is outside the
          range of a double.")
  }
  rep_len(constants, nrow(windows$at))
}

# A row for each target, or NULL.
start_curves <- function(spec) {
  init <- spec$control$init
  if (!is.null(init)) init[rep_len(seq_len(NROW(init)), nrow(spec$targets)), , drop = FALSE]
}

run_spec <- function(input, spec, keep_states = FALSE) {
  if (spec$method == "static") {
    return(run_static(input, spec))
  }
  if (spec$control$starts == 1) {
    return(run_recursion(input, spec, keep_states = keep_states))
  }
  least_risk(run_starts(input, spec, keep_states), input, spec)
}

# `tilts` has a constant pull for each target, in the core's Euclidean coordinates; or several such
# sets, and the run then has the targets once for each.
run_static <- function(input, spec, tilts = NULL) {
  cpp_static(core_input(input, spec), last_windows(input, spec), start_curves(spec), tilts,
             spec$control)
}

last_windows <- function(input, spec) core_windows(spec, final_bandwidth(input, spec))

# Continues from `states`, if there are any, which `rows_before` rows have left.
run_recursion <- function(input, spec, order = spec$control$order, states = list(),
                          rows_before = 0, keep_states = FALSE) {
  windows <- core_windows(spec, spec$smoothing$initial)
  cpp_recursion(core_input(input, spec), windows,
                core_schedule(spec, windows, input$weight_unit, rows_before), order, states,
                spec$control, keep_states)
}

# A function that runs a specification with every default, and no covariates, on any matrix as wide
# as the input's.
matrix_runner <- function(input, spec) {
  like <- core_input(input_like(input, magnitude = NULL), spec)
  windows <- last_windows(input, spec)
  schedule <- core_schedule(spec, windows, 1, 0)
  control <- spec$control
  function(y) {
    rows <- like
    rows$y <- y
    if (spec$method == "static") {
      cpp_static(rows, windows, NULL, NULL, control)
    } else {
      cpp_recursion(rows, windows, schedule, control$order, list(), control, FALSE)
    }
  }
}

# The seed makes predict() take the same random orders as the fit did.
run_starts <- function(input, spec, keep_states = FALSE) {
  with_seed(spec$seed, lapply(seq_len(spec$control$starts), function(start) {
    run_recursion(input, spec, sample.int(input$n), keep_states = keep_states)
  }))
}

# One run made of each target's best.
least_risk <- function(runs, input, spec) {
  count <- nrow(spec$targets)
  tried <- do.call(rbind, lapply(runs, coefficients_of, spec))
  tried[is.na(tried)] <- 0
  repeated <- some_targets(spec, rep(seq_len(count), length(runs)))
  risks <- matrix(cpp_risks(core_input(input, spec), last_windows(input, repeated), tried), count)
  best <- max.col(-risks, "first")
  run <- runs[[1]]
  for (start in unique(best)) {
    won <- best == start
    for (name in setdiff(names(run), "iterations")) {
      if (is.matrix(run[[name]])) {
        run[[name]][won, ] <- runs[[start]][[name]][won, ]
      } else {
        run[[name]][won] <- runs[[start]][[name]][won]
      }
    }
  }
  run
}

coefficients_of <- function(run, spec) {
  if (spec$method == "robbins_monro") run$iterate else run$average
}

curves_of <- function(run, spec) {
  all <- coefficients_of(run, spec)
  if (ncol(all) == length(spec$cells)) all else all[, seq_along(spec$cells), drop = FALSE]
}

# `fitted` has `curves` at some `nodes`, between which each row has its own; or is from
# spline_curves(). Where the curves have gaps, so have the residuals.
residual_input <- function(input, spec, fitted, blocks = NULL) {
  gaps <- input$gaps || anyNA(fitted$curves) || 0 %in% fitted[["choices"]]
  core_input(input_like(input, gaps = gaps), spec, blocks)
}

# From each row to its curve, times distance_unit(), which keeps them from overflow.
measure_distances <- function(input, spec, fitted) {
  cpp_distances(residual_input(input, spec, fitted), fitted)
}

distance_unit <- function(input) cpp_unit(input$magnitude)

# The unit residual of each row.
measure_directions <- function(input, spec, fitted) {
  cpp_directions(residual_input(input, spec, fitted), fitted)
}

# The curve of each row, from their compact form.
expand_curves <- function(fitted, spec = NULL) {
  cpp_curves(fitted, core_work(spec$control$threads %||% 1))
}

# A curve for each of the points that the nodes were placed around.
interpolate <- function(curves, nodes, spec) {
  expand_curves(list(curves = curves, nodes = nodes), spec)
}

# For each target, the `rows` that count there and their `weights`.
window_rows <- function(input, spec) {
  cpp_window_rows(core_input(input, spec), last_windows(input, spec))
}

# The weighted median, at each target, of a value for each row.
local_medians <- function(input, spec, values) {
  cpp_local_medians(core_input(input, spec), last_windows(input, spec), values)
}

# These two are of the window_rows() of one target.
find_components <- function(input, spec, rank) {
  cpp_components(core_input(input, spec), last_windows(input, spec), rank)
}

find_clusters <- function(input, spec, k, starts, far) {
  cpp_k_medians(core_input(input, spec), last_windows(input, spec), k, starts, far)
}

distances_to_each <- function(input, spec, curves) {
  cpp_distances_to_each(residual_input(input, spec, list(curves = curves)), curves)
}

find_widening <- function(input, spec, most, states) {
  cpp_widen(core_input(input, spec), last_windows(input, spec), states, most)
}

# Both return, for each target, its `centre`, `se`, `df`, `largest` and `obstacle`: see errors.h in
# the core. Under a `paired` request, the second half of the targets is taken from the first.
data_errors <- function(input, spec, blocks, request) {
  cpp_data_errors(core_input(input, spec, blocks), last_windows(input, spec), request)
}

running_errors <- function(fit, which, request) {
  cpp_running_errors(core_input(fit$tally, fit$spec), fit$states[which], request)
}

# `parts` has, for each target, a list of states.
merge_states <- function(parts, tally, spec) {
  cpp_merge(core_input(tally, spec), parts, spec$control)
}

# `evaluate(queries)` returns a list of what sum_rows() gave on each shard.
run_static_remote <- function(pilot, evaluate) {
  cpp_static_remote(core_input(pilot$tally, pilot$spec), pilot$states, pilot$spec$control, evaluate)
}

sum_rows <- function(input, spec, queries, earlier) {
  cpp_sums(core_input(input, spec), last_windows(input, spec), queries, earlier)
}
