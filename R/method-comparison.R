# What reads the result of compare_curves().

#' The mean difference over part of the curve
#'
#' Sums up each comparison in one number, with its confidence limits and a test: the saving in the
#' evening, say, or the gain in the last week of a trial.
#'
#' The mean is over the points from `from` to `to`, both included. On an uneven grid, each counts by
#' the width of its cell. Points that have no band are left out. If [pivot_curves()] made the curves
#' as days, weeks or years, the window may run round their end, as from 22 to 6.
#'
#' The limits are at the comparison's `level`. They and the p-value hold for a window that was
#' chosen before you saw the band.
#'
#' @param object The result of [compare_curves()].
#' @param from,to Places on the grid, as in the `grid` column of `tidy()`, or names of points.
#'   `NULL` stands for that end of the curve.
#' @param ... Must be empty.
#' @returns A data frame with a row for each comparison: `comparison`, `estimate`, `std.error`,
#'   `conf.low`, `conf.high` and `p.value`. Its last column, `leaves_zero`, says in words where the
#'   comparison's band leaves zero, anywhere along the curve.
#' @examples
#' chicks <- pivot_curves(ChickWeight, "weight", time = "Time", id = "Chick")
#' fit <- condmedian(weight ~ Diet, data = chicks, na.action = na.pass)
#' summary(compare_curves(fit, c("2", "3", "4"), "1", others = "average"), from = 14)
#' @export
summary.condmedian_comparison <- function(object, from = NULL, to = NULL, ...) {
  check_no_dots(...)
  fit <- as_current_format(object[["model"]] %||% fail(
    "{.arg object} was saved by an earlier version, without its fit. Make the comparison again."
  ), "object")
  window <- fit$layout$cells * is_between(fit$layout, from, to)
  estimate <- cbind(mean_differences(object, window))
  errors <- suppressMessages(quietly(errors_of(fit, object$combinations)(TRUE, window = window)))
  limits <- limits_from(errors, estimate, object$level, "pointwise")
  data.frame(comparison = rownames(object$fit), estimate = c(estimate), std.error = c(errors$se),
             conf.low = c(limits$lwr), conf.high = c(limits$upr),
             p.value = 2 * least_tails(errors, estimate),
             leaves_zero = apply(leaves_zero(object), 1, stretches, fit$layout), row.names = NULL)
}

# Of the points that have a band, if the comparison has one.
mean_differences <- function(comparison, weights) {
  banded <- !is.na(comparison$lwr)
  used <- banded | (rowSums(banded) == 0 & !is.na(comparison$fit))
  means <- c(ifelse(used, comparison$fit, 0) %*% weights / used %*% weights)
  replace(means, is.nan(means), NA)
}

# For each point, whether it lies in the user's window.
is_between <- function(layout, from, to) {
  places <- as.double(point_places(layout))
  ends <- c(as_place(from, layout, "from") %||% min(places),
            as_place(to, layout, "to") %||% max(places))
  slack <- 1e-9 * diff(range(places))
  inside <- cbind(places >= ends[1] - slack, places <= ends[2] + slack)
  wraps <- ends[1] > ends[2] && !is.null(layout$period) && !is.null(from) && !is.null(to)
  inside <- rowSums(inside) >= if (wraps) 1 else 2
  if (!any(inside)) {
    fail("No point lies from {.arg from} up to {.arg to}. The grid runs from
          {format(min(point_places(layout)))} to {format(max(point_places(layout)))}, and only the
          days, weeks or years of {.fn pivot_curves} run round their end.")
  }
  inside
}

as_place <- function(value, layout, arg) {
  if (is.null(value)) {
    return(NULL)
  }
  places <- point_places(layout)
  if (rlang::is_string(value) && value %in% layout$points) {
    return(as.double(places[match(value, layout$points)]))
  }
  type <- covariate_type(places)
  allowed <- c(type, if (type == "duration") "numeric")
  if (length(value) != 1 || !covariate_type(value) %in% allowed || is.na(value)) {
    fail_type(arg, paste0("one place on the grid (", type, ", such as ", format(places[1]),
                          "), or the name of a point"), value)
  }
  as.double(in_unit(value, unit_of(places), paste0("`", arg, "`")))
}

leaves_zero <- function(comparison) comparison$lwr > 0 | comparison$upr < 0

# Such as "7 to 9, 17", for the points that are `marked`.
stretches <- function(marked, layout) {
  if (!any(marked, na.rm = TRUE)) {
    return(if (all(is.na(marked))) NA_character_ else "nowhere")
  }
  names <- layout$points %||% trimws(format(point_places(layout), digits = 3))
  steps <- diff(c(FALSE, marked %in% TRUE, FALSE))
  first <- which(steps > 0)
  last <- which(steps < 0) - 1
  all <- ifelse(first == last, names[first], paste(names[first], "to", names[last]))
  paste0(toString(utils::head(all, 5)), if (length(all) > 5) paste(" and", length(all) - 5, "more"))
}

# More lines for a caption, on the covariates that a comparison does not vary.
held_caption <- function(comparison) {
  layout <- result_layout(comparison)
  both <- rbind(comparison$targets, comparison$baselines)
  averaged <- colSums(!is.na(both)) == 0
  paste0(fixed_caption(layout, both, !varying(both) & !averaged), if (any(averaged)) {
    paste0("\n", caption_lines("Averaged over", toString(names(layout$schema)[averaged]),
                               if (identical(comparison$others, "given")) "in the rows given"))
  })
}

#' @rdname compare_curves
#' @export
print.condmedian_comparison <- function(x, ...) {
  layout <- result_layout(x)
  cat("Differences in ", layout$response, ", with ", 100 * x$level, "% ", x$band, " bands",
      held_caption(x), "\n\n", sep = "")
  banded <- rowSums(!is.na(x$lwr))
  print(data.frame(
    mean = mean_differences(x, layout$cells), min = -row_maxima(-x$fit), max = row_maxima(x$fit),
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
             list(estimate = x$fit, conf.low = x$lwr, conf.high = x$upr,
                  std.error = x[["se"]] %||% (NA * x$fit)),
             list(comparison = rownames(x$fit), p.value = unname(x$p.value)))
}

#' @rdname compare_curves
#' @export
as.data.frame.condmedian_comparison <- function(x, row.names = NULL, optional = FALSE, ...) {
  tidy.condmedian_comparison(x)
}
