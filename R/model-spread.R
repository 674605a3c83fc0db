# How curves spread around a fit, for prediction bands and outliers. A row's held-out residual is
# divided by the usual size of one at its covariate. A shape (model-shape.R) then standardizes each
# point.

rounding_distance <- 1e-32 # in the core's units, where a typical value is 5e-20
least_scale <- 1e-6 # of the median distance
far_off_scales <- 3

# A monitor scores one curve after another against the same fit, so the last results are kept. They
# hold no curves of the data.
spread_cache <- new.env(parent = emptyenv())

# compute(spread), or what it gave before for this fit and `key`.
from_spread <- function(fit, purpose, key, compute) {
  kept_input(fit, purpose)
  own <- rlang::hash(list(fit[c("input", "spec", "tally")], getOption("condmedian.simd")))
  if (!identical(spread_cache$fit, own)) {
    rlang::env_bind(spread_cache, fit = own, spread = NULL, results = list())
  }
  with_progress("Measuring the spread", {
    spread_cache$spread <- spread_cache$spread %||% new_spread(fit, purpose)
    spread_cache$results[[key]] <- spread_cache$results[[key]] %||% compute(spread_cache$spread)
  })
  c(spread_cache$results[[key]], spread_cache$spread["scale"])
}

# The rows' held-out `fitted` curves, with their `scales`, their `weights` and whether they are
# `far_off`; and the `scale` as a fit.
new_spread <- function(fit, purpose) {
  folds <- independent_folds(fit)
  fitted <- fit_at_nodes(fit, row_nodes(fit, folds, exact = FALSE), folds, purpose)
  distances <- measure_distances(fit$input, fit$spec, fitted)
  scale <- fit_scale(fit, distances, folds, purpose)
  nodes <- row_nodes(scale, folds[scale$known, , drop = FALSE], exact = FALSE)
  fitted$scales <- rep(NA_real_, fit$input$n)
  fitted$scales[scale$known] <- scales_at(scale, nodes, folds[scale$known, , drop = FALSE])
  # Where curves equal their median, they say nothing of how the others spread.
  varied <- (fitted$scales > 10 * least_scale * scale$unit) %in% TRUE
  own <- fit$input$weights %||% rep(1, fit$input$n)
  fitted$weights <- if (sum(own * varied > 0) >= 2 * cv_folds) own * varied else own
  fitted$far_off <- varied & distances > far_off_scales * fitted$scales
  list(fitted = fitted, scale = scale)
}

# The conditional median of the log distances. It has its own bandwidths, since the spread may
# change where the median does not. A line follows it to the edge of the data, where that is cheap.
fit_scale <- function(fit, distances, folds, purpose) {
  known <- which(!is.na(distances))
  input <- subset_input(fit$input, known)
  if (count_observations(input) < 2 * cv_folds) {
    fail("{purpose} needs at least {2 * cv_folds} rows with others to compare them to.")
  }
  apart <- distances[known][distances[known] > rounding_distance]
  unit <- if (length(apart) > 0) stats::median(apart) else rounding_distance
  logs <- log(pmax(distances[known] * (distances[known] > rounding_distance) / unit, least_scale))
  input[c("y", "rows", "gaps", "magnitude")] <- list(cbind(logs), NULL, FALSE, 1)
  schema <- fit$spec$schema
  settings <- new_settings("averaged", degree = as.double(sum(is_smooth(schema)) == 1),
                           control = condmedian_control(threads = fit$spec$control$threads))
  # Dependent rows are already in folds, which serve as clusters.
  dependent <- length(declared(input)) > 0
  dealt <- input
  dealt[c("cluster", "time")] <- list(if (dependent) factor(folds[known, 1]), NULL)
  smoothing <- quietly(choose_smoothing("cv", dealt, schema, settings))
  # Noise in a scale costs more coverage than bias does.
  rule <- choose_smoothing("rule", input, schema, settings)$initial
  smoothing <- new_smoothing(pmax(smoothing$initial, rule), widens = TRUE)
  list(input = input, spec = settle_spec(settings, input, schema, fit$spec$targets, smoothing),
       tally = list(rows = input$n), bandwidth = fit$bandwidth, known = known, unit = unit,
       range = stats::quantile(logs, c(0.001, 0.999), names = FALSE))
}

# For a few new rows, a fit at each; for many, fewer.
new_row_nodes <- function(fit, x) row_nodes(fit, x = x, exact = nrow(x) <= most_exact_rows)
most_exact_rows <- 200

scales_at <- function(scale, nodes, folds = NULL) {
  logs <- fit_at_nodes(scale, nodes, folds, "The local scale")$curves
  logs <- drop(interpolate(pmin(pmax(logs, scale$range[1]), scale$range[2]), nodes, scale$spec))
  scale$unit * exp(replace(logs, is.na(logs), 0))
}

departure_names <- c("peak", "size", "roughness", "jump", "focus") # as in spread.h

# Those measures of each row's standardized residual, its `waves`, `samples` of its values, and its
# `nodes` among the shape's targets.
departures <- function(input, spec, fitted, shape, waves = 0, samples = 0) {
  nodes <- shape_nodes(shape, input$x)
  all <- measure_departures(input, spec, fitted, shape, nodes, waves, samples)
  count <- length(departure_names)
  c(lapply(rlang::set_names(seq_len(count), departure_names), function(j) all[, j]),
    list(waves = all[, count + seq_len(waves), drop = FALSE],
         samples = all[, count + waves + seq_len(samples), drop = FALSE], nodes = nodes))
}

most_usual_rows <- 10000 # to find what is usual from

usual_rows <- function(measure, weights) {
  rows <- which(!is.na(measure) & weights > 0)
  if (length(rows) <= most_usual_rows) rows else rows[evenly(most_usual_rows, length(rows))]
}
