# The front ends that continue a fit with more rows, and that merge fits.

#' Continue a fit with more rows
#'
#' Takes up a fit where it stopped, at the same targets and with the same settings, in one pass over
#' the new rows.
#'
#' With `keep_data = FALSE` in [condmedian_control()], the fit does not grow with the rows.
#' Otherwise it keeps the new rows too.
#'
#' A [spline][condmedian-spline] that has kept its rows is fitted afresh to them all. One that has
#' not adds the new rows to its sums, which serves only while they are like the earlier ones.
#'
#' A kernel's result can depend on how the rows are split into chunks. To get the result of a single
#' call, to rounding, give `at` and `bandwidth`. Also set `order = "given"` and `passes = 1` in
#' [condmedian_control()], with no `burn_in`.
#'
#' A continued kernel does not [fill gaps][condmedian], even if its first rows' were filled. If the
#' rows fit in memory and have many gaps, fit them all again instead.
#'
#' @param fit A spline, or an averaged or Robbins-Monro fit, perhaps read with [readRDS()].
#'   It is left unchanged, also if the call fails or is interrupted.
#' @param y,x,weights,cluster,time The new rows, of the same types as in [condmedian()] and with the
#'   same columns as before. `weights`, `cluster` and `time` are looked up in `data` first. If the
#'   fit had `cluster` or `time`, give them again, unless `data` has the columns that the fit first
#'   took them from.
#' @param data Instead of `y` and `x`, a data frame with the variables of the
#'   fit's formula, or with its columns by name.
#' @returns A new fit.
#' @seealso [condmedian_stream()], which runs this over a file or a database.
#' @examples
#' first <- format(bikes$date, "%Y") == "2011"
#' fit <- condmedian(rentals ~ temperature, data = bikes[first, ], at = c(10, 25),
#'                   bandwidth = 2, na.action = na.pass,
#'                   control = condmedian_control(keep_data = FALSE))
#' partial_fit(fit, data = bikes[!first, ])
#' @export
partial_fit <- function(fit, y, x, data = NULL, weights = NULL, cluster = NULL, time = NULL) {
  fit <- as_current_format(fit)
  # A fit that can take no more rows says so before these are read.
  delayedAssign("input", {
    frame <- if (is.null(data) && !missing(y) && (!missing(x) || length(fit$layout$schema) == 0)) {
      new_frame(as_chunk_curves(y, fit$layout), if (!missing(x)) x, weights,
                row_argument(cluster, "cluster"), row_argument(time, "time"))
    } else if (!is.null(data) && missing(y) && missing(x)) {
      frame_in(data, fit$layout, rlang::enquos(weights = weights, cluster = cluster, time = time))
    } else {
      fail("Give either {.arg y} and {.arg x}, or {.arg data}.")
    }
    more_input(frame, fit)
  })
  continued <- with_progress("Fitting", finish_fit(add_rows(fit, input)))
  if (!is.null(fit$input)) continued <- with_rows(continued, append_input(fit$input, input))
  warn_about_fit(continued, in_parts = TRUE)
}

more_input <- function(frame, fit) {
  layout <- fit$layout
  schema <- layout$schema
  # New groups can be fitted later only from rows that are kept.
  if (!is.null(fit$input) && length(schema) > 0) {
    columns <- align_columns(as_columns(frame$x, "x", names(schema)), schema, "x")
    layout <- with_fields(layout, schema = add_levels(schema, columns))
  }
  input <- later_input(frame, layout, fit$tally, threads_of(fit))
  report_dropped(length(input$dropped), nrow(input$y), layout$na_rule)
  input
}

#' Merge fits to separate parts of the data
#'
#' Combines fits into one fit to all their rows. It does not need the rows themselves.
#'
#' At each target of a kernel, a part counts in proportion to the weight of its rows there. So the
#' parts may be of any size, and may be split by the covariate. A part that is mostly outliers pulls
#' no harder than its weight allows.
#'
#' @param fits List of averaged fits to different rows, with the same `at`,
#'   `bandwidth`, `kernel`, `degree`, `grid`, `step` and columns. Or of [splines][condmedian-spline]
#'   that were streamed with the same `pilot`.
#' @returns A fit without data, which [partial_fit()] can continue. It has
#'   standard errors if every part has `se = TRUE` and `degree = 0`.
#' @seealso [condmedian_shards()], which fits the parts on a cluster.
#' @examples
#' years <- split(bikes, format(bikes$date, "%Y"))
#' fits <- lapply(years, function(year) {
#'   condmedian(rentals ~ temperature, data = year, at = c(10, 25),
#'              bandwidth = 2, na.action = na.pass)
#' })
#' merge_fits(fits)
#' @export
merge_fits <- function(fits) {
  if (!is.list(fits) || is.object(fits) || length(fits) == 0) {
    fail_type("fits", "a list of one or more fits", fits)
  }
  labels <- paste0("fits[[", seq_along(fits), "]]")
  merged <- merge_parts(Map(as_current_format, fits, labels), labels)
  warn_about_fit(finish_fit(merged), in_parts = TRUE)
}
