# The front end for a source that is read once.

#' Fit to data that do not fit in memory
#'
#' @description
#' Reads a source one chunk at a time and passes over each row once. Memory
#' depends on the size of a chunk, not on the number of rows.
#'
#' If you do not give `at` and `bandwidth`, they are chosen from the first chunk. Give them yourself
#' if that chunk is unrepresentative, as in a file sorted by `x`. A warning says so if later rows
#' show that it was.
#'
#' The order of the rows can matter, because they are mixed only within a chunk. If the curves at
#' the same `x` drift through the source, the fit follows the drift. It is then not an exact summary
#' of all the rows.
#'
#' For standard errors, pass `control = condmedian_control(se = TRUE)`. [condmedian_control()] gives
#' the cost in memory.
#'
#' A kernel's stream does not [fill gaps][condmedian], so under `na.pass` they must be completely
#' random.
#'
#' @section With a pilot:
#' A `pilot` is a fit to a sample of the rows, such as one from [sample_rows()]. It takes the place
#' of `y`, `x` and `at`, so the order of the source decides nothing. Its own rows do not count.
#'
#' The source must have the variables of the pilot's formula or, without one, its columns by name.
#' That includes those of any `weights`, `cluster` and `time`; to read them from other columns, give
#' their names.
#'
#' * A kernel gives its targets, bandwidths, `kernel` and `degree`.
#' * A spline gives its features, and the result is a spline of all the rows. It is the only way to
#'   stream one: see [condmedian-spline] for what that can and cannot do.
#'
#' @details
#' A bandwidth chosen from the first chunk shrinks as the number of rows \eqn{n} grows. The rate is
#' \eqn{n^{-1/4}}, or \eqn{n^{-1/(3 + p)}} with \eqn{p} numeric covariates.
#'
#' @section Checkpoints:
#' With `checkpoint`, the fit is saved after every chunk. To resume a run, repeat the call. A
#' checkpoint from other settings or other data is refused, and left as it is. The file stays after
#' the run ends. A `pilot` must be the same fit, so save it or give [sample_rows()] a `seed`.
#'
#' On resuming, the source is read from its start, so a function must start again too. Chunks that
#' were already counted are compared with a checksum and skipped. Those of a CSV file are not parsed
#' again.
#'
#' Each save writes a new file, checks it and renames it. So a run that is killed, or fills the
#' disk, leaves a whole checkpoint.
#'
#' @param source [csv_chunks()], [dbi_chunks()], a data frame, or a function without arguments
#'   that returns the next data frame, and `NULL` at the end. [pivot_curves()]
#'   makes one from a source with a row for each reading.
#' @param y,x Names or positions of the columns that hold the curves and the covariates. Names need
#'   not match the source's letter case. `x` may be `NULL`, or a list in which some names are marked
#'   by [cyclic()].
#'
#'   A text covariate is read as dates if the first chunk's values look like dates, and otherwise as
#'   groups. To make any covariate a group, give it as a factor in `at`.
#' @param weights,cluster,time Name or position of a column that serves as in
#'   [condmedian()], or `NULL`. `time` only guides the choice of bandwidth: for
#'   standard errors, give long blocks of time, such as months, as `cluster`.
#' @param ... Further arguments of [condmedian()]: `bandwidth`, `kernel`,
#'   `degree`, `grid`, `step`, `na.action`, `control`, and a recursive `method`. A `pilot` decides
#'   the first four, and the default of `na.action`.
#' @param pilot A fit from [condmedian()] that gives the variables and the smoother, or `NULL`.
#' @param checkpoint String: a file to save progress in and resume from, or
#'   `NULL`.
#' @param progress Logical. Whether to show a progress bar in long runs.
#' @inheritParams condmedian
#' @returns A fit without data, which [partial_fit()] can continue.
#' @seealso `vignette("large-data")`
#' @examples
#' set.seed(1)
#' left <- 10
#' chunks <- function() {
#'   if (left == 0) return(NULL)
#'   left <<- left - 1
#'   sim <- simulate_brownian(2000, d = 24)
#'   data.frame(x = sim$x, sim$y)
#' }
#' condmedian_stream(chunks, y = 2:25, x = "x")
#'
#' pilot <- condmedian(rentals ~ temperature + humidity + working_day,
#'                     sample_rows(bikes, 300, seed = 1), smoother = "spline")
#' condmedian_stream(bikes, pilot = pilot)
#' @export
condmedian_stream <- function(source, y, x, at = NULL, ..., weights = NULL,
                              checkpoint = NULL, progress = TRUE, cluster = NULL, time = NULL,
                              pilot = NULL) {
  rlang::check_required(source)
  call <- without_data(match.call())
  settings <- source_settings(y, x, list(weights = weights, cluster = cluster, time = time), pilot,
                              names(call), at = at, ...)
  settings <- with_fields(settings, smoother = for_stream(settings$smoother))
  if (!is.null(checkpoint)) check_string(checkpoint, "checkpoint")
  check_flag(progress, "progress")

  state <- run_stream(source, settings, checkpoint, progress)
  fit <- state$fit %||%
    fail("{.arg source} has no rows{if (state$dropped > 0) ' without missing
          values'} to fit.")
  report_dropped(fit$tally$n_dropped, state$rows, fit$layout$na_rule)
  warn_about_drift(state$drift, fit$layout$schema)
  finish_source(fit, settings, call, in_parts = TRUE)
}

# The *state* of a stream: how many `chunks` and `rows` it has read, and `dropped` before its `fit`
# began; its `columns`, by name once it has read any; and its `drift`: see new_drift().
new_state <- function(columns) {
  list(chunks = 0, rows = 0, dropped = 0, columns = columns, fit = NULL, drift = NULL)
}

# Returns the last state, whose fit is NULL if no row was usable.
run_stream <- function(source, settings, checkpoint = NULL, progress = FALSE) {
  pilot <- settings$pilot
  state <- new_state(if (is.null(pilot)) source_columns(settings$columns, source))
  saved <- if (!is.null(checkpoint)) read_checkpoint(checkpoint)
  # A later release may read more kinds of text, but what began as groups goes on as groups.
  groups <- c(named_groups(settings$at, state$columns$x),
              group_names(saved$fit$layout$schema))
  cursor <- open_source(source, if (is.null(pilot)) {
    column_request(state$columns, groups)
  } else {
    layout_request(pilot$layout)
  })
  on.exit(cursor$close())
  digest <- 0
  if (!is.null(saved)) {
    digest <- with_progress(if (progress) "Resuming", resume(saved, checkpoint, settings, cursor))
    state <- saved[names(state)]
  }
  with_progress(if (progress) "Reading", while (!is.null(piece <- cursor$take())) {
    state <- add_chunk(state, cursor$parse(piece), settings)
    if (!is.null(checkpoint)) {
      digest <- checksum(cursor$bytes(piece), digest)
      save_checkpoint(checkpoint, state, settings, cursor$identity, digest)
    }
    tick_rows(state$rows, cursor)
  })
  state
}

add_chunk <- function(state, chunk, settings) {
  state$chunks <- state$chunks + 1
  if (nrow(chunk) == 0) {
    return(state)
  }
  rlang::try_fetch(
    fit_chunk(state, chunk, settings),
    condmedian_error = function(error) {
      if (state$chunks == 1) return(rlang::zap())
      fail("Can't use chunk {state$chunks}, which starts at row
            {format_count(state$rows + 1)}.", parent = error)
    }
  )
}

fit_chunk <- function(state, chunk, settings) {
  pilot <- settings$pilot
  frame <- if (is.null(pilot)) {
    select_frame(chunk, state$columns)
  } else {
    frame_in(chunk, pilot$layout, arg = "source")
  }
  state <- with_fields(state, columns = frame$layout$columns, rows = state$rows + nrow(chunk))
  fit <- state$fit
  if (!is.null(fit)) {
    input <- later_input(frame, fit$layout, fit$tally, threads_of(fit))
    return(with_fields(state, fit = add_rows(fit, input), drift = track_drift(state$drift, input)))
  }

  if (!is.null(pilot)) check_row_by_row(chunk, pilot$layout)
  first <- first_rows(frame, settings)
  if (is.null(first) || count_observations(first$input) == 0) {
    dropped <- if (is.null(first)) nrow(chunk) else length(first$input$dropped)
    return(with_fields(state, dropped = state$dropped + dropped))
  }
  fit <- with_dropped(start_fit(first, settings$smoother, pilot$targets), state$dropped)
  if (!is.null(pilot)) {
    return(with_fields(state, fit = fit))
  }
  chose_numbers <- is.null(settings$at) || describe_smoother(fit)$tuned
  chose_groups <- length(first$at) < ncol(fit$targets)
  watched <- (chose_numbers || chose_groups) && ncol(fit$targets) > 0
  with_fields(state, fit = fit,
              drift = if (watched) new_drift(first$input$x, chose_numbers, chose_groups))
}

# As read_first(), or NULL if the frame does not yet show its types.
first_rows <- function(frame, settings) {
  pilot <- settings$pilot
  if (!is.null(pilot)) {
    return(list(input = later_input(frame, pilot$layout, pilot$tally,
                                    settings$smoother$control$threads), layout = pilot$layout))
  }
  frame <- settle_types(frame, settings$at, settings$periods)
  if (!is.null(frame)) read_first(frame, settings)
}

drift_probs <- c(0.02, 1:4 / 5, 0.98) # quintiles, and tails that catch a sorted source
drift_harmless <- 0.2 # a total variation distance that hardly changes the choices
drift_certain <- 0.75 # and one that is not chance, however few the rows

# The *drift* tells whether the first chunk, which chose the targets or the bandwidth, was
# unrepresentative. It counts how later rows fall among that chunk's quantiles, and how many are in
# groups that it lacked.
new_drift <- function(x, chose_numbers, chose_groups) {
  breaks <- apply(x, 2, stats::quantile, drift_probs, names = FALSE)
  list(breaks = breaks, first = bin_counts(x, breaks), later = 0, unknown = 0,
       chose_numbers = chose_numbers, chose_groups = chose_groups)
}

bin_counts <- function(x, breaks) {
  vapply(seq_len(ncol(x)), function(j) {
    as.double(tabulate(findInterval(x[, j], breaks[, j]) + 1, nrow(breaks) + 1))
  }, numeric(nrow(breaks) + 1))
}

track_drift <- function(drift, input) {
  if (is.null(drift)) {
    return(NULL)
  }
  drift$later <- drift$later + bin_counts(input$x, drift$breaks)
  drift$unknown <- drift$unknown + colSums(input$x == 0)
  drift
}

warn_about_drift <- function(drift, schema) {
  if (sum(drift$later) == 0) {
    return(invisible())
  }
  sizes <- c(sum(drift$first[, 1]), sum(drift$later[, 1]))
  # The total variation distance, against what chance alone would give.
  apart <- colSums(abs(drift$first / sizes[1] - drift$later / sizes[2])) / 2
  chance <- 1.5 * sqrt(sum(1 / sizes))
  shifted <- apart > min(drift_harmless + chance, drift_certain) & sizes[2] > 10
  odd <- ifelse(is_smooth(schema), drift$chose_numbers & shifted,
                drift$chose_groups & drift$unknown > 0)
  if (drift$chose_numbers && sizes[1] < fewest_to_choose && sizes[2] > sizes[1]) {
    caution(c("Targets or bandwidth came from a first chunk of only {sizes[1]} usable row{?s}.",
              i = "Give {.arg at} and {.arg bandwidth}, or read more rows at a time."))
  } else if (any(odd)) {
    caution(c(
      "The first chunk was unrepresentative: later rows have other values of
       {.field {names(schema)[odd]}}, as in a source sorted by {?it/them}.",
      i = "Targets or bandwidth came from that chunk. Give {.arg at} and
           {.arg bandwidth}, or shuffle the rows."
    ))
  }
}
