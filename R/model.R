# A model is all of a fit but its results: what to estimate, how, and what has
# been seen so far. A fit is a model with results added, so it serves as one.

# The version of the saved format. A change to what a fit must hold raises it,
# and adds a step to as_current_format() and a fixture to the tests.
format_version <- 1L

new_settings <- function(method, kernel = "gaussian", degree = 0, grid = NULL,
                         step = step_auto(), na.action = na.omit,
                         control = condmedian_control()) {
  if (!inherits(step, "condmedian_step")) {
    fail_type("step", "step_auto() or step_power()", step)
  }
  methods <- c("averaged", "robbins_monro", "static")
  settings <- list(
    method = check_choice(method, methods, "method"),
    kernel = check_choice(kernel, kernel_names, "kernel"),
    degree = check_number(degree, "degree", "0 or 1", degree %in% 0:1),
    grid = grid,
    step = step,
    na_rule = as_na_rule(na.action),
    control = as_control(control)
  )
  if (settings$control$se && settings$method != "averaged") {
    fail("{.code se = TRUE} in {.arg control} needs {.code method =
          \"averaged\"}.")
  }
  settings
}

# `layout` says where the data came from and what the user calls them.
new_model <- function(input, settings, schema, targets, layout = list()) {
  points <- ncol(input$y)
  control <- settings$control
  random <- control$starts > 1 && settings$method != "static"
  power <- settings$step$rule == "power" && settings$method != "static"
  passes <- if (power) control$passes %||% 1 else 1
  if (!is.null(settings$grid)) check_grid(settings$grid, points)
  if (!is.null(control$init)) {
    settings$control$init <- check_init(control$init, targets, points)
  }
  model <- c(settings, list(
    format_version = format_version,
    schema = schema,
    layout = layout,
    targets = targets,
    points = colnames(input$y),
    cells = cell_widths(settings$grid, points),
    seed = if (random) sample.int(.Machine$integer.max, 1),
    weight_unit = input$weight_unit,
    magnitude = input$magnitude,
    gaps = input$gaps,
    ranges = covariate_ranges(weighted_x(input)),
    rows = as.double(passes * input$n),
    burn_in = floor((control$burn_in %||% 0) * passes * input$n + 1e-9),
    n = as.double(count_observations(input)),
    n_dropped = as.double(length(input$dropped))
  ))
  check_model_memory(model)
  model
}

check_init <- function(init, targets, points) {
  curves <- if (is.matrix(init)) init else t(init)
  if (ncol(curves) != points || !nrow(curves) %in% c(1, nrow(targets))) {
    wanted <- paste("a curve of", points, "points, or a row for each target")
    fail_type("init", wanted, init)
  }
  unname(curves) + 0
}

# Roughly how many doubles the core and the bridge hold for one target.
doubles_per_target <- function(model) {
  copies <- if (model$method == "static") 32 else 10 * model$control$starts
  copies * feature_count(model) * (length(model$cells) + 8)
}

# The curve, and its slopes in a local linear fit.
feature_count <- function(model) {
  if (model$degree == 0) 1 else 1 + sum(is_smooth(model$schema))
}

check_model_memory <- function(model) {
  targets <- nrow(model$targets)
  points <- length(model$cells)
  check_memory(
    targets * doubles_per_target(model),
    paste("Fitting", format_count(targets), "targets (`at`) of",
          format_count(points), "points")
  )
  if (model$control$se) {
    check_memory(6 * model$control$starts * targets * points^2,
                 paste("`se = TRUE` for curves of", points, "points"))
  }
}

# The one constructor. `data` is the input, if it is to be kept.
new_condmedian <- function(model, run, data = NULL) {
  smooth <- is_smooth(model$schema)
  at <- decode(model$targets, model$schema)
  bandwidth <- last_bandwidth(model)[smooth]
  if (sum(smooth) > 1) names(bandwidth) <- names(model$schema)[smooth]
  results <- list(
    coefficients = name_curves(curves_of(run, model), model$targets, model),
    at = if (ncol(at) == 1) at[[1]] else at,
    bandwidth = bandwidth,
    converged = run$converged,
    n_effective = run$n_effective,
    iterations = run$iterations,
    states = run$states,
    data = data,
    na.action = omitted_rows(data, model$na_rule)
  )
  fit <- unclass(model)
  fit[names(results)] <- results
  structure(fit, class = "condmedian")
}

name_curves <- function(curves, targets, model) {
  dimnames(curves) <- list(label_values(targets, model$schema), model$points)
  curves
}

# As lm() records them, so that stats::naresid() can put them back.
omitted_rows <- function(data, na_rule) {
  if (length(data$dropped) == 0) {
    return(NULL)
  }
  structure(data$dropped,
            names = row_labels(data, data$dropped) %||% data$dropped,
            class = if (na_rule == "na.exclude") "exclude" else "omit")
}

# Every function that reads a fit passes it through here first.
as_current_format <- function(fit, arg = "fit") {
  if (!inherits(fit, "condmedian") || !is.list(fit) ||
      !is_number(fit[["format_version"]])) {
    fail_type(arg, "a fit from condmedian()", fit)
  }
  if (fit$format_version > format_version) {
    fail(c(
      "{.arg {arg}} was saved in format version {fit$format_version}, which is
       newer than this version of condmedian reads ({format_version}).",
      i = "Update the package."
    ))
  }
  fit
}

kept_data <- function(fit, purpose) {
  fit$data %||% fail(c(
    "{purpose} needs the data, which this fit did not keep.",
    i = "Fit in memory, with {.code keep_data = TRUE}."
  ))
}

# Warns of targets without a full answer. `curves` is named by name_curves().
warn_about_run <- function(curves, run, model, targets) {
  empty <- run$n_effective == 0
  if (any(empty)) {
    caution(c(
      "No row is within the kernel's reach of {cli::qty(sum(empty))}target{?s}
       {.val {some(rownames(curves)[empty])}}, so {?its/their} curve{?s} {?is/are} NA.",
      i = "Widen {.arg bandwidth}, or move {.arg at} closer to the data."
    ))
  }
  far <- !empty & is_far_outside(targets, model)
  if (any(far)) {
    caution("{cli::qty(sum(far))}Target{?s} {.val {some(rownames(curves)[far])}} {?is/are} more than
             four bandwidths outside the data: see {.arg at}.")
  }
  warn_about_solution(curves[!empty, , drop = FALSE], run$converged[!empty],
                      model)
}

warn_about_solution <- function(curves, converged, model) {
  if (!all(converged)) {
    caution(c(
      "The static solver did not converge in {model$control$max_iter}
       iteration{?s}, for {sum(!converged)} of {length(converged)} curve{?s}.",
      i = "Raise {.arg max_iter} or {.arg tol} in {.fn condmedian_control}."
    ))
  }
  if (anyNA(curves)) {
    caution("{sum(is.na(curves))} point{?s} {?is/are} NA, because no nearby curve
             of {.arg y} observes {?it/them}.")
  }
}

is_far_outside <- function(targets, model) {
  reach <- 4 * last_bandwidth(model)
  outside <- t(targets) < model$ranges[1, ] - reach |
    t(targets) > model$ranges[2, ] + reach
  colSums(outside & reach > 0) > 0
}

warn_about_fit <- function(fit) {
  warn_about_run(fit$coefficients, fit, fit, fit$targets)
  fit
}
