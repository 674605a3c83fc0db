# Which curves are odd for their covariate, and how.

#' Find odd curves
#'
#' @description
#' Finds curves that are odd for their covariate value: too high or low, of the wrong shape, or with
#' a spike. Each curve gets a score, and is flagged if the score is above `cutoff`.
#'
#' Without `newdata`, it scores the fit's own rows, each against a fit that left it out. With
#' `newdata`, it scores new curves. The first call measures how curves spread around the fit, and
#' later calls reuse that.
#'
#' @section False alarms:
#' The default `cutoff` flags about one in a hundred Gaussian curves. It can flag one in ten where
#' the tails are heavy or holidays are many.
#'
#' To set the rate of false alarms on new curves yourself, use `p.value`. Odd curves in the fitted
#' data make p-values larger, by up to their share of those data. If that share is over a fifth,
#' they count as a normal kind of curve.
#'
#' The score does not use the prediction bands, so a curve can be odd and yet lie within its band.
#'
#' @section Ties and gaps:
#' * A curve that very many rows share, such as a dry day, does not count toward what is usual. A
#'   wet day is thus compared with wet days.
#' * A run of equal readings can mark a frozen sensor. A run at a floor or a cap does not count,
#'   such as a solar panel's zeros at night.
#' * A whole curve at the floor counts as a dead sensor, unless such curves are common.
#' * A curve with gaps is judged on the points it has, with an allowance for having fewer.
#'
#' @section More rows than memory:
#' Fit a sample from [sample_rows()], and give the whole source as `newdata`. It is scored chunk by
#' chunk, and the scores are the same as in memory. Each kind of warning is given once for a source
#' or shard.
#'
#' Shards are scored on the workers of the [future::plan()]. The spread is measured once, and sent
#' to each worker with the fit.
#'
#' A formula is evaluated on each chunk separately. So avoid a term such as `I(x - mean(x))`, which
#' would differ between chunks and gets a warning. `scale(x)` is safe, because it keeps the sample's
#' mean.
#'
#' @section The score:
#' The score says by how many standard deviations a curve is unusual, in the most unusual of seven
#' measures.
#'
#' 1. Subtract the fitted median from the curve. That is its residual.
#' 2. Divide each point by its *scale*: the usual size of a residual at that point and those
#'    covariates. Call the result `z`.
#' 3. Take seven measures. A *step* is the residual's change between two points, divided by the mean
#'    of their scales. A *size* is a root mean square.
#'    * the level, `abs(mean(z)) + 1 / 3`;
#'    * the size of `z`;
#'    * the size of `z - mean(z)`;
#'    * the size of the steps between neighbouring points;
#'    * the size of the steps between points an eighth of the curve apart;
#'    * the largest step between neighbouring points;
#'    * the length of the longest run of equal readings.
#' 4. Standardize the logarithm of each measure. Subtract its median among the fit's curves with
#'    such covariates, and divide by its standard deviation among them.
#' 5. The score is the largest of the seven results.
#'
#' Say that the size of `z` is usually 1.2, and its logarithm has a standard deviation of 0.3. A
#' curve of size 3 then gets `log(3 / 1.2) / 0.3`, or 3.05, on that measure.
#'
#' [condmedian-algorithms] says how the scales and deviations are found.
#'
#' @param fit A fit from [condmedian()] that kept its data.
#' @param newdata The curves to score, as one of:
#'   * `NULL`, for the fit's own rows;
#'   * a data frame with the curves and the covariates, or `list(y = , x = )`;
#'   * a source of such data frames, as for [condmedian_stream()];
#'   * with `read`, a vector or list of shards: pieces of the data, such as files.
#' @param cutoff Number: the score above which a curve is flagged.
#' @param read,readable,timeout For shards, as in [condmedian_shards()].
#' @returns A data frame with a row for each curve. A curve that cannot be scored gets `NA`.
#'   * `score`: larger is odder. Ordinary curves score from below 0 to about 2.
#'   * `kind`: how the curve differs from its median. The first of these that applies is given.
#'     * `"shape"`, for a frozen or dead sensor.
#'     * `"spike"`, if a few points hold most of the residual.
#'     * `"magnitude"`, if the whole curve is shifted by an unusual amount, and that shift is at
#'       least half of the residual.
#'     * `"shape"`, otherwise.
#'   * `outlier`: whether the score is above `cutoff`.
#'   * `p.value`: the share of the fit's curves that score at least as high, counting this one. It
#'     is uniform for new curves that are like the fitted ones.
#'
#'   Without `newdata`, rows that the fit dropped are left out under `na.omit`. Under `na.pass` and
#'   `na.exclude` they are `NA`, so that the result lines up with the data.
#'
#'   For a source or shards, columns that identify the curves come first. Shards give `shard`, the
#'   number of each row's shard. A source from [pivot_curves()] gives its `id` and `start` columns.
#'   Any other source gives `name`, if its curves have row names.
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
