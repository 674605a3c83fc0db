# The front end for shards on several workers.

#' Fit to shards of the data on several processes or machines
#'
#' Runs on the workers of the current [future::plan()]: local processes, an SSH
#' cluster, or a scheduler such as Slurm. Each worker reads its own shard, and
#' needs this package installed.
#'
#' `method = "averaged"` takes one round, and [merge_fits()] combines the
#' results. `method = "static"` goes on to rounds of partial sums, about eight
#' of them, and equals the answer in memory. Each round reads every shard again,
#' so `read` must return the same rows each time. Leaving `bandwidth` at
#' `"rule"` costs one more round, and one for each doubling that a target with
#' few rows needs.
#'
#' What travels back is a few curves for each target: running estimates and
#' sums, the row nearest to a static trial point, and, from a shard with hardly
#' any rows near a target, up to 64 of those rows.
#'
#' Each shard has its own stream of random numbers, which [set.seed()] repeats
#' under any plan. Workers get this package's options, and use no more threads
#' than [future::availableCores()] grants them. `read` must open its own
#' connections.
#'
#' @section When workers fail:
#' If a worker dies, or gives no answer within `timeout`, its shard is run again,
#' up to three times in all. A shard that takes ten times as long as any other, and
#' at least 30 seconds, is also given to a free worker, and the first answer counts.
#' Each shard is counted once, and the result is the same as without the failure.
#' If no usable worker is left, the plan is started again.
#'
#' An error in `read`, or in the data, is not retried. Whatever shard fails in the
#' end is named in an error: none is ever left out. A worker that was lost may
#' stay so until you set the plan again.
#'
#' @param shards Vector or list with an element for each shard, such as file
#'   names. Its names, if any, are used in errors.
#' @param read Function that takes one shard, runs on the worker, and returns a
#'   data frame or a source as for [condmedian_stream()].
#' @param at Covariate values to estimate at, as in [condmedian()]. It is required
#'   if there is a covariate, and must list the groups if a shard may lack one.
#' @param bandwidth Positive number for each numeric covariate, or `"rule"`.
#' @param ... Further arguments of [condmedian()]: `kernel`, `degree`, `grid`,
#'   `step`, `na.action`, `control`, and `method` (`"averaged"` or `"static"`).
#' @param weights,cluster,time Name or position of a column that serves as in
#'   [condmedian()], or `NULL`. Shards are not cross-validated, so `time` changes
#'   nothing: for standard errors, give long stretches of it as `cluster`.
#' @param readable `NULL` if every worker can read every shard. Otherwise a function
#'   that takes one shard, runs on the worker, and says whether it can be read
#'   there, such as [file.exists()]. Each worker then does all the shards that it
#'   has, so give each machine one worker.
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
  check_installed("future", "`condmedian_shards()`")
  check_shards(shards, read)
  if (!is.null(readable) && !is.function(readable)) fail_type("readable", "a function", readable)
  if (!identical(timeout, Inf)) check_number(timeout, "timeout", "a positive number", timeout > 0)
  if (missing(at)) at <- NULL
  if (is.null(at) && !is.null(x)) {
    fail("{.arg at} must be given, since no one shard knows the quantiles.")
  }
  job <- new_job(y, x, list(weights = weights, cluster = cluster, time = time), at = at,
                 bandwidth = bandwidth, ...)
  settings <- job$settings
  check_shard_job(job)
  labels <- shard_labels(shards)
  workers <- new_workers(shards, labels, read, settings$control$threads, readable, timeout)
  on.exit(workers$finish())
  round <- workers$round

  if (is.character(bandwidth)) {
    job$bandwidth <- pooled_rule(round(sketch_shard, job), settings)
  }
  if (settings$method == "static") {
    job$settings[c("method", "step")] <- list("averaged", step_auto())
    job$settings$control[c("starts", "passes")] <- list(1, 1)
  }
  merged <- fit_shards(round, job, labels, widens = is.character(bandwidth))
  states <- merged$states
  fit <- merged$fit
  fit$spec$control$threads <- settings$control$threads
  if (is.character(bandwidth)) fit$spec$smoothing[c("how", "widens")] <- list("rule", TRUE)
  if (settings$method == "static") fit <- refine_shards(fit, states, labels, round)
  fit$call <- without_data(match.call())
  rows <- sum(vapply(states, function(state) state$rows, 0))
  report_dropped(fit$tally$n_dropped, rows, fit$layout$na_rule)
  warn_about_fit(fit)
}

# No shard knows whether a window is sparse, so the rule of thumb is doubled there, a round at a
# time.
most_shard_leverage <- 0.35 # by the loose bound of is_thin(): eight effective rows
most_widenings <- 6

# The averaged fit, and each shard's last state.
fit_shards <- function(round, job, labels, widens) {
  for (attempt in seq_len(most_widenings + 1)) {
    states <- round(fit_shard, job)
    fit <- merge_shards(states, labels)
    thin <- widens & is_thin(fit, most_shard_leverage)
    if (!any(thin)) break
    job$widening <- rlang::set_names(fit$widening * 2^thin, target_keys(fit$spec))
  }
  empty <- vapply(states, function(state) is.null(state$fit), TRUE)
  if (any(empty)) note("No usable row in {labels[empty]}.")
  list(fit = fit, states = states)
}

check_shards <- function(shards, read) {
  is_vector <- is.list(shards) || is.atomic(shards) || is.expression(shards)
  if (!is_vector || is.data.frame(shards) || length(shards) == 0) {
    fail_type("shards", "a vector or list with an element for each shard", shards)
  }
  if (!is.function(read)) fail_type("read", "a function", read)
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

shard_labels <- function(shards) {
  labels <- rlang::names2(shards)
  if (is.atomic(shards)) {
    labels <- ifelse(labels == "", as.character(shards), labels)
  }
  numbers <- as.character(seq_along(shards))
  paste0("shard ", numbers,
         ifelse(labels == "" | labels == numbers, "", paste0(" (", labels, ")")))
}

# The tasks that run on a worker.

fit_shard <- function(source, threads, job) {
  job$settings$control$threads <- threads
  suppressWarnings(run_stream(source, job), classes = "condmedian_warning")
}

sketch_size <- 100 # quantiles: the rule of thumb needs two digits

# Percentiles of each chunk's numeric covariates, and the rows they stand for.
sketch_shard <- function(source, threads, job) {
  sketches <- list()
  walk_tables(source, job$columns, function(table) {
    table <- settle_types(table) %||% return()
    first <- first_input(table, NULL, job$settings)
    x <- first$input$x[, is_smooth(first$schema), drop = FALSE]
    if (length(x) == 0) return()
    values <- apply(x, 2, stats::quantile, stats::ppoints(sketch_size), names = FALSE,
                    type = if (any(cycle_lengths(first$schema) > 0)) 1 else 7)
    sketches[[length(sketches) + 1]] <<- list(values = values, n = nrow(x),
                                              schema = first$schema[is_smooth(first$schema)])
  })
  sketches
}

sum_shard <- function(source, threads, pilot, queries) {
  pilot$spec$control$threads <- threads
  result <- list(sums = list(), rows = 0)
  walk_tables(source, pilot$layout$columns, function(table) {
    input <- later_input(table, pilot)
    result$rows <<- result$rows + nrow(input$y)
    if (input$n > 0) result$sums <<- sum_rows(input, pilot$spec, queries, result$sums)
  })
  result
}

# What the coordinator makes of them.

pooled_rule <- function(sketches, settings) {
  sketches <- unlist(sketches, recursive = FALSE)
  if (length(sketches) == 0) {
    return(1)
  }
  values <- do.call(rbind, lapply(sketches, `[[`, "values"))
  sizes <- vapply(sketches, function(sketch) as.double(sketch$n), 0)
  weights <- rep(sizes, each = sketch_size)
  pooled <- apply(values, 2, function(column) {
    sorted <- order(column)
    shares <- cumsum(weights[sorted]) / sum(weights)
    column[sorted][findInterval(stats::ppoints(10 * sketch_size), shares) + 1]
  })
  rule_bandwidth(unroll(pooled, sketches[[1]]$schema), rep(TRUE, ncol(pooled)), settings$kernel,
                 n = sum(sizes))
}

merge_shards <- function(states, labels) {
  fits <- lapply(states, `[[`, "fit")
  empty <- vapply(fits, is.null, TRUE)
  if (all(empty)) fail("None of the {.arg shards} has a usable row.")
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
