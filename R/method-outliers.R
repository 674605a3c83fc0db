# Which curves are odd for their covariate, and how.

#' Find odd curves
#'
#' Finds curves that are odd for their covariate value, in magnitude, in shape or
#' by a spike. It scores the fit's own rows, each against a fit that left it out,
#' or new curves as they arrive.
#'
#' The default verdict is a score above 2.65. That flags about one in a hundred
#' Gaussian curves, but can flag one in ten where the tails are heavy or holidays
#' are many. To set the rate of false alarms on new curves yourself, use `p.value`.
#' Odd curves among the fitted ones make p-values larger, by up to their share, and more
#' than a fifth of them count as a normal kind of curve. The verdict is apart from the
#' prediction bands: a curve can be odd within its band.
#'
#' The first call measures the fit's spread, and later calls with the same fit
#' reuse that.
#'
#' @section The score:
#' 1. Take the curve less its median. That is its residual.
#' 2. Divide each point by the [scale][condmedian-algorithms] there: the usual size of a
#'    residual at that point and those covariates. Call the result `z`.
#' 3. Take seven measures:
#'    * the level, `abs(mean(z)) + 1 / 3`;
#'    * the size, `sqrt(mean(z^2))`;
#'    * the size of `z - mean(z)`;
#'    * the size of the steps, where a step is the residual's change from one point to the
#'      next over the mean of their two scales;
#'    * the size of such steps over an eighth of the curve;
#'    * the largest step;
#'    * the most equal readings in a row.
#' 4. Take the logarithm of each. Subtract its median among the fit's curves with such
#'    covariates, and divide by its standard deviation among them.
#' 5. The score is the largest of the seven results.
#'
#' Say that sizes are usually 1.2, and their logarithms have a standard deviation of 0.3.
#' A curve of size 3 then scores at least `log(3 / 1.2) / 0.3`, which is 3.05.
#'
#' The medians and deviations are robust, and are found three times, each time without the
#' curves that were last flagged. A deviation is at least 0.05, more where readings are
#' coarsely rounded, and 0.5 for the equal readings, so it takes four in a row to be odd.
#'
#' @section Ties and gaps:
#' Curves that very many rows share, such as dry days, do not count toward what is usual. A
#' wet day is thus compared with wet days. Equal readings on a floor or a cap, such as a
#' solar panel's night, do not count as a run. A whole curve on the floor does, unless that
#' is common: it is a dead sensor.
#'
#' A curve with gaps is judged on the points it has. Its measures vary more by chance, so
#' they are multiplied by the fourth root of the share observed, and `mean(z)` by the square
#' root.
#'
#' @section More rows than memory:
#' Fit a sample from [sample_rows()], and give the whole source as `newdata`. It is scored chunk by
#' chunk, exactly as the same rows would be in memory, and each kind of warning is given once
#' for a source or shard. Shards are scored on the workers of the [future::plan()]. Each is sent
#' the fit, with its spread already measured.
#'
#' A formula is evaluated on each chunk. So write `scale(x)`, which keeps the sample's mean, and not
#' `I(x - mean(x))`, which gets a warning.
#'
#' @param fit A fit from [condmedian()] that kept its data.
#' @param newdata `NULL` for the rows of the data; a data frame with the curves
#'   and the covariates; `list(y = , x = )`; a source of such data frames, as for
#'   [condmedian_stream()]; or, with `read`, a vector or list of shards.
#' @param cutoff Number: the score above which a curve is flagged.
#' @param read,readable,timeout For shards, as in [condmedian_shards()].
#' @returns A data frame with a row for each curve, which is `NA` where there is
#'   no answer. Without `newdata`, dropped rows are left out under `na.omit`. Under `na.pass`
#'   and `na.exclude` they are `NA`, so that the rows line up with the data's.
#'   * `score`: larger is odder. Ordinary curves score from below 0 to about 2.
#'   * `kind`: `"shape"` for a frozen or dead sensor; else `"spike"` if a few points
#'     hold most of the residual; else `"magnitude"` if a shift of the whole curve makes
#'     half of it and is itself unusual; else `"shape"`.
#'   * `outlier`: whether the score is above `cutoff`.
#'   * `p.value`: the share of the fit's curves that score as high, counting
#'     this one. It is uniform for new curves that are like them.
#'
#'   For shards, `shard` comes first, with the number of each row's shard. For a source from
#'   [pivot_curves()], so do its `id` and `start` columns. Other curves that have row names get a
#'   column `name`.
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
outliers <- function(fit, newdata = NULL, cutoff = 2.65, read = NULL, readable = NULL,
                     timeout = 86400) {
  fit <- as_current_format(fit)
  check_number(cutoff, "cutoff", "a number", TRUE)
  if (!is.null(read) || is.function(newdata)) {
    return(score_many(fit, newdata, cutoff, read, readable, timeout))
  }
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
  with_row_names(verdict_table(fit, checked_reference(fit, purpose), new, cutoff), names)
}

checked_reference <- function(fit, purpose) {
  reference <- oddness_reference(fit, purpose)
  if (sum(reference$ranks$weights) < fewest_rows / 2) {
    caution("A few rows have most of the {.arg weights}, so the scores mean little.")
  }
  reference
}

verdict_table <- function(fit, reference, new, cutoff) {
  judged <- if (is.null(new)) reference$own else judge_new(fit, reference, new$y, new$x)
  extra <- !is.null(new)
  p_value <- (weight_above(reference$ranks, judged$score) + extra) /
    (sum(reference$ranks$weights) + extra)
  list2DF(c(judged, list(outlier = judged$score > cutoff, p.value = p_value)))
}

with_row_names <- function(table, names) {
  plain <- is.null(names) || identical(as.character(names), as.character(seq_len(nrow(table))))
  `row.names<-`(table, if (!plain) make.unique(as.character(replace(names, is.na(names), "NA"))))
}

# The curves `y`, the encoded `x` and the `names` of the rows of `newdata`.
new_curves <- function(newdata, fit) {
  paired <- is_plain_list(newdata) && setequal(c(names(newdata), "x"), c("x", "y"))
  if (!is.data.frame(newdata) && !is_plain_list(newdata)) {
    fail_type("newdata", "a data frame, list(y = , x = ), a source, or shards with `read`", newdata)
  }
  y <- if (paired) as_chunk_curves(newdata$y, fit) else find_response(newdata, fit)
  if (is.null(y)) {
    fail(c("{.arg newdata} must hold the curves, {.field {fit$layout$response}}, too.",
           i = "Give a data frame like the fit's, {.code list(y = , x = )}, or shards and
                {.arg read}."))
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
