# How curves spread around a fit, for prediction bands and outliers. A row's held-out residual is
# divided by the usual size of one at its covariate. A shape (model-shape.R) then standardizes each
# point.

least_scale <- 1e-6 # of the median distance
far_off_scales <- 3

# compute(spread), which is remembered under `name`, and the spread's `scale`.
from_spread <- function(fit, purpose, name, compute) {
  with_progress("Measuring the spread", {
    residuals <- held_out_residuals(fit, purpose)
    spread <- remembered(fit, "spread", new_spread(fit, residuals, purpose))
    c(remembered(fit, name, compute(c(residuals$fitted, spread$rows))), spread["scale"])
  })
}

# The `scale` as a fit; and of the `rows`, their `scales`, their `weights` and whether they are
# `far_off`.
new_spread <- function(fit, residuals, purpose) {
  distances <- residuals$distances
  known <- !is.na(distances)
  folds <- residuals$folds[known, , drop = FALSE]
  scale <- fit_scale(fit, distances, folds, purpose)
  scales <- replace(distances, known, scales_of(scale, kernel_held_out(scale, folds)))
  # Where curves equal their median, they say nothing of how the others spread.
  varied <- (scales > 10 * least_scale * scale$unit) %in% TRUE
  own <- row_weights(fit$input)
  list(scale = scale,
       rows = list(scales = scales, far_off = varied & distances > far_off_scales * scales,
                   weights = if (sum(own * varied > 0) >= 2 * cv_folds) own * varied else own))
}

# The conditional median of the log distances. It has its own bandwidths, since the spread may
# change where the median does not. A line follows it to the edge of the data, where that is cheap.
fit_scale <- function(fit, distances, folds, purpose) {
  apart <- distances[which(distances > 0)]
  # Where all curves equal their median, the scale is as good as zero.
  unit <- if (length(apart) > 0) stats::median(apart) else least_scale^5
  input <- with_values(fit$input, log(pmax(distances / unit, least_scale)))
  if (count_observations(input) < 2 * cv_folds) {
    fail("{purpose} needs at least {2 * cv_folds} rows with others to compare them to.")
  }
  schema <- fit$spec$schema
  settings <- new_settings("averaged", degree = as.double(sum(is_smooth(schema)) == 1),
                           control = condmedian_control(threads = fit$spec$control$threads))
  # Dependent rows are already in folds, which serve as clusters.
  dealt <- input_like(input, time = NULL,
                      cluster = if (length(declared(input)) > 0) factor(folds[, 1]))
  smoothing <- quietly(choose_smoothing("cv", dealt, schema, settings))
  # Noise in a scale costs more coverage than bias does.
  rule <- quietly(choose_smoothing("rule", input, schema, settings))$initial
  smoothing <- new_smoothing(pmax(smoothing$initial, rule), widens = TRUE)
  list(input = input, spec = settle_spec(settings, input, schema, fit$spec$targets, smoothing),
       key = paste(fit$key, "scale"), unit = unit,
       range = stats::quantile(input$y, c(0.001, 0.999), names = FALSE))
}

# The scale of each row, from the `fitted` logarithms.
scales_of <- function(scale, fitted) {
  logs <- pmin(pmax(fitted$curves, scale$range[1]), scale$range[2])
  logs <- drop(interpolate(logs, fitted$nodes, scale$spec))
  scale$unit * exp(replace(logs, is.na(logs), 0))
}

scales_at <- function(scale, x) {
  nodes <- place_nodes(x, own_lattice(scale)$lattice)
  spec <- widened(retarget(scale$spec, nodes$places), scale$input)
  scales_of(scale, list(curves = run_batches(scale$input, spec)$curves, nodes = nodes))
}

departure_names <- c("peak", "size", "roughness", "jump", "focus") # as in spread.h

# Those measures of each row's standardized residual, its `cosines`, `samples` of its values, and
# its `nodes` among the shape's targets.
departures <- function(input, spec, fitted, shape, cosines = 0, samples = 0) {
  nodes <- shape_nodes(shape, input$x)
  all <- measure_departures(input, spec, fitted, shape, nodes, cosines, samples)
  count <- length(departure_names)
  c(lapply(rlang::set_names(seq_len(count), departure_names), function(j) all[, j]),
    list(cosines = all[, count + seq_len(cosines), drop = FALSE],
         samples = all[, count + cosines + seq_len(samples), drop = FALSE], nodes = nodes))
}

most_usual_rows <- 10000 # to find what is usual from

usual_rows <- function(measure, weights) {
  rows <- which(!is.na(measure) & weights > 0)
  if (length(rows) <= most_usual_rows) rows else rows[evenly(most_usual_rows, length(rows))]
}
