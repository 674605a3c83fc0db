# Standard errors of a fit's curves, and the centres of their intervals.

# In the order of `Obstacle` in src/core/inference/influence.h, and then one of R's own.
no_interval_reasons <- c(
  "there are too few rows nearby (under 5, or 3 effective)",
  "there are too few clusters nearby (under 5, or 3 effective)",
  "too few independent blocks of `time` are nearby (under 5, or 3 effective)",
  "the fit passes through all the rows nearby, so their scatter is unknown",
  "a fit without its data meets too few rows (under 10 effective), a mass point of equal curves, or
   curves on one line, as single numbers are",
  "a fit without its data has standard errors at its targets only"
)

slow_change_advice <- "Blocks are few if something changes slowly that the covariates leave out,
                       such as the season. Add it as a covariate."

time_needs_data <- c(
  "Standard errors under {.arg time} need the data, to find how long the dependence lasts.",
  i = "Without the data, cut time into blocks that are much longer than that, such as months,
       and give those as {.arg cluster} instead.",
  i = "Or fit a sample from {.fn sample_rows} in memory."
)

# The obstacle to standard errors of a fit that has no rows, and has kept no sums for them.
errors_need_data <- function(tally, advice = NULL) {
  if ("time" %in% tally$declared) {
    return(time_needs_data)
  }
  c("Standard errors need the data, which this fit did not keep.",
    i = "Fit in memory with {.code keep_data = TRUE}, or a kernel with {.code se = TRUE} in
         {.fn condmedian_control}. If the rows are too many, fit some from {.fn sample_rows}.",
    i = advice)
}

# Returns a function that gives the errors of some `combinations` of curves (model-combinations.R).
# They are NA, with a warning, where there are none.
#
# Its arguments are `corrected`, for the bias-corrected fit that intervals are centred on, and those
# of ErrorRequest in the core. Its result has `centre`, `se`, `df` and `largest` for each of the
# combinations' places, and an `obstacle` for each combination: see errors.h there. It may have
# `bounds` that no curve passes.
errors_of <- function(fit, combinations) {
  obstacle <- inference_obstacle(fit)
  if (!is.null(obstacle)) fail(obstacle)
  note_dependence(fit, "These standard errors and intervals are likely too narrow")

  function(corrected = FALSE, levels = 0, normals = NULL, matrix = FALSE, window = NULL) {
    request <- list(levels = levels, normals = normals, matrix = matrix, window = window)
    errors <- if (length(combinations$sizes) > 0) {
      with_progress("Standard errors", combination_errors(fit, combinations, corrected, request))
    } else {
      no_errors(fit$layout, request)
    }
    for (obstacle in setdiff(errors$obstacle, 0)) {
      labels <- combinations$labels %||% label_values(combinations$targets, fit$layout$schema)
      labels <- labels[errors$obstacle == obstacle]
      reason <- no_interval_reasons[obstacle]
      caution(c(paste0("No standard error or interval at {.val {some(labels)}}: ", reason, "."),
                i = if (grepl("`time`", reason)) slow_change_advice))
    }
    errors_in_rows(errors, combinations$places)
  }
}

errors_at <- function(fit, targets) errors_of(fit, single_targets(targets))

# The errors of these targets, which may repeat or be NA.
errors_in_rows <- function(errors, rows) {
  by_target <- c("centre", "se", "df", "largest")
  replace(errors, by_target, lapply(errors[by_target], take_rows, rows))
}

# Those of no combinations at all.
no_errors <- function(layout, request) {
  none <- matrix(0, 0, if (is.null(request$window)) length(layout$cells) else 1)
  list(centre = none, se = none, df = numeric(), obstacle = integer(),
       largest = matrix(0, 0, length(request$levels)))
}
