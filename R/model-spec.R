# A specification says what to estimate and how. It is never edited: code that wants another
# estimate builds another.
#   schema, targets  the kinds of covariate, and a row of their values for each curve wanted
#   cells            the weight of each point in the norm
#   smoothing        the bandwidths (model-bandwidth.R)
#   widening         for each target, a `factor` of the bandwidths, and whether it is `flat`
#   held_out         the folds of the input's `rows`, and those that the `targets` lack; or NULL
#   pilot            whether the fit is a quick and rough one (model-pilot.R)
#   interactions     whether a spline, whose `method` is "spline", has pairs
#   burn_in, seed    rows left out of the average; and what random starts are drawn from

new_spec <- function(schema, targets, cells, smoothing, kernel, control, method = "averaged",
                     degree = 0, step = step_auto(), burn_in = 0, seed = NULL,
                     widening = no_widening, held_out = NULL, pilot = FALSE,
                     interactions = FALSE) {
  list(schema = schema, targets = targets, cells = cells, smoothing = smoothing, kernel = kernel,
       control = control, method = method, degree = degree, step = step, burn_in = burn_in,
       seed = seed, widening = widening, held_out = held_out, pilot = pilot,
       interactions = interactions)
}

no_widening <- list(factor = 1, flat = FALSE)

# The same arguments of new_spec(), but for those in `...`.
spec_like <- function(spec, ...) {
  changes <- list(...)
  spec[names(changes)] <- changes
  do.call(new_spec, spec)
}

# The same with these entries of its control.
with_control <- function(spec, ...) {
  changes <- list(...)
  spec_like(spec, control = replace(spec$control, names(changes), changes))
}

# The user's arguments, checked as far as they can be without the data.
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
    grid = as_grid(grid),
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

# What the user's settings ask of this input.
settle_spec <- function(settings, input, schema, targets, smoothing) {
  points <- ncol(input$y)
  control <- settings$control
  if (!is.null(control$init)) control$init <- check_init(control$init, targets, points)
  random <- control$starts > 1 && settings$method != "static"
  spec <- new_spec(
    schema, targets, cell_widths(settings$grid, points), smoothing, settings$kernel, control,
    settings$method, settings$degree, settings$step,
    burn_in = floor((control$burn_in %||% 0) * rows_taken(input, settings) + 1e-9),
    seed = if (random) sample.int(.Machine$integer.max, 1)
  )
  check_spec_memory(spec)
  spec
}

# The exact local polynomial at a fit's last bandwidth.
static_spec <- function(fit, targets, degree, ...) {
  spec <- at_row(fit$spec, fit$tally$rows)
  new_spec(spec$schema, targets, spec$cells, spec$smoothing, spec$kernel,
           do.call(condmedian_control, spec$control[c("tol", "max_iter", "threads")]), "static",
           degree, ...)
}

# Only the power rule counts a repeated row as a new one.
rows_taken <- function(input, spec) {
  power <- spec$step$rule == "power" && spec$method != "static"
  input$n * if (power) spec$control$passes %||% 1 else 1
}

# The bandwidths of the last row of an input.
final_bandwidth <- function(input, spec) bandwidth_at(spec$smoothing, rows_taken(input, spec))

check_init <- function(init, targets, points) {
  curves <- if (is.matrix(init)) init else t(init)
  if (ncol(curves) != points || !nrow(curves) %in% c(1, nrow(targets))) {
    wanted <- paste("a curve of", points, "points, or a row for each target")
    fail_type("init", wanted, init)
  }
  unname(curves) + 0
}

# Roughly how many doubles the core and the bridge hold for one target.
doubles_per_target <- function(spec) {
  copies <- if (spec$method == "static") 32 else 10 * spec$control$starts
  copies * feature_count(spec) * (length(spec$cells) + 8)
}

# The curve, and its slopes in a local linear fit.
feature_count <- function(spec) {
  if (spec$degree == 0) 1 else 1 + sum(is_smooth(spec$schema))
}

check_spec_memory <- function(spec, targets = nrow(spec$targets)) {
  points <- length(spec$cells)
  curves <- if (targets == 1) "a curve" else paste(format_count(targets), "targets (`at`)")
  check_memory(targets * doubles_per_target(spec),
               paste("Fitting", curves, "of", format_count(points), "points"))
  if (spec$control$se) {
    check_memory(6 * spec$control$starts * targets * points^2,
                 paste("`se = TRUE` for curves of", points, "points"))
  }
}

# The same estimator at some of its targets.
some_targets <- function(spec, which) {
  count <- nrow(spec$targets)
  control <- spec$control
  if (NROW(control$init) > 1) control$init <- control$init[which, , drop = FALSE]
  held_out <- spec$held_out
  held_out$targets <- take_rows(held_out$targets, which)
  spec_like(spec, targets = spec$targets[which, , drop = FALSE], control = control,
            widening = lapply(spec$widening, function(part) rep_len(part, count)[which]),
            held_out = held_out)
}

# A name for each target. Groups go by name, since each part of the data numbers its own.
target_keys <- function(spec) {
  smooth <- is_smooth(spec$schema)
  paste(row_keys(spec$targets[, smooth, drop = FALSE]),
        label_values(spec$targets[, !smooth, drop = FALSE], spec$schema[!smooth]))
}
