# Saving and resuming the state of a stream. Besides what run_stream() keeps, a
# saved state has the `job` and the source's `identity`, and a `digest` of all
# the chunks that it has counted.

# Returns the saved state with the cursor just past its chunks, or the fresh one
# if there is no checkpoint yet.
resume <- function(path, fresh, cursor, job) {
  job$settings$control$threads <- NULL
  fresh$job <- job
  fresh$identity <- cursor$identity
  if (!file.exists(path)) {
    if (file.access(dirname(path), 2) != 0) {
      fail("Can't write {.arg checkpoint} in the folder {.file {dirname(path)}}.")
    }
    return(fresh)
  }
  saved <- read_checkpoint(path)
  refuse <- function(what) {
    fail(c("The {.arg checkpoint} {.file {path}} comes from {what}.",
           i = "Delete it to start again, or name another file."))
  }
  if (!isTRUE(all.equal(saved$job, job, tolerance = 0))) {
    refuse("other settings")
  }
  if (!identical(saved$identity, fresh$identity)) {
    refuse("another file or query, or other options for reading it")
  }
  digest <- NULL
  for (chunk in seq_len(saved$chunks)) {
    piece <- cursor$take() %||% refuse("a longer source")
    digest <- rlang::hash(c(digest, cursor$digest(piece)))
  }
  if (!identical(digest, saved$digest)) {
    refuse("other data than this source holds")
  }
  saved
}

read_checkpoint <- function(path) {
  saved <- tryCatch(suppressWarnings(readRDS(path)), error = function(e) NULL)
  if (!inherits(saved, "condmedian_checkpoint")) {
    fail("{.arg checkpoint} names {.file {path}}, which exists and is not a
          checkpoint. It has been left as it is.")
  }
  if (!is.null(saved$fit)) {
    saved$fit <- as_current_format(saved$fit, "checkpoint")
  }
  unclass(saved)
}

save_checkpoint <- function(path, state, digest) {
  state$digest <- rlang::hash(c(state$digest, digest))
  # A rename within one folder is atomic.
  partial <- paste0(path, ".partial")
  on.exit(unlink(partial))
  saveRDS(structure(state, class = "condmedian_checkpoint"), partial,
          compress = FALSE)
  if (!file.rename(partial, path)) {
    fail("Can't replace the {.arg checkpoint} {.file {path}}.")
  }
  state
}
