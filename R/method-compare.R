# The difference between the curves at two covariate values.

#' Compare two situations
#'
#' Gives the difference between two typical curves, with a confidence band and a test. It is the
#' curve at `at` minus the curve at `baseline`: patients minus controls, say, or a hot day minus a
#' mild one.
#'
#' The p-value tests that there is no difference at any point. It is below `1 - level` when the
#' simultaneous band excludes zero somewhere.
#'
#' The band is made as in [confint()][confint.condmedian], and is `NA` in the same cases. It also
#' allows for the rows, clusters and blocks of time that the two curves share. A comparison within
#' homes can therefore be much more precise than either curve.
#'
#' A spline shrinks a difference that few rows support. Its band is centred on a difference that is
#' shrunk less.
#'
#' @param fit A fit from [condmedian()] that kept its data.
#' @param at,baseline Data frames or vectors of covariate values. `baseline` has one row, or one for
#'   each row of `at`. A vector is for the first term of its type; for a term `log(x)`, give
#'   logarithms.
#'
#'   Covariates that you leave out are held at typical values. A group takes its commonest level,
#'   and a number its median within that level. You get a warning if a situation lies outside the
#'   data of its groups. If you leave out a spline's cluster variable, the difference is the
#'   population's.
#' @inheritParams predict.condmedian
#' @param x,object The result of `compare_curves()`.
#' @param ... Not used.
#' @returns A list of class `"condmedian_comparison"`, with the matrices `fit`, `lwr` and
#'   `upr`, which have a row for each of `at`, and a `p.value` for each. `plot()` marks
#'   where the band leaves zero. `tidy()` gives a row for each comparison and point, with
#'   the covariates of `at`, `comparison`, `p.value`, `term`, `grid`, `estimate`,
#'   `conf.low` and `conf.high`.
#' @seealso [drop1()][drop1.condmedian], for whether a covariate matters at all.
#' @examples
#' year <- subset(bikes, date >= "2012-01-01")
#' fit <- condmedian(rentals ~ temperature + working_day, data = year, time = date,
#'                   na.action = na.pass)
#' warmer <- compare_curves(fit, at = c(15, 25), baseline = 8)
#' warmer
#' plot(warmer)
#' compare_curves(fit, data.frame(working_day = FALSE), data.frame(working_day = TRUE))
#' @export
compare_curves <- function(fit, at, baseline, level = 0.95, band = "simultaneous") {
  fit <- as_current_format(fit)
  rlang::check_required(at)
  rlang::check_required(baseline)
  level <- check_level(level)
  band <- check_choice(band, c("simultaneous", "pointwise"), "band")
  kept_input(fit, "`compare_curves()`")
  if (length(fit$layout$schema) == 0) fail("{.arg fit} has no covariate to compare by.")
  at <- given_covariates(at, fit$layout, "at")
  baseline <- given_covariates(baseline, fit$layout, "baseline")
  fit <- fit_for(fit, c(names(at), names(baseline)))
  targets <- with_typical(at, fit, "at")
  baselines <- with_typical(baseline, fit, "baseline")
  if (!nrow(baselines) %in% c(1, nrow(targets))) {
    fail("{.arg baseline} must have one row, or one for each of the {nrow(targets)} of {.arg at},
          not {nrow(baselines)}.")
  }
  baselines <- baselines[rep_len(seq_len(nrow(baselines)), nrow(targets)), , drop = FALSE]
  warn_about_outside(fit, unique(rbind(targets, baselines)))
  curves <- curves_at(fit, targets) - curves_at(fit, baselines)
  rownames(curves) <- comparison_names(targets, baselines, fit$layout$schema)
  errors <- errors_at(fit, targets, baselines)(TRUE, seq_len(band_draws) / band_draws,
                                                band_normals())
  limits <- limits_from(errors, curves, level, band,
                        errors$largest[, ceiling(level * band_draws - 1e-9)])
  warn_about_seldom(limits$lwr, curves)
  structure(
    c(list(fit = curves), limits,
      list(p.value = rlang::set_names(largest_p_values(errors, curves), rownames(curves)),
           level = level, band = band, targets = targets, baselines = baselines,
           layout = detach_layout(fit$layout))),
    class = "condmedian_comparison"
  )
}

# The encoded rows of the `given` covariates, with typical values for the others.
with_typical <- function(given, fit, arg) {
  schema <- fit$layout$schema
  known <- encode_known(given, schema[names(given)], arg)
  if (nrow(known) == 0) fail("{.arg {arg}} must have at least one value.")
  x <- typical_row(weighted_x(fit$input), schema)[rep(1, nrow(known)), , drop = FALSE]
  x[, match(names(given), names(schema))] <- known
  x
}

warn_about_outside <- function(fit, x) {
  out <- is_outside(x, weighted_x(fit$input), fit$layout$schema, by_group = TRUE) &
    stats::complete.cases(x)
  if (any(out)) {
    caution(c("No rows are like {.val {some(target_titles(fit$layout, x, TRUE, sep = ', ')[out])}}:
               the curve there is extrapolated.",
              i = "Name more of the covariates in {.arg at} and {.arg baseline} to choose others."))
  }
}

# Such as "temperature: 25 less 8", by the covariates that differ or vary.
comparison_names <- function(targets, baselines, schema) {
  both <- rbind(targets, baselines)
  columns <- varying(both)
  labels <- matrix(label_values(both[, columns, drop = FALSE], schema[columns]), ncol = 2)
  paste0(toString(names(schema)[columns]), ": ", labels[, 1], " less ", labels[, 2])
}

# The chance of so large a standardized difference at some point. A band is extended to reach the
# estimate, so a point counts only where the estimate has the sign of the band's centre.
largest_p_values <- function(errors, curves) {
  sizes <- ifelse(errors$centre * sign(curves) > 0, abs(errors$centre) / errors$se, 0)
  tails <- stats::pt(-row_maxima(sizes), errors$df)
  simulated <- (rowSums(errors$largest >= -stats::qnorm(tails)) + 1) / (band_draws + 1)
  bonferroni <- 2 * tails * pmax(rowSums(errors$se > 0, na.rm = TRUE), 1)
  pmax(pmin(simulated, bonferroni), 2 * tails)
}

leaves_zero <- function(comparison) comparison$lwr > 0 | comparison$upr < 0

#' @rdname compare_curves
#' @export
print.condmedian_comparison <- function(x, ...) {
  layout <- result_layout(x)
  cat("Differences in ", layout$response, ", with ", 100 * x$level, "% ", x$band, " bands",
      fixed_caption(layout, rbind(x$targets, x$baselines)), "\n\n", sep = "")
  banded <- rowSums(!is.na(x$lwr))
  print(data.frame(
    mean = rowMeans(x$fit, na.rm = TRUE), min = -row_maxima(-x$fit), max = row_maxima(x$fit),
    `points apart` = ifelse(banded > 0, paste(rowSums(leaves_zero(x), na.rm = TRUE), "of", banded),
                            NA),
    p.value = format.pval(x$p.value, 2), row.names = make.unique(rownames(x$fit), " #"),
    check.names = FALSE
  ), digits = 3)
  invisible(x)
}

#' @rdname compare_curves
#' @export
tidy.condmedian_comparison <- function(x, ...) {
  long_table(result_layout(x), x$targets,
             list(estimate = x$fit, conf.low = x$lwr, conf.high = x$upr),
             list(comparison = rownames(x$fit), p.value = unname(x$p.value)))
}
