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
#' @section How often shards are read:
#' * `method = "averaged"` reads each shard once, and [merge_fits()] combines the results.
#' * `method = "static"` reads each about eight more times, and gives the same answer as in memory.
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
#' @param shards Vector or list with an element for each shard, such as file
#'   names. Its names, if any, are used in errors.
#' @param read Function that takes one shard, runs on the worker, and returns a
#'   data frame or a source as for [condmedian_stream()].
#' @param at Vector or data frame of covariate values to estimate at, as in [condmedian()]. It is
#'   required if there is a covariate. It must list the groups if a shard may lack one.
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
                              timeout = 86400) {
  check_workers(shards, read, readable, timeout)
  if (missing(at)) at <- NULL
  if (is.null(at) && !is.null(x)) {
    fail("{.arg at} must be given, since no one shard knows the quantiles.")
  }
  job <- new_job(y, x, list(weights = weights, cluster = cluster, time = time), at = at,
                 bandwidth = bandwidth, ...)
  settings <- job$settings
  check_shard_job(job)
  workers <- new_workers(shards, read, readable, timeout, settings$control$threads)
  labels <- workers$labels
  on.exit(workers$finish())
  round <- workers$round

  if (is.character(bandwidth)) {
    job[c("bandwidth", "pooled")] <- pooled_smoothing(round(sketch_shard, job), settings)
  }
  if (settings$method == "static") {
    job$settings[c("method", "step")] <- list("averaged", step_auto())
    job$settings$control[c("starts", "passes")] <- list(1, 1)
  }
  states <- round(fit_shard, job)
  fit <- merge_shards(states, labels)
  spec <- with_control(fit$spec, threads = settings$control$threads)
  if (is.character(bandwidth)) {
    smoothing <- new_smoothing(spec$smoothing$initial, spec$smoothing$span, how = "rule",
                               widens = TRUE, coded = spec$smoothing$coded)
    spec <- spec_like(spec, smoothing = smoothing)
  }
  fit <- warn_about_thin(with_spec(fit, spec))
  if (settings$method == "static") fit <- refine_shards(fit, states, labels, round)
  fit$call <- without_data(match.call())
  rows <- sum(vapply(states, function(state) state$rows, 0))
  report_dropped(fit$tally$n_dropped, rows, fit$layout$na_rule)
  warn_about_fit(fit)
}

check_shard_job <- function(job) {
  if (job$settings$method == "robbins_monro") {
    fail("{.arg method} must be {.val averaged} or {.val static}: last iterates
          cannot be merged.")
  }
  if (job$settings$control$se && job$settings$degree == 1) {
    caution("{.code se = TRUE} gives no standard errors when local linear fits are merged.")
  }
  bandwidth <- job$bandwidth
  if (!identical(bandwidth, "rule") && !is_positive(unclass(unwrap_storage(bandwidth)))) {
    fail_type("bandwidth", "positive and finite, or \"rule\", for shards",
              bandwidth)
  }
}

# The tasks that run on a worker.

fit_shard <- function(source, threads, job) {
  job$settings$control$threads <- threads
  suppressWarnings(run_stream(source, job), classes = "condmedian_warning")
}

sum_shard <- function(source, threads, pilot, queries) {
  spec <- with_control(pilot$spec, threads = threads)
  result <- list(sums = list(), rows = 0)
  walk_tables(source, pilot$layout$columns, function(table) {
    input <- later_input(table, pilot, threads)
    result$rows <<- result$rows + nrow(input$y)
    if (input$n > 0) result$sums <<- sum_rows(input, spec, queries, result$sums)
  })
  result
}

# What the coordinator makes of them.

merge_shards <- function(states, labels) {
  fits <- lapply(states, `[[`, "fit")
  empty <- vapply(fits, is.null, TRUE)
  if (all(empty)) fail("None of the {.arg shards} has a usable row.")
  if (any(empty)) note("No usable row in {labels[empty]}.")
  fit <- merge_labelled(fits[!empty], labels[!empty])
  fit$tally$n_dropped <- fit$tally$n_dropped +
    sum(vapply(states[empty], function(state) state$dropped, 0))
  fit
}

refine_shards <- function(pilot, states, labels, round) {
  rows_of <- function(parts) vapply(parts, function(part) part$rows, 0)
  run <- run_static_remote(pilot, function(queries) {
    parts <- round(sum_shard, pilot[c("spec", "tally", "layout")], queries)
    changed <- rows_of(parts) != rows_of(states)
    if (any(changed)) {
      fail("{.arg read} returned other rows for {labels[changed]} than it did
            before, and the static method reads each shard many times.")
    }
    lapply(parts, `[[`, "sums")
  })
  new_condmedian(spec_like(pilot$spec, method = "static"), run, pilot$tally, pilot$layout)
}
