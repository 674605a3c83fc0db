# Standard errors of a fit's curves, and the centres of their intervals.

# In the order of `Obstacle` in src/core/inference/influence.h, and then one of R's own.
no_interval_reasons <- c(
  "there are too few rows nearby (under 10 effective)",
  "there are too few clusters nearby (under 6, or 3 effective)",
  "too few independent blocks of `time` are nearby (under 6, or 3 effective)",
  "the median is a mass point: several curves equal it exactly",
  "the curves nearby lie on one line, where the central limit theorem does not hold",
  "a fit without its data has standard errors at its targets only"
)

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

# Returns a function that gives the errors at `targets`, which may repeat or be missing; or those of
# their differences from `baselines`. They are NA, with a warning, where there are none.
#
# Its arguments are `corrected`, for the bias-corrected fit that intervals are centred on, and those
# of ErrorRequest in the core. Its result has `centre`, `se`, `df`, `largest` and `obstacle` for
# each target: see errors.h there. It may have `bounds` that no curve passes.
errors_at <- function(fit, targets, baselines = NULL) {
  obstacle <- inference_obstacle(fit)
  if (!is.null(obstacle)) fail(obstacle)
  note_dependence(fit, "These standard errors and intervals are likely too narrow")
  sides <- Filter(is.matrix, list(targets, baselines))
  keys <- row_keys(do.call(cbind, sides))
  wanted <- !duplicated(keys) & rowSums(is.na(do.call(cbind, sides))) == 0
  sides <- lapply(sides, take_rows, wanted)
  stacked <- do.call(rbind, sides)

  function(corrected = FALSE, levels = 0, normals = NULL, matrix = FALSE) {
    # If it is paired, the second half of the targets is subtracted from the first.
    request <- list(levels = levels, normals = normals, matrix = matrix, paired = length(sides) > 1)
    errors <- if (any(wanted)) {
      with_progress("Standard errors", target_errors(fit, stacked, corrected, request))
    } else {
      missing_errors(0, fit$layout, request)
    }
    for (obstacle in setdiff(errors$obstacle, 0)) {
      labels <- do.call(paste, c(lapply(sides, label_values, fit$layout$schema), sep = " less "))
      labels <- labels[errors$obstacle == obstacle]
      caution(paste0("No standard error or interval at {.val {some(labels)}}: ",
                     no_interval_reasons[obstacle], "."))
    }
    errors_in_rows(errors, match(keys, keys[wanted]))
  }
}

# The errors of these targets, which may repeat or be NA.
errors_in_rows <- function(errors, rows) {
  by_target <- c("centre", "se", "df", "largest")
  replace(errors, by_target, lapply(errors[by_target], take_rows, rows))
}

missing_errors <- function(count, layout, request) {
  none <- matrix(NA_real_, count, length(layout$cells))
  list(centre = none, se = none, df = none[, 1], obstacle = integer(count),
       largest = matrix(NA_real_, count, length(request$levels)))
}
