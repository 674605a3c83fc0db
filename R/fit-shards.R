# The front end for shards on several workers.

#' Fit to shards of the data on several processes or machines
#'
#' @description
#' A *shard* is a part of the data, such as one file. Each shard is read and fitted by a worker, and
#' the results are combined into one fit.
#'
#' The workers are those of the current [future::plan()]: local processes, an SSH cluster, or a
#' scheduler such as Slurm. Each needs this package installed.
#'
#' A kernel's shards do not [fill gaps][condmedian], so under `na.pass` they must be completely
#' random.
#'
#' A `pilot` takes the place of `y`, `x`, `at` and `bandwidth`, as in [condmedian_stream()]. With a
#' spline as the pilot, each shard is read once.
#'
#' @section How often shards are read:
#' * `method = "averaged"` reads each shard once, and [merge_fits()] combines the results.
#' * `method = "static"` reads each about eight more times. For whole curves it gives the same
#'   answer as in memory.
#' * `bandwidth = "rule"`, the default, adds one reading. That also [widens][condmedian-algorithms]
#'   the bandwidth at targets with few rows.
#'
#' `read` must return the same rows each time, and must open its own connections.
#'
#' @section When workers fail:
#' If a worker dies, or gives no answer within `timeout`, its shard is run again. A shard gets three
#' tries in all. It is counted once, and the result is the same as without the failure.
#'
#' An error in `read`, or in the data, is not retried. No shard is ever left out: if one fails in
#' the end, the call stops with an error that names it.
#'
#' A job that is late, or that you interrupt, is stopped if the plan allows it. That needs future
#' 1.49 or later. Otherwise its worker gets no more work until it answers, and a shard that only
#' this worker can read fails.
#'
#' If no usable worker is left, the plan is started again. That can take minutes if a host is down:
#' see `connectTimeout` in `parallelly::makeClusterPSOCK()`. A cluster that you made yourself goes
#' on with the nodes that answer.
#'
#' @section What workers receive and send:
#' Workers get this package's options. They use no more threads than [future::availableCores()]
#' grants them. Each shard has its own stream of random numbers, which [set.seed()] repeats under
#' any plan.
#'
#' For each target, a worker sends back a few curves of running estimates and sums. Some of the data
#' travel too:
#'
#' * up to 64 rows, from a shard with hardly any rows near the target;
#' * for `"static"`, the row nearest to each trial estimate;
#' * for `"rule"`, the covariates, weights and clusters of a few hundred rows.
#'
#' For a spline, only [sums][condmedian-spline] travel.
#'
#' @param shards Vector or list with an element for each shard, such as file
#'   names. Its names, if any, are used in errors.
#' @param read Function that takes one shard, runs on the worker, and returns a
#'   data frame or a source as for [condmedian_stream()].
#' @param at Vector or data frame of covariate values to estimate at, as in [condmedian()]. It is
#'   required if there is a covariate and no `pilot`. It must list the groups if a shard may lack
#'   one.
#' @param bandwidth Positive number for each numeric covariate, or `"rule"`.
#' @param ... Further arguments of [condmedian()]: `kernel`, `degree`, `grid`,
#'   `step`, `na.action`, `control`, and `method` (`"averaged"` or `"static"`).
#' @param weights,cluster,time Name or position of a column that serves as in [condmedian()], or
#'   `NULL`. `time` changes nothing, since shards are not cross-validated. For standard errors of a
#'   series, give long blocks of time, such as months, as `cluster`.
#' @param readable `NULL` if every worker can read every shard. Otherwise a function
#'   that takes one shard, runs on the worker, and says whether it can be read
#'   there, such as [file.exists()]. Each worker then does all the shards that it
#'   has, so give each machine one worker. A scheduler gets one job for each shard in any case.
#' @param timeout Positive number of seconds to wait for a worker's answer, any
#'   time in a scheduler's queue included.
#' @inheritParams condmedian_stream
#' @returns A fit without data. It has standard errors under `se = TRUE` in
#'   [condmedian_control()], if it is averaged and has `degree = 0`.
#' @seealso `vignette("large-data")`
#' @examplesIf rlang::is_installed("future")
#' # future::plan(future::multisession) would use all the local cores.
#' read_year <- function(year) {
#'   days <- condmedian::bikes
#'   days[format(days$date, "%Y") == year, ]
#' }
#' condmedian_shards(c(2011, 2012), read_year, y = "rentals", x = "temperature",
#'                   at = c(10, 25), bandwidth = 2, na.action = na.pass)
#' @export
condmedian_shards <- function(shards, read, y, x, at, ..., bandwidth = "rule",
                              weights = NULL, cluster = NULL, time = NULL, readable = NULL,
                              timeout = 86400, pilot = NULL) {
  check_workers(shards, read, readable, timeout)
  if (missing(at)) at <- NULL
  if (is.null(pilot) && is.null(at) && !is.null(x)) {
    fail("{.arg at} must be given, since no one shard knows the quantiles.")
  }
  call <- without_data(match.call())
  settings <- source_settings(y, x, list(weights = weights, cluster = cluster, time = time), pilot,
                              names(call), at = at, ...)
  workers <- new_workers(shards, read, readable, timeout, settings$smoother$control$threads,
                         formula_needs(settings$pilot$layout))
  on.exit(workers$finish())
  finish_source(fit_shards(settings, workers, bandwidth), settings, call)
}

#' @export
fit_shards.condmedian_spline <- function(settings, workers, # nolint: object_name_linter.
                                         bandwidth) {
  stream_shards(with_fields(settings, smoother = for_stream(settings$smoother)), workers)$fit
}

# Streams each shard on a worker, and merges the fits. Returns the `fit`, and how many `rows` each
# shard had.
stream_shards <- function(settings, workers) {
  states <- workers$round(stream_shard, settings)
  fits <- lapply(states, `[[`, "fit")
  empty <- vapply(fits, is.null, TRUE)
  if (all(empty)) fail("None of the {.arg shards} has a usable row.")
  if (any(empty)) note("No usable row in {workers$labels[empty]}.")
  fit <- with_dropped(merge_parts(fits[!empty], workers$labels[!empty]),
                      sum(vapply(states[empty], `[[`, 0, "dropped")))
  rows <- vapply(states, `[[`, 0, "rows")
  report_dropped(fit$tally$n_dropped, sum(rows), settings$na_rule)
  list(fit = with_threads(fit, settings$smoother$control$threads), rows = rows)
}

# Runs on a worker.
stream_shard <- function(source, threads, settings) {
  settings <- with_fields(settings, smoother = with_control(settings$smoother, threads = threads))
  suppressWarnings(run_stream(source, settings), classes = "condmedian_warning")
}
