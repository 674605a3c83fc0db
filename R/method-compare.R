# The difference between the curves in two situations.

#' Compare two situations
#'
#' Gives the difference between two typical curves, with a confidence band and a test. It is the
#' curve at `at` minus the curve at `baseline`: patients minus controls, say, or a hot day minus a
#' mild one. For the effect of a treatment or a change, use `others = "average"`.
#'
#' The p-value tests that there is no difference at any point. It is below `1 - level` when the
#' simultaneous band excludes zero somewhere. [summary()][summary.condmedian_comparison] gives the
#' mean difference over part of the curve.
#'
#' The band is made as in [confint()][confint.condmedian], and is `NA` in the same cases. It also
#' allows for the rows, clusters and blocks of time that the two curves share. A comparison within
#' homes can therefore be much more precise than either curve.
#'
#' @section The other covariates:
#' `others` says what to do with the covariates that `at` and `baseline` leave out.
#'
#' * `"typical"` holds them at one typical row. A group takes its commonest level, and a number its
#'   median within that level. The result is the difference between two of the fit's own curves,
#'   which smoothing shrinks. A message says so if the average would lie outside the band.
#' * `"average"` takes the difference at each of the fit's rows, and averages it with the rows'
#'   weights. A saving on weekdays alone then counts for five days in seven.
#' * A data frame does the same over its own rows, such as the days after a change.
#'
#' An average is not shrunk. A spline is fitted again with next to no penalty on the named
#' covariates' own effects, and either smoother's estimate is corrected for bias. The band takes the
#' rows' covariates as given. What is averaged is a difference between medians, so it need not equal
#' the change in a total.
#'
#' A kernel needs rows near each one that it averages over, in both situations. It interpolates
#' between nearby rows, and takes a sample of 500 if that leaves more. Where it has no band,
#' its estimate is not corrected. With several other covariates, or few clusters, use a spline. A
#' spline is also the more precise in a paired study, since it models each cluster's own curve.
#'
#' In small studies, a spline's band covers a little too seldom. `vignette("performance")` has the
#' figures.
#'
#' The result is for the population of clusters, unless `at` or `baseline` names the cluster
#' variable.
#'
#' You get a warning if no row resembles a situation, or over a third of those in an average. That
#' is so if a number is outside the range of its groups. It is also so for numbers that never occur
#' together, such as a hot day with no cooling degree days.
#'
#' @param fit A fit from [condmedian()] that kept its data.
#' @param at,baseline Data frames or vectors of values for some of the covariates. `baseline` has
#'   one row, or one for each row of `at`. A vector is for the first group that has its values, or
#'   else the first term of its type; for a term `log(x)`, give logarithms.
#' @inheritParams predict.condmedian
#' @param others `"typical"`, `"average"`, or a data frame with the other covariates.
#' @param x,object The result of `compare_curves()`.
#' @param row.names,optional,... Not used.
#' @returns A list of class `"condmedian_comparison"`. The matrices `fit`, `lwr`, `upr` and `se`
#'   have a row for each of `at`, and there is a `p.value` for each. The standard errors are those
#'   of the band's centre. The list also holds the fit and its data, for `summary()`.
#'
#'   `plot()` marks where the band leaves zero. `tidy()` and `as.data.frame()` give a row for each
#'   comparison and point: the covariates of `at`, `comparison`, `p.value`, `term`, `grid`,
#'   `estimate`, `conf.low`, `conf.high` and `std.error`. A covariate that was averaged over is
#'   `NA`.
#' @seealso [drop1()][drop1.condmedian], for whether a covariate matters at all, and
#'   `vignette("questions")`.
#' @examples
#' year <- subset(bikes, date >= "2012-01-01")
#' fit <- condmedian(rentals ~ temperature + working_day, data = year, time = date,
#'                   na.action = na.pass, smoother = "spline")
#' warmer <- compare_curves(fit, at = c(15, 25), baseline = 8, others = "average")
#' warmer
#' plot(warmer)
#' summary(warmer, from = 16, to = 19)
#' compare_curves(fit, data.frame(working_day = FALSE), data.frame(working_day = TRUE))
#' @export
compare_curves <- function(fit, at, baseline, level = 0.95, band = "simultaneous",
                           others = "typical") {
  fit <- as_current_format(fit)
  rlang::check_required(at)
  rlang::check_required(baseline)
  level <- check_level(level)
  band <- check_choice(band, c("simultaneous", "pointwise"), "band")
  kind <- if (is.data.frame(others)) "given" else check_others(others)
  kept_input(fit, "`compare_curves()`")
  if (length(fit$layout$schema) == 0) fail("{.arg fit} has no covariate to compare by.")
  at <- given_covariates(at, fit$layout, "at")
  baseline <- given_covariates(baseline, fit$layout, "baseline")
  fit <- without_clusters(fit, c(names(at), names(baseline)))
  schema <- fit$layout$schema
  at <- as_situations(at, schema, "at")
  baseline <- as_situations(baseline, schema, "baseline", nrow(at$x))
  others <- switch(kind, typical = new_others(typical_row(weighted_x(fit$input), schema)),
                   average = own_others(fit),
                   given = given_others(others, fit$layout, set_in_both(at, baseline)))
  # Covariates that are averaged over have no one value.
  held <- others$x[rep(1, nrow(at$x)), , drop = FALSE] * if (kind == "typical") 1 else NA
  sides <- lapply(list(at, baseline), function(side) `[<-`(held, , side$columns, side$x))
  warn_about_unlike(fit, list(at, baseline), sides, others)
  named <- union(at$columns, baseline$columns)
  labels <- comparison_names(sides[[1]], sides[[2]], schema, named)
  if (kind != "typical") fit <- unshrunk_fit(fit, named)

  combinations <- averaged_differences(fit, at, baseline, others, labels)
  curves <- `rownames<-`(fitted_combinations(fit, combinations), labels)
  errors <- errors_of(fit, combinations)(TRUE, seq_len(band_draws) / band_draws, band_normals())
  if (kind != "typical") curves[] <- ifelse(is.na(errors$centre), curves, errors$centre)
  limits <- limits_from(errors, curves, level, band,
                        errors$largest[, ceiling(level * band_draws - 1e-9)])
  warn_about_seldom(limits$lwr, curves)
  if (kind == "typical") note_other_average(fit, at, baseline, limits)
  layout <- detach_layout(fit$layout)
  structure(
    c(list(fit = curves), limits,
      list(p.value = rlang::set_names(largest_p_values(errors, curves), labels), level = level,
           band = band, targets = sides[[1]], baselines = sides[[2]], layout = layout,
           se = same_shape(errors$se, curves), others = kind, combinations = combinations,
           model = with_fields(fit, call = NULL, layout = layout))),
    class = "condmedian_comparison"
  )
}

check_others <- function(others) {
  rlang::try_fetch(check_choice(others, c("typical", "average"), "others"),
                   condmedian_error = function(error) {
                     fail_type("others", "\"typical\", \"average\" or a data frame", others)
                   })
}

# `given` is from given_covariates(). It must have one row, or any `count`.
as_situations <- function(given, schema, arg, count = NULL) {
  x <- encode_known(given, schema[names(given)], arg)
  if (nrow(x) == 0) fail("{.arg {arg}} must have at least one value.")
  if (!nrow(x) %in% c(1, count %||% nrow(x))) {
    fail("{.arg {arg}} must have one row, or one for each of the {count} of {.arg at},
          not {nrow(x)}.")
  }
  new_situations(x[rep_len(seq_len(nrow(x)), count %||% nrow(x)), , drop = FALSE],
                 match(names(given), names(schema)))
}

own_others <- function(fit) new_others(fit$input$x, row_weights(fit$input))

# The rows of the user's `table`, which need not have the `named` columns.
given_others <- function(table, layout, named) {
  columns <- setdiff(seq_along(layout$schema), named)
  wanted <- layout$schema[columns]
  x <- matrix(0, nrow(table), length(layout$schema))
  if (!is.null(layout$terms)) {
    table <- evaluate_covariates(table, layout, "others", layout$covariates)
  }
  lacking <- setdiff(names(wanted), names(table))
  if (length(lacking) > 0) {
    fail("{.arg others} must have {cli::qty(lacking)}{?a column/columns} for {.field {lacking}}.")
  }
  if (length(wanted) > 0) {
    x[, columns] <- encode_known(as_columns(table, "others", names(wanted)), wanted, "others")
  }
  known <- stats::complete.cases(x)
  if (!any(known)) fail("{.arg others} must have at least one row with all the other covariates.")
  if (!all(known)) caution("Left out {sum(!known)} row{?s} of {.arg others} that lack covariates.")
  new_others(x[known, , drop = FALSE])
}

# `shown` has the values to name each of the two `sides`' situations by.
warn_about_unlike <- function(fit, sides, shown, others) {
  schema <- fit$layout$schema
  blamed <- do.call(rbind, lapply(sides, unlike_covariates, weighted_x(fit$input), schema, others))
  if (!any(blamed)) {
    return()
  }
  x <- do.call(rbind, shown)[rowSums(blamed) > 0, , drop = FALSE]
  named <- colSums(!is.na(x)) > 0
  titles <- target_titles(fit$layout, x, named, sep = ", ") # nolint: object_usage_linter.
  caution(c(
    paste0("No rows are like {.val {some(unique(titles))}} in
            {.field {names(schema)[colSums(blamed) > 0]}}",
           if (nrow(others$x) > 1) ", for much of the average",
           ": the curve there is extrapolated."),
    i = "Choose values in {.arg at}, {.arg baseline} and {.arg others} that occur together."
  ))
}

# For each situation and covariate: whether over a third of the `others` are unlike the rows of x in
# that situation, and partly through that covariate.
unlike_covariates <- function(situations, x, schema, others) {
  others <- some_others(others, 500)
  count <- nrow(situations$x)
  targets <- do.call(rbind, lapply(seq_len(count), in_situation, x = others$x,
                                   situations = situations))
  known <- stats::complete.cases(targets)
  blamed <- array(FALSE, dim(targets))
  targets <- targets[known, , drop = FALSE]
  blamed[known, ] <- is_beyond(targets, x, schema, by_group = TRUE) | is_unlike(targets, x, schema)
  shares <- rowsum(others$weights * cbind(rowSums(blamed) > 0, blamed),
                   rep(seq_len(count), each = nrow(others$x)))
  shares[, 1] > 1 / 3 & shares[, -1, drop = FALSE] >= row_maxima(shares[, -1, drop = FALSE]) / 2
}

# A sample of the rows is enough to tell.
note_other_average <- function(fit, at, baseline, limits) {
  if (length(set_in_both(at, baseline)) == length(fit$layout$schema)) {
    return()
  }
  combinations <- averaged_differences(fit, at, baseline, some_others(own_others(fit), 100))
  average <- quietly(fitted_combinations(fit, combinations))
  if (any(limits$lwr < limits$upr & (average < limits$lwr | average > limits$upr), na.rm = TRUE)) {
    note(c("The difference depends on the other covariates. Its average over the rows is outside
            this band, which is for one typical row.",
           i = "For the average, use {.code others = \"average\"}."))
  }
}

# Such as "temperature: 25 less 8", by those of the `named` columns that differ or vary.
comparison_names <- function(targets, baselines, schema, named) {
  both <- rbind(targets, baselines)
  columns <- sort(named[varying(both[, named, drop = FALSE])])
  labels <- matrix(label_values(both[, columns, drop = FALSE], schema[columns]), ncol = 2)
  paste0(toString(names(schema)[columns]), ": ", labels[, 1], " less ", labels[, 2])
}

# The t tail of the largest standardized difference. A band is extended to reach the estimate, so a
# point counts only where the estimate has the sign of the band's centre.
least_tails <- function(errors, curves) {
  sizes <- ifelse(errors$centre * sign(curves) > 0, abs(errors$centre) / errors$se, 0)
  stats::pt(-row_maxima(sizes), errors$df)
}

# The chance of so large a one at some point.
largest_p_values <- function(errors, curves) {
  tails <- least_tails(errors, curves)
  simulated <- (rowSums(errors$largest >= -stats::qnorm(tails)) + 1) / (band_draws + 1)
  bonferroni <- 2 * tails * pmax(rowSums(errors$se > 0, na.rm = TRUE), 1)
  pmax(pmin(simulated, bonferroni), 2 * tails)
}
