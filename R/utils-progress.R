# One progress bar for whatever is slow. It is made only once the work has lasted, since making one
# takes longer than many whole fits.

progress <- new.env(parent = emptyenv())

# Shows `task` while `code` runs. Within another task it only renames the bar, and NULL hides it.
with_progress <- function(task, code) {
  outer <- progress$task
  progress$task <- task %||% NA
  if (is.null(outer)) progress$since <- NULL else if (is.na(outer)) progress$task <- NA
  on.exit({
    progress$task <- outer
    if (is.null(outer) && !is.null(progress$bar)) {
      cli::cli_progress_done(progress$bar)
      progress$bar <- NULL
    }
  })
  code
}

# Updates the bar, and is called often by R and by the core. `done` is the finished share of the
# task, if that is known.
tick <- function(done = NULL) {
  if (!is.character(progress$task)) {
    return(invisible())
  }
  now <- proc.time()[[3]]
  progress$since <- progress$since %||% now
  elapsed <- now - progress$since
  if (elapsed < getOption("cli.progress_show_after", 2)) {
    return(invisible())
  }
  status <- paste(progress$task, bar_of(done), paste0(round(elapsed), "s"))
  if (is.null(progress$bar)) {
    progress$bar <- cli::cli_progress_bar(format = "{cli::pb_spin} {cli::pb_status}",
                                          .auto_close = FALSE, current = FALSE)
    progress$shown <- NULL
  }
  # In a log each update is a new line, so there is one every five seconds.
  stamp <- if (cli::is_dynamic_tty()) status else elapsed %/% 5
  if (!identical(stamp, progress$shown) || isTRUE(getOption("cli.progress_show_after") == 0)) {
    cli::cli_progress_update(id = progress$bar, status = status, force = TRUE)
  }
  progress$shown <- stamp
}

bar_of <- function(share) {
  if (is.null(share)) {
    return("")
  }
  done <- round(20 * share)
  paste0("[", strrep("=", done), strrep(" ", 20 - done), "] ",
         round(100 * share), "%")
}
