# Which curves are odd for their covariate, and how.

#' Find odd curves
#'
#' Finds curves that are odd for their covariate value, in magnitude, in shape or
#' by a spike. It scores the fit's own rows, each against a fit that left it out,
#' or new curves as they arrive.
#'
#' A curve's residual is divided by the usual size of one at its covariate, and
#' then by the usual width at each point. Six measures are taken of the result: its
#' mean; its norm; its norm about its own mean; its robust Mahalanobis distance in up
#' to 16 smooth components; and the norm and the largest of its steps from point
#' to point. The `score` is the most robust standard deviations by which any of
#' them exceeds its median among curves of that group and with a similar covariate,
#' on a logarithmic scale (for the mean, a square-root one).
#'
#' The default verdict is a score above 2.65. That flags one or two in a hundred
#' Gaussian curves, but can flag one in ten where the tails are heavy or holidays
#' are many. To set the rate of false alarms on new curves yourself, use `p.value`.
#' Odd curves among the fitted ones make p-values larger, by up to their share. The
#' verdict is apart from the prediction bands: a curve can be odd within its band.
#'
#' A curve with gaps is judged on the points it has, and the fewer they are, the
#' more often it is flagged by chance.
#'
#' The first call measures the fit's spread, and later calls with the same fit
#' reuse that.
#'
#' @param fit A fit from [condmedian()] that kept its data.
#' @param newdata `NULL` for the rows of the data; a data frame with the curves
#'   and the covariates; or `list(y = , x = )`.
#' @returns A data frame with a row for each curve, which is `NA` where there is
#'   no answer. Without `newdata`, dropped rows follow `na.action`.
#'   * `score`: larger is odder. Ordinary curves score from below 0 to about 2.
#'   * `kind`: `"spike"` if a few points hold most of the residual; else
#'     `"magnitude"` if a shift of the whole curve makes half of it and is itself
#'     unusual; else `"shape"`.
#'   * `outlier`: the default verdict.
#'   * `p.value`: the share of the fit's curves that score as high, counting
#'     this one. It is uniform for new curves that are like them.
#' @seealso `plot(fit, type = "boxplot")` and `plot(fit, type = "odd")`;
#'   [outlyingness()] for the distance alone.
#' @examples
#' year <- subset(bikes, date >= "2012-01-01")
#' fit <- condmedian(rentals ~ temperature + working_day, data = year, time = date,
#'                   na.action = na.pass)
#' subset(cbind(year["date"], outliers(fit)), outlier)
#'
#' today <- year[200, ]
#' today$rentals[, "h03"] <- 150
#' outliers(fit, today)
#' @export
outliers <- function(fit, newdata = NULL, cutoff = 2.65) {
  fit <- as_current_format(fit)
  check_number(cutoff, "cutoff", "a number", TRUE)
  if (!is.null(newdata)) {
    new <- new_curves(newdata, fit)
    return(verdicts(fit, "`outliers()`", new, new$names, cutoff))
  }
  table <- verdicts(fit, "`outliers()`", cutoff = cutoff)
  names <- rlang::set_names(seq_len(nrow(table)), row_labels(fit$input) %||% row_numbers(fit$input))
  rows <- stats::naresid(omitted_rows(fit$input, sub("pass", "exclude", fit$layout$na_rule)), names)
  with_row_names(table[rows, ], names(rows))
}

# For the rows in use, or for `new` ones: a list of `y` and `x`.
verdicts <- function(fit, purpose, new = NULL, names = NULL, cutoff = odd_score) {
  reference <- oddness_reference(fit, purpose)
  if (sum(reference$ranks$weights) < fewest_rows / 2) {
    caution("A few rows have most of the {.arg weights}, so the scores mean little.")
  }
  judged <- if (is.null(new)) reference$own else judge_new(fit, reference, new$y, new$x)
  extra <- !is.null(new)
  p_value <- (weight_above(reference$ranks, judged$score) + extra) /
    (sum(reference$ranks$weights) + extra)
  with_row_names(list2DF(c(judged, list(outlier = judged$score > cutoff, p.value = p_value))),
                 names)
}

with_row_names <- function(table, names) {
  plain <- is.null(names) || identical(as.character(names), as.character(seq_len(nrow(table))))
  `row.names<-`(table, if (!plain) make.unique(as.character(replace(names, is.na(names), "NA"))))
}

# The curves `y`, the encoded `x` and the `names` of the rows of `newdata`.
new_curves <- function(newdata, fit) {
  paired <- is_plain_list(newdata) && setequal(c(names(newdata), "x"), c("x", "y"))
  if (!is.data.frame(newdata) && !is_plain_list(newdata)) {
    fail_type("newdata", "a data frame, or list(y = , x = )", newdata)
  }
  y <- if (paired) as_chunk_curves(newdata$y, fit) else find_response(newdata, fit)
  if (is.null(y)) {
    fail(c("{.arg newdata} must hold the curves, {.field {fit$layout$response}}, too.",
           i = "Give a data frame like the fit's, or {.code list(y = , x = )}."))
  }
  y <- later_curves(y, fit)
  x <- if (length(fit$spec$schema) == 0) {
    no_covariates(nrow(y))
  } else {
    encode_newdata(if (paired) newdata[["x"]] else newdata, fit, "newdata")
  }
  if (nrow(x) != nrow(y)) {
    fail("{.arg newdata} has {nrow(y)} curve{?s}, but {nrow(x)} covariate value{?s}.")
  }
  list(y = y, x = x, names = rownames(y) %||% if (!paired) row.names(newdata))
}
