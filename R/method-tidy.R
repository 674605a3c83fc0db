# A fit as a long table.

#' A fit as a table
#'
#' Long tables with the column names of the broom package.
#'
#' @param x A fit from [condmedian()].
#' @param conf.int Logical. Whether to add confidence limits.
#' @param conf.level Number between 0 and 1: the level of any interval.
#' @param se.fit Logical. Whether to add standard errors; by default, if the fit
#'   has any.
#' @param data The data frame of the fit, to add its other columns; or `NULL`.
#' @param newdata Covariate values as for [predict()][predict.condmedian], or
#'   `NULL` for the rows of the data.
#' @param band String: `"pointwise"` or `"simultaneous"`, as in
#'   [predict()][predict.condmedian].
#' @param se_fit Logical. Whether `augment()` adds standard errors.
#' @param outliers Logical. Whether `augment()` adds the verdicts of [outliers()].
#' @param row.names,optional,... Not used.
#' @inheritParams predict.condmedian
#' @returns A data frame.
#'   * `as.data.frame()` has a row for each target and point: the covariates,
#'     `term` (the point's name), `grid` (its place) and `estimate`. `tidy()`
#'     adds `std.error`, `conf.low` and `conf.high`. The limits are those of a
#'     [bias-corrected fit][confint.condmedian], so they are usually wider than two
#'     standard errors each way.
#'   * `glance()` has one row: `method`, `kernel`, `degree`, `bandwidth` (of the first
#'     numeric covariate), `n.targets`, `n.points`, `n.effective` (the least of any
#'     target), `converged`, `nobs`, `error` and `explained`. The last two are `NA` for a fit
#'     without its data.
#'     * `error` is the mean distance of a row from a fit that [left it out][condmedian-algorithms],
#'       over at most 10,000 rows. Divide it by the square root of the number of points for a root
#'       mean square.
#'     * `explained` is `1 - error / error0`, where `error0` is the error without covariates.
#'   * `augment()` has a row for each curve and point. It has the covariates, `.row` (the row of the
#'     data), `term`, `grid`, `.fitted`, and the other columns of `data` or `newdata`. It adds:
#'     * `.observed` and `.resid`, if the curves are known;
#'     * `.outlyingness`, without `newdata`;
#'     * `.se.fit`, with `se_fit`;
#'     * `.lower` and `.upper`, with `interval`;
#'     * `.score`, `.kind`, `.outlier` and `.p.value`, with `outliers`.
#' @examples
#' year <- subset(bikes, date >= "2012-01-01")
#' fit <- condmedian(rentals ~ temperature, data = year, time = date, at = c(10, 25),
#'                   na.action = na.pass)
#' head(tidy(fit, conf.int = TRUE))
#' glance(fit)
#' head(augment(fit))
#' @export
tidy.condmedian <- function(x, conf.int = FALSE, conf.level = 0.95,
                            band = "pointwise", se.fit = NULL, ...) {
  fit <- as_current_format(x, "x")
  warn_about_misnamed(c(level = "conf.level", interval = "conf.int", se_fit = "se.fit"), ...)
  check_flag(conf.int, "conf.int")
  parts <- predict(
    fit, fit$at, se.fit = se.fit %||% is.null(inference_obstacle(fit)),
    interval = if (conf.int) "confidence" else "none",
    level = check_level(conf.level, "conf.level"), band = band
  )
  if (is.matrix(parts)) parts <- list(fit = parts)
  names(parts) <- c(fit = "estimate", se.fit = "std.error", lwr = "conf.low",
                    upr = "conf.high")[names(parts)]
  long_table(fit$layout, fit$targets, parts)
}

#' @rdname tidy.condmedian
#' @export
as.data.frame.condmedian <- function(x, row.names = NULL, optional = FALSE,
                                     ...) {
  tidy.condmedian(x, se.fit = FALSE)
}

#' @rdname tidy.condmedian
#' @export
glance.condmedian <- function(x, ...) {
  fit <- as_current_format(x, "x")
  data.frame(
    describe_smoother(fit)[c("method", "kernel", "degree")],
    bandwidth = unname(fit$bandwidth[1]), n.targets = nrow(fit$targets),
    n.points = length(fit$layout$cells), n.effective = min(fit$n_effective),
    converged = all(fit$converged), nobs = nobs(fit), skill_of(fit)
  )
}

#' @rdname tidy.condmedian
#' @export
augment.condmedian <- function(x, data = NULL, newdata = NULL, ..., se_fit = FALSE,
                               interval = c("none", "confidence", "prediction"), conf.level = 0.95,
                               band = c("pointwise", "simultaneous"), outliers = FALSE) {
  fit <- fit_for_data(as_current_format(x, "x"), newdata)
  warn_about_misnamed(c(level = "conf.level", se.fit = "se_fit", conf.int = "interval"), ...)
  check_flag(se_fit, "se_fit")
  interval <- check_choice(interval, c("none", "confidence", "prediction"), "interval")
  level <- check_level(conf.level, "conf.level")
  band <- check_choice(band, c("pointwise", "simultaneous"), "band")
  check_flag(outliers, "outliers")
  judged <- function(new = NULL) {
    if (!outliers) return(NULL)
    force(new)
    rlang::set_names(verdicts(fit, oddness_reference(fit, "`outliers = TRUE`"), new)[1:4],
                     ~ paste0(".", .))
  }
  uncertainty <- function(targets, curves) {
    parts <- uncertainty_of(fit, targets, curves, se_fit, interval, level, band)
    rlang::set_names(parts, c(se.fit = ".se.fit", lwr = ".lower", upr = ".upper")[names(parts)])
  }
  if (!is.null(newdata)) {
    targets <- encode_newdata(newdata, fit$layout, "newdata")
    curves <- curves_at(fit, targets)
    observed <- new_response(newdata, fit)
    rows <- seq_len(nrow(targets))
    table <- long_table(fit$layout, targets, c(
      list(.fitted = curves),
      if (!is.null(observed)) list(.observed = observed, .resid = observed - curves),
      uncertainty(targets, curves)
    ), c(list(.row = rows), if (outliers) judged(new_curves(newdata, fit$layout))))
    others <- if (is.data.frame(newdata)) other_columns(newdata, table$.row, fit, names(table))
    return(list2DF(c(table, others)))
  }
  input <- kept_input(fit, "`augment()`")
  check_curve_memory(4 * input$n, input$cells, "`augment()`")
  rows <- row_numbers(input)
  if (!is.null(data) && (!is.data.frame(data) || nrow(data) < max(rows) ||
                           (is.null(input$origin) && nrow(data) != nrow(input$y)))) {
    fail_type("data", "the data frame that the fit was made from", data)
  }
  observed <- input_curves(input)
  curves <- fitted_curves(fit, "`augment()`")
  scores <- quietly(row_outlyingness(fit, "`augment()`"))
  matrices <- c(list(.observed = observed, .fitted = curves, .resid = observed - curves,
                     .outlyingness = matrix(scores, input$n, ncol(curves))),
                uncertainty(input$x, curves))
  vectors <- c(list(.row = rows), judged())
  own <- c(names(fit$layout$schema), "term", "grid", names(matrices), names(vectors))
  long_table(fit$layout, input$x, matrices, c(vectors, other_columns(data, rows, fit, own)))
}

# As in broom, the dots are ignored. But these names are easily taken for those `meant`.
warn_about_misnamed <- function(meant, ...) {
  for (name in intersect(...names(), names(meant))) {
    caution("{.arg {name}} is ignored: the argument here is {.arg {meant[[name]]}}.")
  }
}

# The curves in `newdata`, or NULL if it has none like the fit's.
new_response <- function(newdata, fit) {
  tryCatch({
    y <- if (is.data.frame(newdata)) suppressWarnings(find_response(newdata, fit$layout))
    if (!is.null(y)) as.matrix(later_curves(y, fit$layout))
  }, condmedian_error = function(error) NULL)
}

# Those of `data` that neither hold the curves nor have a name that is `taken`.
other_columns <- function(data, rows, fit, taken) {
  columns <- Filter(function(column) is.null(dim(column)), as.list(data))
  response <- fit$layout$response
  taken <- c(taken, fit$layout$points, if (is.list(columns[[response]])) response)
  lapply(columns[!names(columns) %in% taken], take_rows, rows)
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment
