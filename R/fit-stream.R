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
#' @details
#' A bandwidth chosen from the first chunk shrinks as the number of rows \eqn{n} grows. The rate is
#' \eqn{n^{-1/4}}, or \eqn{n^{-1/(3 + p)}} with \eqn{p} numeric covariates.
#'
#' @section Checkpoints:
#' With `checkpoint`, the fit is saved after every chunk. To resume a run, repeat the call. A
#' checkpoint from other settings or other data is refused, and left as it is. The file stays after
#' the run ends.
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
#'   `degree`, `grid`, `step`, `na.action`, `control`, and a recursive `method`.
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
#' @export
condmedian_stream <- function(source, y, x, at = NULL, ..., weights = NULL,
                              checkpoint = NULL, progress = TRUE, cluster = NULL, time = NULL) {
  rlang::check_required(source)
  job <- new_job(y, x, list(weights = weights, cluster = cluster, time = time), at = at, ...)
  if (job$settings$method == "static") {
    fail(c("{.arg method} must be recursive, since a stream is read once.",
           i = "{.fn condmedian_shards} can read a source many times."))
  }
  if ((job$settings$control$passes %||% 1) > 1) {
    fail("{.arg passes} must be 1, since a stream is read once.")
  }
  job$settings$control$passes <- 1
  if (!is.null(checkpoint)) check_string(checkpoint, "checkpoint")
  check_flag(progress, "progress")

  state <- run_stream(source, job, checkpoint, progress)
  fit <- state$fit %||%
    fail("{.arg source} has no rows{if (state$dropped > 0) ' without missing
          values'} to fit.")
  fit$call <- without_data(match.call())
  report_dropped(fit$tally$n_dropped, state$rows, fit$layout$na_rule)
  warn_about_drift(state$drift, fit)
  warn_about_fit(warn_about_thin(fit))
}

# What to fit, and to which columns of each chunk.
new_job <- function(y, x, extras, ...) {
  rlang::check_required(y)
  rlang::check_required(x)
  job <- fit_options(...)
  job$settings$control$keep_data <- FALSE
  if (job$settings$control$se && !is.null(extras$time)) fail(time_needs_data)
  extras <- Map(function(column, arg) {
    if (inherits(column, "formula")) deparse1(formula_variable(column, arg)) else column
  }, extras, names(extras))
  x <- if (is_cyclic(x)) list(x) else x
  cycles <- Filter(is_cyclic, if (is.list(x)) x)
  columns <- list(y = y, x = if (is.list(x)) unlist(lapply(x, without_cycle)) else x)
  job$columns <- structure(
    Filter(Negate(is.null), c(columns, extras)), groups = named_groups(job$at, columns$x),
    periods = if (length(cycles) > 0) {
      rlang::set_names(lapply(cycles, attr, "period"), unlist(cycles))
    }
  )
  job
}

# The covariates that `at` gives as groups.
named_groups <- function(at, x) {
  is_group <- function(values) {
    is.factor(values) || (is.character(values) && is.null(guess_date_style(values)))
  }
  if (is.list(at)) {
    names(Filter(is_group, as.list(at)))
  } else if (is_group(at) && rlang::is_string(x)) {
    x
  }
}

# Returns the last state: the fit (NULL without usable rows) and the counts.
run_stream <- function(source, job, checkpoint = NULL, progress = FALSE) {
  columns <- source_columns(job$columns, source)
  saved <- if (!is.null(checkpoint) && file.exists(checkpoint)) read_checkpoint(checkpoint)
  groups <- Filter(function(entry) entry$type == "group" && !entry$logical, saved$fit$spec$schema)
  cursor <- open_source(source, column_request(columns, c(attr(columns, "groups"), names(groups))))
  on.exit(cursor$close())
  state <- list(chunks = 0, rows = 0, dropped = 0, columns = columns)
  if (!is.null(checkpoint)) {
    state <- with_progress(if (progress) "Resuming", resume(checkpoint, state, cursor, job))
  }
  with_progress(if (progress) "Reading", while (!is.null(piece <- cursor$take())) {
    state <- add_chunk(state, cursor$parse(piece), job)
    if (!is.null(checkpoint)) state <- save_checkpoint(checkpoint, state, cursor$bytes(piece))
    tick_rows(state$rows, cursor)
  })
  state
}

add_chunk <- function(state, chunk, job) {
  state$chunks <- state$chunks + 1
  if (nrow(chunk) == 0) {
    return(state)
  }
  rlang::try_fetch(
    fit_chunk(state, chunk, job),
    condmedian_error = function(error) {
      if (state$chunks == 1) return(rlang::zap())
      fail("Can't use chunk {state$chunks}, which starts at row
            {format_count(state$rows + 1)}.", parent = error)
    }
  )
}

fit_chunk <- function(state, chunk, job) {
  table <- select_table(chunk, state$columns)
  state$columns <- table$layout$columns
  state$rows <- state$rows + nrow(chunk)
  if (!is.null(state$fit)) {
    input <- later_input(table, state$fit)
    state$fit <- continue_fit(state$fit, input)
    state$drift <- track_drift(state$drift, input$x)
    return(state)
  }

  table <- settle_types(table)
  first <- if (!is.null(table)) first_input(table, job$at, job$settings)
  if (is.null(first) || count_observations(first$input) == 0) {
    state$dropped <- state$dropped +
      if (is.null(first)) nrow(chunk) else length(first$input$dropped)
    return(state)
  }
  fit <- fit_first(first, job$bandwidth, job$settings, more_rows = TRUE,
                   pooled = job[["pooled"]])
  fit$tally$n_dropped <- fit$tally$n_dropped + state$dropped
  chose_numbers <- is.character(job$bandwidth) || is.null(job$at)
  chose_groups <- length(first$at) < length(fit$spec$schema)
  if ((chose_numbers || chose_groups) && length(fit$spec$schema) > 0) {
    state$drift <- new_drift(first$input$x, chose_numbers, chose_groups)
  }
  state$fit <- fit
  state
}
