# The spline's methods for model-smoother.R.

most_default_groups <- 12 # combinations, the commonest: a spline can have thousands

# nolint start: object_name_linter, object_length_linter.

#' @export
fit_rows.condmedian_spline <- function(smoother, input, layout, targets) {
  if (!is.null(smoother$running)) {
    taken <- take_rows_into(smoother, input)
    return(new_condmedian(taken$spline, layout, taken$tally, targets,
                          matrix(NA_real_, nrow(targets), length(input$cells)), list()))
  }
  basis <- additive_basis(input)
  check_feature_count(basis, input$schema)
  targets <- targets %||% default_targets(input, most_default_groups)
  asked <- formula_interactions(layout)
  usable <- lapply(asked, function(sets) sets[lengths(sets) %in% 2:3])
  warn_about_terms(setdiff(names(asked$written), names(usable$written)),
                   names(asked$removed)[lengths(asked$removed) == 1],
                   "A spline has each covariate's own effect, and interactions of up to three.")
  spline <- with_gaps_filled(train_spline(smoother, input, basis, targets, asked = usable), input)
  bounds <- if (is.null(smoother$basis)) resting_bounds(input) else smoother$bounds
  runs <- !spline$control$keep_data && is.null(sums_obstacle(spline)) &&
    length(declared(input)) == 0
  spline <- with_fields(spline, bounds = bounds, running = if (runs) new_running(spline, input))
  spline_fit(spline, layout, new_tally(input), targets)
}

#' @export
add_rows.condmedian_spline <- function(fit, input) {
  spline <- fit$smoother
  if (!is.null(fit$input)) {
    return(fit_rows(new_spline(spline$interactions, spline$control), append_input(fit$input, input),
                    with_fields(fit$layout, schema = input$schema), fit$targets))
  }
  check_running(fit, "fit")
  taken <- take_rows_into(spline, input)
  with_fields(fit, call = NULL, smoother = taken$spline,
              tally = add_tallies(fit$tally, taken$tally))
}

#' @export
merge_parts.condmedian_spline <- function(fits, labels) {
  first <- fits[[1]]
  check_part <- function(fit, label) {
    running <- fit$smoother$running
    if (!isTRUE(running$pilot$weight > 0) ||
        !identical(running$guide, first$smoother$running$guide)) {
      fail(c("Only splines from one {.arg pilot} can be merged, and {.arg {label}} is not.",
             i = "Fit each part with {.code condmedian_stream(part, pilot = )}."))
    }
  }
  check_mergeable(fits, labels, check_part, function(spline) NULL)
  with_fields(first, call = NULL, smoother = merge_splines(lapply(fits, `[[`, "smoother")),
              tally = Reduce(add_tallies, lapply(fits, `[[`, "tally")))
}

#' @export
finish_fit.condmedian_spline <- function(fit) {
  if (is.null(fit$smoother$running)) {
    return(fit)
  }
  if (fit$tally$n == 0) fail("Every row has a level that the {.arg pilot} lacks.")
  input <- empty_input(fit$layout, fit$tally, threads_of(fit))
  spline_fit(solve_running(fit$smoother, input, fit$targets), fit$layout, fit$tally, fit$targets)
}

#' @export
for_stream.condmedian_spline <- function(smoother) {
  if (is.null(smoother$running)) {
    fail(c("A spline of a stream or of shards needs a {.arg pilot}.",
           i = "Fit one to some rows from {.fn sample_rows}, with {.code smoother = \"spline\"}, and
                give it in place of {.arg y}, {.arg x} and {.arg smoother}."))
  }
  if (is_strict(smoother$control)) fail("{.arg tol} can't be met, since each row is read once.")
  smoother
}

#' @export
guided_by.condmedian_spline <- function(smoother, pilot) {
  spline <- pilot$smoother
  if (is.null(pilot$input)) check_running(pilot, "pilot") else check_sums(spline, "pilot")
  with_fields(smoother, interactions = spline$interactions, bounds = spline$bounds,
              left_out = spline$left_out,
              running = as_guide(spline$running %||% new_running(spline, pilot$input)))
}

#' @export
for_covariates.condmedian_spline <- function(fit, columns) {
  start <- spline_on(fit$smoother, seq_along(fit$layout$schema)[columns])
  do.call(with_fields, c(list(rough_spline(start$interactions)),
                         start[c("basis", "coefficients", "penalties", "typical", "bounds")]))
}

#' @export
warn_about_fit.condmedian_spline <- function(fit, in_parts = FALSE) {
  report_left_out(fit$smoother$left_out)
  note_numeric_cluster(fit$layout)
  if (!is.null(fit$smoother$running)) {
    fit$smoother$running <- warn_about_running(fit$smoother$running, fit$layout$schema)
  }
  warn_about_reach(fit, fit$targets)
  known <- core_basis(fit$smoother$basis, fit$targets)$known
  warn_about_solution(fit$coefficients[known, , drop = FALSE], fit$converged[known],
                      fit$smoother$control)
  fit
}

#' @export
predict_curves.condmedian_spline <- function(fit, targets) {
  expand_curves(row_curves(fit, targets), threads_of(fit))
}

#' @export
optional_covariates.condmedian_spline <- function(fit) {
  margin_columns(fit$smoother$basis)[fit$smoother$basis$cluster]
}

#' @export
population_fit.condmedian_spline <- function(fit) {
  gone <- optional_covariates(fit)
  spline <- spline_on(fit$smoother, seq_along(fit$layout$schema)[-gone])
  layout <- with_fields(fit$layout, schema = fit$layout$schema[-gone],
                        covariates = setdiff(fit$layout$covariates, names(fit$layout$schema)[gone]))
  targets <- fit$targets[, -gone, drop = FALSE]
  targets <- targets[!duplicated(row_keys(targets)), , drop = FALSE]
  population <- new_condmedian(
    spline, layout, with_fields(fit$tally, ranges = fit$tally$ranges[, -gone, drop = FALSE]),
    targets, expand_curves(model_curves(spline, targets)), list()
  )
  with_fields(population, input = if (!is.null(fit$input)) select_covariates(fit$input, -gone),
              key = if (!is.null(fit$key)) paste(fit$key, "population"), na.action = fit$na.action)
}

#' @export
inference_obstacle.condmedian_spline <- function(fit) {
  if (is.null(fit$input)) errors_need_data(fit$tally)
}

#' @export
combination_errors.condmedian_spline <- function(fit, combinations, corrected, request) {
  check_curve_memory(fit$input$n, fit$input$cells, "Standard errors")
  input <- spline_input(fit$input)
  spline <- fit$smoother
  if (corrected) spline <- remembered(fit, "relaxed", relaxed_spline(input, spline))
  common <- fit_for(fit, character())
  held_out <- partly_held_out(held_out_residuals(common, "Standard errors")$fitted, common$smoother)
  given <- length(cluster_column(input)) > 0
  curves_of <- function(x) expand_curves(model_curves(spline, x), input$threads)
  curves <- combined_curves(combinations, curves_of, length(input$cells))
  if (input$gaps) curves[unseen_by_groups(combinations, fit)] <- NA
  errors <- spline_data_errors(input, spline, held_out, variance_blocks(fit), given, combinations,
                               curves, corrected, request)
  c(errors, list(bounds = if (all(combinations$sizes == 1)) spline$bounds))
}

#' @export
condensed_others.condmedian_spline <- function(fit, others) {
  others_on_nodes(others, place_nodes(others$x))
}

# A number's finer features keep some penalty, or its effect would be noise.
#' @export
unshrunk_fit.condmedian_spline <- function(fit, columns) {
  name <- paste("unshrunk", toString(sort(columns)))
  freedom <- replace(rep(least_freedom, length(fit$layout$schema)), columns,
                     ifelse(is_smooth(fit$layout$schema)[columns], 100, 1e4))
  spline <- remembered(fit, name, relaxed_spline(spline_input(fit$input), fit$smoother, freedom))
  with_fields(fit, smoother = spline, key = if (!is.null(fit$key)) paste(fit$key, name),
              coefficients = expand_curves(model_curves(spline, fit$targets)))
}

#' @export
describe_smoother.condmedian_spline <- function(fit) {
  terms <- fit$smoother$terms
  line <- paste0("Method:    spline", if (fit$smoother$interactions) " with pairs", ": ",
                 sum(terms$df[-1] > 0), " of ", nrow(terms) - 1, " terms in use, with ",
                 round(sum(terms$df), 1), " degrees of freedom")
  new_description(line, "spline", terms = terms, variation = fit$smoother$variation,
                  left_out = fit$smoother$left_out$names)
}

#' @export
row_curves.condmedian_spline <- function(fit, x = NULL) {
  if (!is.null(x)) warn_about_reach(fit, x)
  model_curves(fit$smoother, x %||% fit$input$x)
}

#' @export
held_out_curves.condmedian_spline <- function(fit, folds, rows) {
  held_out_spline(fit$input, fit$smoother, folds, rows)
}

# A fit to few rows changes much when a fifth are left out, and is cheap.
#' @export
fold_count.condmedian_spline <- function(fit) min(max(2000 %/% fit$input$n, cv_folds), fit$input$n)

# A spline of their square roots: logarithms would fail, since distances can be zero.
#' @export
typical_distances.condmedian_spline <- function(fit, distances, folds) {
  known <- which(!is.na(distances))
  input <- with_values(subset_input(fit$input, known), cbind(sqrt(distances[known])))
  if (count_observations(input) == 0) {
    return(distances * NA)
  }
  spline <- train_spline(rough_spline(FALSE), input, additive_basis(input))
  roots <- expand_curves(held_out_spline(input, spline, folds[known, , drop = FALSE]))
  replace(distances, known, pmax(roots, stats::quantile(input$y, 0.05, names = FALSE))^2)
}

#' @export
pilot_directions.condmedian_spline <- function(fit, sample) {
  coefficients <- fit$smoother$coefficients[, sample$columns, drop = FALSE]
  measure_directions(sample, model_curves(with_fields(fit$smoother, coefficients = coefficients),
                                          sample$x))
}

# The sample at a target is its curve plus the held-out residuals of the n^0.8 rows whose fitted
# curves are nearest to that. Each target's sample is a group of one input.
#' @export
local_sample.condmedian_spline <- function(fit, targets, flat = FALSE) {
  purpose <- "The spread of curves at `at`"
  input <- fit$input
  check_curve_memory(input$n + nrow(targets) * input$n^0.8, input$cells, purpose)
  centres <- predict_curves(fit, targets)
  fitted <- fitted_curves(fit, purpose)
  residuals <- input_curves(input) -
    expand_curves(held_out_residuals(fit, purpose)$fitted, input$threads)
  apart <- distances_to_each(with_fields(input, y = fitted, rows = NULL, gaps = anyNA(fitted)),
                             centres)
  apart[row_weights(input) == 0 | rowSums(!is.na(residuals)) == 0, ] <- NA
  radius <- apply(apart, 2, stats::quantile, count_observations(input)^-0.2, na.rm = TRUE, type = 1)
  near <- which(t(t(apart) <= radius), arr.ind = TRUE)
  moved <- residuals[near[, 1], , drop = FALSE] + centres[near[, 2], , drop = FALSE]
  samples <- with_fields(subset_input(input, near[, 1]), y = moved, rows = NULL,
                         gaps = anyNA(moved), x = near[, 2, drop = FALSE] + 0,
                         schema = list(list(type = "group")))
  kernel <- with_fields(new_kernel("static", control = fit$smoother$control),
                        smoothing = new_smoothing(0), targets = cbind(seq_len(nrow(targets)) + 0))
  new_local(samples, kernel, near[, 1], input$n)
}

#' @export
covariate_scales.condmedian_spline <- function(fit) {
  apply(fit$input$x, 2, robust_sd) * is_smooth(fit$input$schema)
}

# nolint end

spline_fit <- function(spline, layout, tally, targets) {
  known <- core_basis(spline$basis, targets)$known
  new_condmedian(spline, layout, tally, targets,
                 expand_curves(model_curves(spline, targets), spline$control$threads),
                 list(converged = spline$converged & known,
                      n_effective = spline$n_effective * known, iterations = spline$rounds))
}

check_sums <- function(spline, arg) {
  obstacle <- sums_obstacle(spline)
  if (!is.null(obstacle)) {
    fail(c(paste("{.arg {arg}} can't go on without its rows, because", obstacle[1]), obstacle[-1]))
  }
}

# For a fit that has not kept its rows.
check_running <- function(fit, arg) {
  if (is.null(fit$smoother$running)) {
    check_sums(fit$smoother, arg)
    fail(c("{.arg {arg}} has neither its rows nor their sums.",
           i = "Fit it again. With {.arg cluster} or {.arg time}, it must keep its data."))
  }
}

note_numeric_cluster <- function(layout) {
  name <- deparse1(layout$cluster)
  if (identical(layout$schema[[name]]$type, "numeric")) {
    note(c("{.field {name}} is a number, so as a covariate it gets a smooth effect.",
           i = "For predictions with each cluster's own terms, write {.code factor({name})}."))
  }
}

# Warns where the rows of x have a level that the fit's rows lacked, lie beyond a padded range, or
# differ in a number that never varied.
warn_about_reach <- function(fit, x) {
  schema <- fit$layout$schema
  for (j in setdiff(which(is_smooth(schema)), margin_columns(fit$smoother$basis))) {
    other <- setdiff(x[, j], c(fit$tally$ranges[, j], NA))
    if (length(other) > 0) {
      caution("{.field {names(schema)[j]}} never varied in the data, so the curves at
               {.val {some(label_values(cbind(other), schema[j]))}} leave out any effect of it.")
    }
  }
  for (margin in fit$smoother$basis$margins) {
    entry <- schema[margin$column]
    values <- x[, margin$column, drop = FALSE]
    beyond <- switch(margin$kind, line = is_outside(values, cbind(line_ends(margin)), entry),
                     group = !values %in% margin$levels, cycle = FALSE)
    if (any(beyond)) {
      caution_reach(names(entry), label_values(cbind(unique(values[beyond])), entry), margin$kind)
    }
  }
}

caution_reach <- function(name, labels, kind) {
  caution(if (kind == "group") {
    "No row has {.field {name}} {.val {some(labels)}}, so the curves there are NA."
  } else {
    c("{.field {name}} is far outside the data at {.val {some(labels)}}.",
      i = "An effect goes on past the data for at most a tenth of their range, and is then held
           constant.")
  })
}
