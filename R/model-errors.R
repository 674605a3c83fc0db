# Standard errors of a fit's curves, and what its intervals are centred on.

# In the order of `Obstacle` in src/core/inference/influence.h, and then one of R's own.
no_interval_reasons <- c(
  "there are too few rows nearby (under 10 effective)",
  "there are too few clusters nearby (under 6, or 3 effective)",
  "too few independent blocks of `time` are nearby (under 6, or 3 effective)",
  "the median is a mass point: several curves equal it exactly",
  "the curves nearby lie on one line, where the central limit theorem does not hold",
  "a fit without its data has standard errors at its targets only"
)

# Why the fit has no standard errors at all, or NULL if it has.
inference_obstacle <- function(fit) {
  if (fit$spec$method == "robbins_monro") {
    c("There is no valid interval for {.code method = \"robbins_monro\"}: the
       central limit theorem is for the average.",
      i = "Use {.val averaged} or {.val static}.")
  } else if (is.null(fit$input) && "time" %in% fit$tally$declared) {
    time_needs_data
  } else if (is.null(fit$input) && !fit$spec$control$se) {
    c("Standard errors need the data, which this fit did not keep.",
      i = "Fit in memory with {.code keep_data = TRUE}, or a kernel with {.code se = TRUE} in
           {.fn condmedian_control}. If the rows are too many, fit some from {.fn sample_rows}.",
      i = if (fit$spec$degree %in% 1) "Local linear fits from shards, or merged ones, have none.")
  }
}

time_needs_data <- c(
  "Standard errors under {.arg time} need the data, to find how long the dependence lasts.",
  i = "Without the data, cut time into blocks that are much longer than that, such as months,
       and give those as {.arg cluster} instead.",
  i = "Or fit a sample from {.fn sample_rows} in memory."
)

note_dependence <- function(fit, what) {
  alike <- dependence_found(fit)
  if (!is.null(alike)) {
    cli::cli_inform(c(
      "{what}: they take the rows to be independent, but {alike} are alike.",
      i = "Say which rows belong together with {.arg cluster} or {.arg time}."
    ), class = "condmedian_dependence")
  }
}

# Returns a function of a `request` for the errors at `targets`, which may repeat or be missing; or
# for those of their differences from `baselines`. With `corrected`, they are those of the fit that
# intervals are centred on. Each is NA, with a warning, where there is none.
errors_at <- function(fit, targets, baselines = NULL) {
  obstacle <- inference_obstacle(fit)
  if (!is.null(obstacle)) fail(obstacle)
  note_dependence(fit, "These standard errors and intervals are likely too narrow")
  sides <- Filter(is.matrix, list(targets, baselines))
  keys <- row_keys(do.call(cbind, sides))
  wanted <- !duplicated(keys) & rowSums(is.na(do.call(cbind, sides))) == 0
  sides <- lapply(sides, take_rows, wanted)

  function(corrected = FALSE, levels = 0, normals = NULL, matrix = FALSE) {
    request <- list(levels = levels, normals = normals, matrix = matrix, paired = length(sides) > 1)
    errors <- with_progress("Standard errors", if (is.null(fit$input) || !any(wanted)) {
      errors_without_data(fit, sides[[1]], request)
    } else {
      smoother_of(fit)$errors(fit, do.call(rbind, sides), time_blocks(fit), corrected, request)
    })
    for (obstacle in setdiff(errors$obstacle, 0)) {
      labels <- do.call(paste, c(lapply(sides, label_values, fit$spec$schema), sep = " less "))
      labels <- labels[errors$obstacle == obstacle]
      caution(paste0("No standard error or interval at {.val {some(labels)}}: ",
                     no_interval_reasons[obstacle], "."))
    }
    by_target <- c("centre", "se", "df", "largest")
    errors[by_target] <- lapply(errors[by_target], take_rows, match(keys, keys[wanted]))
    errors
  }
}

errors_without_data <- function(fit, targets, request) {
  own <- match(row_keys(targets), row_keys(fit$spec$targets))
  none <- matrix(NA_real_, nrow(targets), length(fit$spec$cells))
  errors <- list(centre = none, se = none, df = none[, 1],
                 largest = matrix(NA_real_, nrow(targets), length(request$levels)),
                 obstacle = rep(length(no_interval_reasons), nrow(targets)))
  if (all(is.na(own))) {
    return(errors)
  }
  found <- running_errors(fit, own[!is.na(own)], request)
  found[names(errors)] <- lapply(found[names(errors)], take_rows, match(own, own[!is.na(own)]))
  found$obstacle[is.na(own)] <- errors$obstacle[1]
  found
}
