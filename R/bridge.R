# The one bridge to the core. Its functions take an input (input.R), a model
# (model.R) and a matrix of targets, and return a run: a list of `average` (a row
# of coefficients for each target), `iterate` (the same, for Robbins-Monro),
# `n_effective`, `converged`, and sometimes `states` or `iterations`.

core_input <- function(input, model) {
  paths <- cpp_simd_paths()
  input$simd <- check_choice(getOption("condmedian.simd", paths), paths,
                             "options(condmedian.simd)")
  input$cells <- model$cells
  input$threads <- model$control$threads
  input$gaps <- input$gaps || model$gaps
  input
}

# `bandwidth` has a value for each covariate, or a row of them for each target.
core_windows <- function(model, targets, bandwidth, held_out = NULL) {
  list(
    at = targets,
    bandwidth = rbind(bandwidth),
    span = model$smoothing$span,
    kernel = match(model$kernel, kernel_names),
    degree = model$degree,
    held_out = held_out
  )
}

core_schedule <- function(model, windows, rows_before = 0) {
  control <- model$control
  power <- model$step$rule == "power"
  passes <- if (rows_before > 0) 1 else control$passes %||% as.double(power)
  list(
    constants = if (power) power_constants(model, windows),
    gamma = model$step$gamma %||% 0,
    shrink_rate = model$smoothing$rate,
    shrink_from = model$smoothing$from,
    rows_before = rows_before,
    burn_in = model$burn_in,
    passes = passes,
    starts = start_curves(control$init, model, windows$at),
    sandwich = control$se,
    iterates = model$method == "robbins_monro"
  )
}

# The core's weights are K(u) / K(0), so K(0) / h joins the step's constant.
power_constants <- function(model, windows) {
  heights <- kernels[model$kernel, "peak"] / windows$bandwidth
  heights[windows$bandwidth == 0] <- 1
  constants <- model$step$c * model$weight_unit * apply(heights, 1, prod)
  if (!all(is.finite(constants) & constants > 0)) {
    fail("{.arg step} times {.arg weights} over {.arg bandwidth} is outside the
          range of a double.")
  }
  rep_len(constants, nrow(windows$at))
}

# Values other than the model's targets start from the mean of the curves.
start_curves <- function(init, model, targets) {
  if (is.null(init)) {
    return(NULL)
  }
  own <- match(row_keys(targets), row_keys(model$targets))
  init <- rbind(init, colMeans(init))
  init[ifelse(is.na(own) | nrow(init) == 2, nrow(init), own), , drop = FALSE]
}

run_model <- function(input, model, targets, keep_states = FALSE) {
  if (model$method == "static") {
    return(run_static(input, model, targets))
  }
  if (model$control$starts == 1) {
    return(run_recursion(input, model, targets, keep_states = keep_states))
  }
  runs <- run_starts(input, model, targets, keep_states)
  least_risk(runs, input, model, targets)
}

run_static <- function(input, model, targets) {
  model$step <- step_auto()
  windows <- core_windows(model, targets, last_bandwidth(model))
  cpp_static(core_input(input, model), windows,
             core_schedule(model, windows), model$control)
}

# Continues from `states`, if there are any.
run_recursion <- function(input, model, targets, order = model$control$order,
                          states = list(), keep_states = FALSE,
                          held_out = NULL) {
  windows <- core_windows(model, targets, model$smoothing$initial, held_out)
  rows_before <- if (length(states) > 0) model$rows else 0
  cpp_recursion(core_input(input, model), windows,
                core_schedule(model, windows, rows_before), order, states,
                model$control, keep_states)
}

# The model's seed makes predict() take the same random orders as the fit did.
run_starts <- function(input, model, targets, keep_states = FALSE) {
  with_seed(model$seed, lapply(seq_len(model$control$starts), function(start) {
    run_recursion(input, model, targets, sample.int(input$n),
                  keep_states = keep_states)
  }))
}

# One run made of each target's best.
least_risk <- function(runs, input, model, targets) {
  count <- nrow(targets)
  tried <- do.call(rbind, lapply(runs, coefficients_of, model))
  tried[is.na(tried)] <- 0
  windows <- core_windows(model, targets[rep(seq_len(count), length(runs)), ,
                                         drop = FALSE], last_bandwidth(model))
  risks <- matrix(cpp_risks(core_input(input, model), windows, tried), count)
  best <- max.col(-risks, "first")
  run <- runs[[1]]
  for (start in unique(best)) {
    won <- best == start
    for (name in names(run)) {
      if (is.matrix(run[[name]])) {
        run[[name]][won, ] <- runs[[start]][[name]][won, ]
      } else {
        run[[name]][won] <- runs[[start]][[name]][won]
      }
    }
  }
  run
}

coefficients_of <- function(run, model) {
  if (model$method == "robbins_monro") run$iterate else run$average
}

curves_of <- function(run, model) {
  all <- coefficients_of(run, model)
  if (model$degree == 0) all else all[, seq_along(model$cells), drop = FALSE]
}

# From each row to its curve on the lattice, in a unit that depends on the input
# alone, so only ratios have meaning.
measure_distances <- function(input, model, curves, lattice) {
  input$gaps <- input$gaps || anyNA(curves)
  cpp_distances(core_input(input, model), curves, lattice)
}

# The rows that one target weighs, with their `weights` and `features`.
window_rows <- function(input, model, target) {
  cpp_window(input, core_windows(model, target, last_bandwidth(model)))
}

# `parts` has, for each target, a list of states.
merge_states <- function(parts, model) {
  cpp_merge(core_input(model[c("magnitude", "gaps")], model), parts,
            model$control)
}

# `evaluate(queries)` returns a list of what sum_rows() gave on each shard.
run_static_remote <- function(model, evaluate) {
  cpp_static_remote(core_input(model[c("magnitude", "gaps")], model),
                    model$states, model$control, evaluate)
}

sum_rows <- function(input, model, queries, earlier) {
  # Queries are in the coordinator's working units.
  input$magnitude <- model$magnitude
  windows <- core_windows(model, model$targets, last_bandwidth(model))
  cpp_sums(core_input(input, model), windows, queries, earlier)
}

# Evaluates `code` on its own stream of random numbers, and leaves the user's as
# it was.
with_seed <- function(seed, code) {
  force(seed)
  saved <- get0(".Random.seed", globalenv(), inherits = FALSE)
  kinds <- RNGkind()
  on.exit({
    if (is.null(saved)) {
      suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
      rm(".Random.seed", envir = globalenv())
    } else {
      rlang::env_poke(globalenv(), ".Random.seed", saved)
    }
  })
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  code
}
