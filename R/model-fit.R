# The one constructor of a fit, which holds side by side
#   input, tally  the rows, if they are kept, and what is known of them in any case
#   layout        how they were read (input-table.R)
#   spec          what was estimated, and how
#   key           what its analyses are remembered under (model-memo.R)
# and the result: the public fields, and the `states` from which the recursion goes on, or the
# `spline` (model-spline.R).

new_condmedian <- function(spec, run, tally, layout, input = NULL, call = NULL) {
  smooth <- is_smooth(spec$schema)
  at <- decode(spec$targets, spec$schema)
  bandwidth <- bandwidth_at(spec$smoothing, tally$rows)[smooth]
  if (sum(smooth) > 1) names(bandwidth) <- names(spec$schema)[smooth]
  fit <- list(
    format_version = format_version, call = call,
    input = input, tally = tally, layout = layout, spec = spec, key = fit_key(input, spec),
    coefficients = name_curves(curves_of(run, spec), spec$targets, spec$schema, layout),
    at = if (ncol(at) == 1) at[[1]] else at,
    bandwidth = bandwidth,
    widening = rep_len(spec$widening$factor, nrow(spec$targets)),
    converged = run$converged,
    n_effective = run$n_effective,
    iterations = run$iterations,
    states = run$states,
    na.action = omitted_rows(input, layout$na_rule),
    spline = run[["spline"]]
  )
  structure(fit, class = "condmedian")
}

# The same rows and result, under another specification.
with_spec <- function(fit, spec) {
  new_condmedian(spec, run_of(fit), fit$tally, fit$layout, fit$input, fit$call)
}

# The run that a fit was made from.
run_of <- function(fit) {
  c(list(average = fit$coefficients, iterate = fit$coefficients),
    fit[c("converged", "n_effective", "iterations", "states")])
}

name_curves <- function(curves, targets, schema, layout) {
  dimnames(curves) <- list(label_values(targets, schema), layout$points)
  curves
}

# The bandwidths of the last row that the fit has taken.
last_bandwidth <- function(fit) bandwidth_at(fit$spec$smoothing, fit$tally$rows)

# As lm() records them, so that stats::naresid() can put them back.
omitted_rows <- function(data, na_rule) {
  if (length(data$dropped) == 0) {
    return(NULL)
  }
  structure(data$dropped,
            names = row_labels(data, data$dropped) %||% data$dropped,
            class = if (na_rule == "na.exclude") "exclude" else "omit")
}

kept_input <- function(fit, purpose) {
  fit$input %||% fail(c(
    "{purpose} needs the data, which this fit did not keep.",
    i = "Fit in memory, with {.code keep_data = TRUE}. If the rows are too many, fit a sample from
         {.fn sample_rows}; {.code outliers(fit, source)} then scores them all."
  ))
}

# What curves_like() and the plots need of a fit, without its data.
fit_layout <- function(fit) {
  list(layout = detach_layout(fit$layout), spec = fit$spec[c("cells", "control", "schema")])
}

# The curves that `newdata` is, or holds under the fit's name for them.
curves_like <- function(newdata, fit) {
  y <- if (is.data.frame(newdata)) find_response(newdata, fit)
  later_curves(as_chunk_curves(y %||% newdata, fit), fit)
}
