# Which curves are odd for their covariate, and how: in memory, from a source or on shards.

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
#' * A curve's gaps are filled in from the points it has. So only those can make it odd, and a curve
#'   with few points is seldom flagged.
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
#' 3. Take seven measures. A *step* is the residual's change between two points, divided by the
#'    larger of their scales. A *size* is a root mean square.
#'    * the level, `abs(mean(z)) + 1 / 3`. A low curve can fall no further than to a floor, such as
#'      zero, so its level is divided by the share of the median's height that it has left. A meter
#'      that reads a fifth of its usual use thus has up to five times the level;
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
#'   * `size`: by how much the curve is above its median on average, in the data's units. It is
#'     negative for a low curve.
#'   * `worst`, `worst_size`: the place on the grid where the curve is furthest from its median for
#'     that point's scale, and by how much it is above it there.
#'   * `dead`: whether the whole curve is at zero or at the floor, where that is odd.
#'   * `frozen`: whether it has any other odd run of equal readings.
#'
#'   Without `newdata`, rows that the fit dropped are left out under `na.omit`. Under `na.pass` and
#'   `na.exclude` they are `NA`, so that the result lines up with the data.
#'
#'   For a source or shards, columns that identify the curves come first. Shards give `shard`, the
#'   number of each row's shard. A source from [pivot_curves()] gives its `id` and `start` columns.
#'   Any other source gives `name`, if its curves have row names.
#' @seealso `plot(fit, type = "calendar")`, `"odd"` and `"boxplot"`; [outlyingness()] for the
#'   distance alone; `vignette("daily-job")`.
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
  forms <- "a data frame, list(y = , x = ), a source, or shards with `read`"
  new <- if (!is.null(newdata)) new_curves(newdata, fit$layout, forms)
  table <- verdicts(fit, oddness_reference(fit, "`outliers()`"), new, cutoff)
  if (!is.null(new)) {
    return(with_row_names(table, new$names))
  }
  # Under na.pass too, the result lines up with the data.
  input <- fit$input
  names <- row_labels(input) %||% row_numbers(input)
  omitted <- omitted_rows(input, sub("pass", "exclude", fit$layout$na_rule))
  if (!inherits(omitted, "exclude")) {
    return(with_row_names(table, names))
  }
  rows <- stats::naresid(omitted, rlang::set_names(seq_len(input$n), names))
  with_row_names(table[rows, ], names(rows))
}

with_row_names <- function(table, names) {
  numbers <- seq_len(nrow(table))
  plain <- is.null(names) || identical(names, numbers) ||
    identical(as.character(names), as.character(numbers))
  `row.names<-`(table, if (!plain) make.unique(as.character(replace(names, is.na(names), "NA"))))
}

#' How unusual each curve is for its covariate value
#'
#' Divides each curve's distance from its conditional median by the typical distance at that
#' covariate value. A summer profile on a winter day scores high, though it is ordinary in the
#' sample as a whole.
#'
#' The typical distance is the kernel-weighted median of the rows' distances. For a spline fit, it
#' is a spline of them.
#'
#' The median and the typical distance both come from fits that left the row out, along with its
#' `cluster` or block of `time`. So a row cannot hide by pulling the fit toward itself. [outliers()]
#' uses the same [held-out residuals][condmedian-algorithms].
#'
#' A row alone in its group is `NA`. Where most curves equal the median exactly, any other curve
#' scores `Inf`.
#'
#' @param fit A fit from [condmedian()] that kept its data.
#' @returns A numeric vector with a score for each row used, about 1 for an
#'   ordinary curve. Under `na.exclude`, dropped rows are `NA`. Otherwise, if
#'   rows were dropped and `y` has no row names, the names are the rows' numbers.
#' @seealso `plot(fit, type = "outliers")`; [outliers()], which also finds odd
#'   shapes and spikes, and gives a verdict.
#' @examples
#' fit <- condmedian(rentals ~ temperature + working_day, data = bikes,
#'                   na.action = na.pass)
#' bikes$date[order(outlyingness(fit), decreasing = TRUE)[1:5]]
#' @export
outlyingness <- function(fit) {
  fit <- as_current_format(fit)
  stats::naresid(fit$na.action, row_outlyingness(fit, "`outlyingness()`"))
}

row_outlyingness <- function(fit, purpose) {
  residuals <- held_out_residuals(fit, purpose)
  distances <- measure_distances(fit$input, residuals$fitted, fit$smoother$scatter)
  typical <- remembered(fit, "typical", with_progress("Scoring rows", {
    typical_distances(fit, distances, residuals$folds)
  }))
  scores <- ifelse(distances == 0, 0, distances / typical)
  rlang::set_names(replace(scores, is.na(scores), NA_real_),
                   row_labels(fit$input) %||% fit$input$rows)
}

score_many <- function(fit, newdata, cutoff, read, readable, timeout) {
  workers <- if (!is.null(read)) {
    new_workers(newdata, read, readable, timeout, threads_of(fit), formula_needs(fit$layout),
                "newdata")
  }
  reference <- with_fields(oddness_reference(fit, "`outliers()`"), own = NULL)
  parts <- if (is.null(workers)) {
    with_progress("Scoring", score_source(newdata, fit, reference, cutoff))
  } else {
    on.exit(workers$finish())
    reference <- with_fields(reference, scatter = scatter_of(fit))
    unlist(workers$round(score_shard, fit, reference, cutoff, keep = with_shard), recursive = FALSE)
  }
  if (length(parts) == 0) fail("{.arg newdata} has no rows.")
  table <- join_tables(parts)
  if (anyNA(table$score)) {
    note("{format_count(sum(is.na(table$score)))} of {format_count(nrow(table))} rows have no score:
          their curve or a covariate is missing, or the fit has no curve there.")
  }
  table
}

# A table for each chunk.
score_source <- function(source, fit, reference, cutoff) {
  parts <- list()
  span <- NULL
  score_chunk <- function(chunk, before) {
    span <<- paste(unique(format_count(before + c(1, nrow(chunk)))), collapse = " to ")
    withCallingHandlers({
      new <- new_curves(chunk, fit$layout)
      if (before == 0) check_row_by_row(chunk, fit$layout)
      heads <- as.list(chunk)[seq_len(attr(source, "keys") %||% 0)]
      if (length(heads) == 0) heads$name <- if (is.matrix(new$y)) rownames(new$y)
      parts[[length(parts) + 1]] <<- with_heads(heads, verdicts(fit, reference, new, cutoff))
    }, condmedian_error = function(error) {
      fail("Can't score the chunk of rows {span}. Any row named below counts from its start.",
           parent = error)
    })
    span <<- NULL
  }
  withCallingHandlers(
    once_each(walk_chunks(source, score_chunk, layout_request(fit$layout, fit = FALSE), "newdata")),
    condmedian_warning = function(warning) {
      if (!is.null(span)) {
        retell(warning, paste0("In rows ", span, ", and perhaps in later ones."))
        invokeRestart("muffleWarning")
      }
    }
  )
  parts
}

score_shard <- function(source, threads, fit, reference, cutoff) {
  score_source(source, with_threads(fit, threads), reference, cutoff)
}

with_shard <- function(shard, parts) {
  lapply(parts, function(part) with_heads(list(shard = rep(shard, nrow(part))), part))
}

# A table with some columns that identify its rows put first.
with_heads <- function(heads, table) new_table(lead_columns(heads, table), nrow(table))
