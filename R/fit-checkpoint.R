# Saving and resuming the state of a stream. Besides what run_stream() keeps, a saved state has its
# `format_version`, the `job`, the source's `identity`, and a `digest`: the CRC-32 of all the chunks
# that it has counted.

# Returns the saved state with the cursor just past its chunks, or the fresh one
# if there is no checkpoint yet.
resume <- function(path, fresh, cursor, job) {
  fresh[c("format_version", "job", "identity", "digest")] <-
    list(format_version, job, cursor$identity, 0)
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
  old <- is.null(saved$format_version)
  if (old && format_1_misread(saved$fit)) refuse("a run that misread integers or years")
  if (!same_entries(chosen_settings(saved$job), chosen_settings(job))) refuse("other settings")
  identity <- if (old) format_1_identity(saved$identity, cursor$identity) else saved$identity
  earlier_pivot <- isTRUE(saved$format_version == 2) && !is.null(identity$pivot)
  if (earlier_pivot) identity$pivot <- earlier_arguments(identity$pivot, cursor$identity$pivot)
  if (!same_entries(identity, cursor$identity)) {
    refuse("another file or query, or other options for reading it")
  }
  found <- skip_chunks(cursor, saved$chunks, old) %||% refuse("a longer source")
  fresh$digest <- found$digest
  same <- if (old) same_format_1_digest(found$hash, saved$digest) else found$digest == saved$digest
  if (!same && earlier_pivot) same <- continues_earlier_pivot(cursor, found$rows, saved$rows)
  if (!same) refuse("other data than this source holds")
  renewed <- c("format_version", "job", "identity", "digest")
  saved[renewed] <- fresh[renewed]
  attributes(saved$columns) <- utils::modifyList(attributes(job$columns), attributes(saved$columns))
  # A later release may read more kinds of text, but what began as groups goes on as groups.
  schema <- saved$fit$spec$schema
  groups <- Filter(function(entry) entry$type == "group" && !entry$logical, schema)
  attr(saved$columns, "groups") <- union(attr(saved$columns, "groups"), names(groups))
  saved
}

# The `digest` of so many chunks, their `hash` for an `old` checkpoint, and their `rows` if they are
# tables. NULL if the source has fewer.
skip_chunks <- function(cursor, count, old) {
  found <- list(digest = 0, rows = 0)
  for (chunk in seq_len(count)) {
    piece <- cursor$take()
    if (is.null(piece)) {
      return(NULL)
    }
    found$digest <- checksum(cursor$bytes(piece), found$digest)
    found$rows <- found$rows + NROW(piece)
    if (old) found$hash <- format_1_digest(found$hash, piece)
    tick(chunk / count)
  }
  found
}

# At the time of format 2, text with offsets was cut by the clock of UTC unasked.
earlier_arguments <- function(saved, given) {
  if (is.null(saved$tz) && identical(given$tz, "UTC")) saved$tz <- "UTC"
  saved
}

# The digest is of the curves, which pivot_curves() left with more gaps at the time of format 2.
continues_earlier_pivot <- function(cursor, rows, saved_rows) {
  if (isTRUE(cursor$ledger$offsets > 0)) {
    fail(c("The {.arg checkpoint} comes from a run that cut its periods by the clock of UTC.",
           i = "To continue it, give {.fn pivot_curves} {.code tz = \"UTC\"}."))
  }
  if (rows == saved_rows) {
    caution("The {.arg checkpoint} has other curves than {.fn pivot_curves} now makes, but as many.
             It is continued, and the result is right only if the readings are the same.")
  }
  rows == saved_rows
}

# The settings that differ from the defaults. One that a release did not have was at its default.
chosen_settings <- function(job) {
  flatten <- function(job) {
    settings <- job$settings
    settings$control$threads <- NULL
    settings["grid"] <- list(as_grid(settings$grid))
    c(job[c("at", "bandwidth")], columns = list(lapply(job$columns, identity)),
      periods = attr(job$columns, "periods"),
      settings[names(settings) != "control"], control = unclass(settings$control))
  }
  settings <- flatten(job)
  defaults <- flatten(fit_options())
  settings[!mapply(identical, settings, defaults[names(settings)])]
}

# An entry that is NULL is as good as absent.
same_entries <- function(a, b) {
  names <- union(names(a), names(b))
  all(vapply(names, function(name) isTRUE(all.equal(a[[name]], b[[name]], tolerance = 0)), TRUE))
}

read_checkpoint <- function(path) {
  saved <- tryCatch(suppressWarnings(readRDS(path)), error = function(e) NULL)
  if (!inherits(saved, "condmedian_checkpoint")) {
    fail("{.arg checkpoint} names {.file {path}}, which exists and is not a
          checkpoint. It has been left as it is.")
  }
  check_format_version(saved$format_version %||% 1, "checkpoint")
  if (!is.null(saved$fit)) saved$fit <- as_current_format(saved$fit, "checkpoint")
  unclass(saved)
}

# The last checkpoint is replaced only by one that is on the disk and reads back whole.
save_checkpoint <- function(path, state, chunk_bytes) {
  state$digest <- checksum(chunk_bytes, state$digest)
  bytes <- serialize(structure(state, class = "condmedian_checkpoint"), NULL)
  partial <- paste0(path, ".partial")
  on.exit(unlink(path.expand(partial), expand = FALSE))
  problem <- write_bytes(partial, bytes)
  if (problem == "" && !identical(readBin(partial, "raw", length(bytes) + 1), bytes)) {
    problem <- "it reads back differently"
  }
  if (problem == "" && file.exists(path)) Sys.chmod(partial, file.mode(path), use_umask = FALSE)
  # A rename within one folder is atomic.
  if (problem == "" && !suppressWarnings(file.rename(partial, path))) {
    problem <- "it can't be renamed"
  }
  if (problem != "") {
    fail(c("Can't write the {.arg checkpoint} {.file {path}}: {problem}.",
           i = "Any earlier checkpoint is intact. Repeat the call to resume from it."))
  }
  state
}
