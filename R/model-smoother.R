# What every smoother does. A smoother is a classed record of its settings, among them a `control`,
# and, once it is fitted, of its model. All other code calls these generics, and never asks which
# smoother it has. Where one cannot do something, its method says so.

# ---- Making a fit. The fit that a method returns does not hold its rows. ----

# `targets` may be NULL, for the smoother's default.
fit_rows <- function(smoother, input, layout, targets) UseMethod("fit_rows")

add_rows <- function(fit, input) UseMethod("add_rows", fit$smoother)

# `labels` name the fits in errors.
merge_parts <- function(fits, labels) UseMethod("merge_parts", fits[[1]]$smoother)

# A fit that has had the last of its rows or parts for now, and can then be read.
finish_fit <- function(fit) UseMethod("finish_fit", fit$smoother)

# `workers` are from new_workers(), and `bandwidth` is the argument of condmedian_shards().
fit_shards <- function(settings, workers, bandwidth) UseMethod("fit_shards", settings$smoother)

# The smoother, set to take each row once.
for_stream <- function(smoother) UseMethod("for_stream")

# The smoother, set to go by a `pilot` fit of its own kind, whose rows do not count.
guided_by <- function(smoother, pilot) UseMethod("guided_by")

# A smoother with the fit's settings, to be fitted to only these `columns` of its covariates.
for_covariates <- function(fit, columns) UseMethod("for_covariates", fit$smoother)

# Warns of the targets that have no full answer, and returns the fit. `in_parts` says whether its
# rows came in several.
warn_about_fit <- function(fit, in_parts = FALSE) UseMethod("warn_about_fit", fit$smoother)

# ---- Reading any fit ----

# A curve for each of some distinct `targets`.
predict_curves <- function(fit, targets) UseMethod("predict_curves", fit$smoother)

# The column of the cluster variable, if the fit also has a population's curve without it.
optional_covariates <- function(fit) UseMethod("optional_covariates", fit$smoother)

# The same model, as a fit to the other covariates. A spline must have such a column.
population_fit <- function(fit) UseMethod("population_fit", fit$smoother)

# The fit that answers where only the `given` covariates or variables are named. That is the
# population's if they lack the cluster variable.
fit_for <- function(fit, given) {
  name <- names(fit$layout$schema)[optional_covariates(fit)]
  if (length(name) == 0) {
    return(fit)
  }
  variables <- if (!is.null(fit$layout$terms)) all.vars(term_calls(fit$layout$terms)[[name]])
  if (any(c(name, variables) %in% given)) fit else population_fit(fit)
}

# The same for `newdata`. Without names, it has the cluster variable if it has every covariate.
fit_for_data <- function(fit, newdata) {
  names <- names(fit$layout$schema)
  given <- if (is_plain_list(newdata)) names(newdata) else colnames(newdata)
  count <- if (is_plain_list(newdata)) length(newdata) else NCOL(newdata)
  fit_for(fit, if (is.null(newdata)) names else given %||% if (count >= length(names)) names)
}

# Why the fit has no standard errors at all, or NULL if it has.
inference_obstacle <- function(fit) UseMethod("inference_obstacle", fit$smoother)

# The errors of some combinations of curves, from the rows' influences: see errors_of().
combination_errors <- function(fit, combinations, corrected, request) {
  UseMethod("combination_errors", fit$smoother)
}

# Fewer rows to average over, with the same average as these new_others().
condensed_others <- function(fit, others) UseMethod("condensed_others", fit$smoother)

# A new_description().
describe_smoother <- function(fit) UseMethod("describe_smoother", fit$smoother)

# ---- Reading a fit that holds its rows ----

# A fit in which the covariates in these `columns` have their own effects in full.
unshrunk_fit <- function(fit, columns) UseMethod("unshrunk_fit", fit$smoother)

# The curve of each row of the data, or of `x`, in compact form (model-bridge.R).
row_curves <- function(fit, x = NULL) UseMethod("row_curves", fit$smoother)

# The same for some `rows` of the data, each from a fit that lacks its `folds`.
held_out_curves <- function(fit, folds, rows) UseMethod("held_out_curves", fit$smoother)

# Into how many folds to deal independent rows. More are more accurate, and each costs a fit.
fold_count <- function(fit) UseMethod("fold_count", fit$smoother)

# For each row, the held-out conditional median of its `distances`.
typical_distances <- function(fit, distances, folds) UseMethod("typical_distances", fit$smoother)

# The unit residuals of a pilot_sample(), to measure dependence by.
pilot_directions <- function(fit, sample) UseMethod("pilot_directions", fit$smoother)

# A sample of the curves at each target: see kernel-local.R. With `flat`, its kernel has degree 0,
# whatever the fit's has.
local_sample <- function(fit, targets, flat = FALSE) UseMethod("local_sample", fit$smoother)

# For each covariate, a difference that changes the curve notably; 0 for a group.
covariate_scales <- function(fit) UseMethod("covariate_scales", fit$smoother)

# What print(), summary(), glance() and the plots show of a smoother.
#   lines, advice           text for print(), and for summary()
#   method, kernel, degree  see glance()
#   terms, variation, left_out, region  see summary()
#   tuned                   whether the first rows chose how smooth the fit is
#   search                  the bandwidths that were tried (kernel-search.R), and those `chosen`
new_description <- function(lines, method, kernel = NA_character_, degree = NA_real_, terms = NULL,
                            region = NULL, tuned = TRUE, search = NULL, advice = NULL,
                            variation = NULL, left_out = NULL) {
  list(lines = lines, method = method, kernel = kernel, degree = degree, terms = terms,
       region = region, tuned = tuned, search = search, advice = advice, variation = variation,
       left_out = left_out)
}
