# Compares the totals of new rows with what the fit expects: savings, and their intervals.

#' Compare totals with what was expected
#'
#' @description
#' Adds up the readings of `newdata`, and compares that with the total that they would have had if
#' nothing had changed since the fit's rows. After a retrofit, a negative `difference` is the
#' saving.
#'
#' Do not add up [predict()][predict.condmedian] for this. Medians do not add up: on skewed data
#' their sum is short by 5% or more. Here each median gets the mean residual of the fit's rows that
#' are like it, in their `cluster` and their covariates.
#'
#' @details
#' Only readings that were seen are added up, on both sides. A value of `by` that has no reading at
#' all gets the expected total of all its points. Totals are plain sums: multiply by the length of
#' an interval to turn power into energy. Rows that the fit has no curve for are left out, with a
#' warning.
#'
#' The interval allows for the noise of the new rows, and for the error of the expected total. If
#' the fit has `time`, it allows for dependence between times, and between clusters at one time. A
#' cluster that the fit has is compared with its own past, and any other with all of them.
#'
#' The interval knows only what the fit's rows show. It does not cover a drift from one year to the
#' next, nor seasons or a trend that the fit must extrapolate. So fit a whole year, and leave the
#' date itself out of the formula. Where the residuals keep a seasonal swing, it is wider than it
#' need be.
#'
#' @section Odd rows of the fit:
#' Unlike a median, a total depends on every row. One gross error in the fit's rows can ruin it, and
#' so can leaving out odd days that are real, such as holidays. There is a warning if the rows that
#' [outliers()] flags move a total by over 2%, and beyond the interval that it has without them.
#' Look at them. If they are errors, set `drop_outliers = TRUE`. If only some are, fit again
#' without those.
#'
#' @param fit A fit from [condmedian()] that kept its data.
#' @param newdata A data frame with the covariates, any `cluster`, and usually the curves and the
#'   `time`; or `list(y = , x = )`. Without their times, rows are taken to follow each other.
#' @param by What to add up separately, looked up in `newdata` first: a vector with a value for each
#'   row, a list of such vectors, or names of columns. `NULL` gives one total.
#' @param points The points of the curve to add up: their names, their numbers, or a logical vector.
#'   `NULL` is all of them.
#' @param level Number between 0 and 1: the level of the interval.
#' @param drop_outliers Logical. Whether to leave out the fit's rows that [outliers()] flags.
#' @inheritParams forecast.condmedian
#' @returns A data frame of class `condmedian_totals`, with a row for each value of `by`.
#'   * `n`: how many rows were added up.
#'   * `observed`, `expected`, and their `difference`.
#'   * `p.value`: for the hypothesis that nothing has changed.
#'   * `lwr`, `upr`: between which the total would then lie. So the change is between
#'     `observed - upr` and `observed - lwr`.
#'
#'   `plot()` draws the running difference, and the band that it would stay in at each time.
#' @seealso `vignette("daily-job")`; [compare_curves()] for a difference between medians.
#' @examples
#' before <- format(bikes$date, "%Y") == "2011"
#' fit <- condmedian(rentals ~ temperature + working_day, data = bikes[before, ], time = date,
#'                   na.action = na.pass)
#' growth <- compare_totals(fit, bikes[!before, ])
#' growth
#' plot(growth)
#' compare_totals(fit, bikes[!before, ], by = quarters(date), points = c("h07", "h08"))
#' @export
compare_totals <- function(fit, newdata, by = NULL, points = NULL, level = 0.95,
                           drop_outliers = FALSE, cluster = NULL, time = NULL) {
  fit <- as_current_format(fit)
  level <- check_level(level)
  check_flag(drop_outliers, "drop_outliers")
  own <- kept_input(fit, "`compare_totals()`")
  points <- chosen_points(points, fit$layout)
  if (missing(newdata)) fail("{.arg newdata} must give the rows to add up.")
  new <- new_rows(newdata, fit$layout, own, rlang::enquos(cluster = cluster, time = time),
                  intersect(declared(own), "cluster"))
  by <- by_columns(rlang::enquo(by), newdata, new$input$n)
  check_curve_memory(3 * (own$n + new$input$n), own$cells, "`compare_totals()`")
  flagged <- verdicts(fit, oddness_reference(fit, "`compare_totals()`"))$outlier %in% TRUE
  rows <- counted_rows(fit, new, points, by)
  earlier <- total_rows(fit, own, row_curves(fit), points, held_out_residuals(fit, NULL)$fitted)
  without <- function(left_out) baseline_rows(earlier, row_weights(own) * !left_out)
  unit <- distance_unit(own)
  totals <- total_table(without(flagged & drop_outliers), rows, level, unit)
  if (any(flagged) && !drop_outliers) {
    warn_about_flagged(totals$table$expected, without(flagged), rows, level, unit, sum(flagged))
  }
  if (spread_of(fit, NULL)$bounds[1] >= 0) totals$table$lwr <- pmax(totals$table$lwr, 0)
  note_dependence(fit, "These intervals may be too narrow")
  count <- nrow(totals$table)
  heads <- lapply(by, take_rows, rows$numbers[match(seq_len(count), rows$groups)])
  table <- with_heads(heads, totals$table)
  running <- cbind(totals$running, title = total_titles(heads, count)[totals$running$group])
  structure(table, class = c("condmedian_totals", "data.frame"), running = running, level = level,
            by = names(table)[seq_along(by)],
            layout = fit$layout[c("response", if (!anyNA(rows$time)) c("time", "time_entry"))])
}

#' @export
`[.condmedian_totals` <- function(x, ...) {
  taken <- NextMethod()
  kept <- c("running", "level", "by", "layout")
  if (is.data.frame(taken)) attributes(taken)[kept] <- attributes(x)[kept]
  taken
}

chosen_points <- function(points, layout) {
  all <- seq_along(layout$cells)
  chosen <- if (is.null(points)) {
    all
  } else if (is.character(points)) {
    match(points, layout$points)
  } else if (is.logical(points) && length(points) == length(all)) {
    all[points]
  } else if (is.numeric(points)) {
    match(points, all)
  }
  if (length(chosen) == 0 || anyNA(chosen)) {
    unknown <- if (anyNA(chosen) && !is.logical(points)) points[is.na(chosen)]
    fail(c("{.arg points} must pick some of the {length(all)} points: by name, by number from 1, or
            with a logical value for each.",
           x = if (length(unknown) > 0) "Unknown: {.val {some(unknown)}}."))
  }
  sort(unique(chosen))
}

# The named columns that a quosure `by` stands for.
by_columns <- function(by, newdata, count) {
  values <- in_formula("newdata", rlang::eval_tidy(by, newdata), "by")
  call <- rlang::quo_get_expr(by)
  if (inherits(values, "formula")) {
    call <- rlang::call2("list", !!!unname(term_calls(stats::terms(values))))
    values <- new_evaluator(newdata, environment(values), "newdata")(call)
  }
  if (rlang::is_string(values) && count > 1 && !values %in% names(newdata)) {
    fail("{.arg by} names {.field {values}}, which is no column of {.arg newdata}.")
  }
  named <- is.character(values) && all(values %in% names(newdata)) && !anyDuplicated(values)
  if (named || is.null(values)) {
    values <- as.list(newdata)[values]
  } else if (!is.data.frame(values) && !is_plain_list(values)) {
    call <- rlang::call2("list", call)
    values <- list(values)
  }
  labels <- if (rlang::is_call(call, "list")) vapply(call[-1], rlang::as_label, "") else "by"
  names(values) <- ifelse(nzchar(rlang::names2(values)), rlang::names2(values), labels)
  lapply(values, row_values, count, "by")
}

# The total_rows() of those `new` rows that can be added up, in order of time, with their `numbers`
# and `groups`, which points are `counted`, and the `observed` total of those.
counted_rows <- function(fit, new, points, by) {
  input <- new$input
  rows <- total_rows(fit, input, row_curves(fit, input$x), points)
  ranks <- vapply(by, function(values) as.double(addNA(as.factor(values))), numeric(input$n))
  groups <- row_kinds(matrix(ranks, input$n))
  y <- input_curves(input)[, points, drop = FALSE]
  wanted <- !is.na(y) | (rowsum(rowSums(!is.na(y)), groups) == 0)[groups]
  usable <- new$known & !is.na(rows$series + rows$steps + rows$size)
  counted <- wanted & usable & !is.na(rows$fitted)
  numbers <- which(rowSums(counted) > 0)
  if (length(numbers) == 0) {
    fail("Every row of {.arg newdata} lacks a covariate, its time or its cluster, or the fit has no
          curve for it.")
  }
  if (any(wanted & !counted)) {
    caution("Left out readings of {sum(rowSums(wanted & !counted) > 0)} row{?s}, which lack{?s/} a
             covariate, a time or a cluster, or where the fit has no curve.")
  }
  numbers <- numbers[order(rows$time[numbers])]
  rows <- c(rows, list(counted = counted, observed = rowSums(replace(y, !counted, 0))))
  c(lapply(rows, take_rows, numbers),
    list(numbers = numbers, groups = row_kinds(cbind(groups[numbers] + 0))))
}

# The `table` of compare_totals(), and that of the `running` difference after each time. The
# rows have been multiplied by the `unit`.
total_table <- function(own, rows, level, unit) {
  found <- total_variances(own, rows)
  parts <- list(observed = rows$observed, expected = expected_totals(own, rows) / unit,
                variance = found$variance, size = found$size)
  cells <- place_nodes(cbind(rows$groups, if (anyNA(rows$time)) rows$numbers else rows$time) + 0)
  group <- cells$places[, 1]
  sums <- lapply(parts, function(part) running_sums(c(rowsum(part, cells$corners[, 1])), group))
  last <- which(!duplicated(group, fromLast = TRUE))
  share <- sums$size / sums$size[last][group]
  sd <- sqrt(pmax(sums$variance, 0) + found$estimating[group] * share^2) / unit
  half <- stats::qt((1 + level) / 2, found$df)[group] * sd
  difference <- sums$observed - sums$expected
  t_values <- replace(difference / sd, difference == 0, 0)[last]
  expected <- sums$expected[last]
  list(table = data.frame(n = tabulate(rows$groups), observed = sums$observed[last], expected,
                          difference = difference[last],
                          p.value = 2 * stats::pt(-abs(t_values), found$df),
                          lwr = expected - half[last], upr = expected + half[last]),
       running = data.frame(group, time = cells$places[, 2], difference, half))
}

notable_share <- 0.02 # of a total

# `clean` are the baseline_rows() without so many `flagged` ones.
warn_about_flagged <- function(expected, clean, rows, level, unit, flagged) {
  others <- c(rowsum(expected_totals(clean, rows), rows$groups)) / unit
  moved <- abs(expected - others)
  far <- moved > notable_share * abs(others)
  if (any(far, na.rm = TRUE)) {
    far <- far & moved > total_table(clean, rows, level, unit)$table$upr - others
  }
  if (!any(far, na.rm = TRUE)) {
    return(invisible())
  }
  worst <- which.max(far * moved / abs(others))
  caution(c(
    paste("The {flagged} row{?s} of the fit that {.fn outliers} flags {cli::qty(flagged)}move{?s/}
           {sum(far, na.rm = TRUE)} of {length(far)} expected total{?s}: the worst from",
          format_count(signif(others[worst], 3)), "to {format_count(signif(expected[worst], 3))}."),
    i = "If they are errors, leave them out with {.code drop_outliers = TRUE}, or fit again with a
         {.arg subset}. If they are real and will recur, as holidays do, keep them."
  ))
}

total_titles <- function(heads, count) {
  rep_len(if (length(heads) == 0) "All" else curve_names(heads), count)
}
