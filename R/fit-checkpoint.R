# Saves and resumes the state of a stream. Besides that state, a checkpoint has its
# `format_version`, the `settings`, the source's `identity`, and a `digest`: the CRC-32 of the
# chunks that it counts.

# NULL if there is none yet. Its `format_version` stays the one that it was saved in, since that
# says how its identity and its digest were made.
read_checkpoint <- function(path) {
  if (!file.exists(path)) {
    if (file.access(dirname(path), 2) != 0) {
      fail("Can't write {.arg checkpoint} in the folder {.file {dirname(path)}}.")
    }
    return(NULL)
  }
  saved <- tryCatch(suppressWarnings(readRDS(path)), error = function(e) NULL)
  if (!inherits(saved, "condmedian_checkpoint")) {
    fail("{.arg checkpoint} names {.file {path}}, which exists and is not a
          checkpoint. It has been left as it is.")
  }
  saved <- unclass(saved)
  saved$format_version <- saved[["format_version"]] %||% 1
  check_format_version(saved$format_version, "checkpoint")
  if (!is.null(saved[["fit"]])) saved$fit <- as_current_format(saved$fit, "checkpoint")
  migrate(saved, "checkpoint", saved$format_version)
}

# Moves the cursor past the chunks that are `saved`, and returns their digest. Refuses a checkpoint
# of another run.
resume <- function(saved, path, settings, cursor) {
  refuse <- function(what) {
    fail(c("The {.arg checkpoint} {.file {path}} comes from {what}.",
           i = "Delete it to start again, or name another file."))
  }
  format_1 <- saved$format_version == 1
  if (format_1 && format_1_misread(saved$fit)) refuse("a run that misread integers or years")
  if (!same_entries(chosen_settings(saved$settings), chosen_settings(settings))) {
    refuse("other settings")
  }
  if (!same_entries(saved_identity(saved, cursor$identity), cursor$identity)) {
    refuse("another file or query, or other options for reading it")
  }
  found <- skip_chunks(cursor, saved$chunks, format_1) %||% refuse("a longer source")
  if (!has_saved_digest(found, saved, cursor)) refuse("other data than this source holds")
  found$digest
}

# The `digest` of so many chunks, their `rows` if they are tables, and for `format_1` the `hash`
# that it used instead. NULL if the source has fewer.
skip_chunks <- function(cursor, count, format_1) {
  found <- list(digest = 0, rows = 0)
  for (chunk in seq_len(count)) {
    piece <- cursor$take()
    if (is.null(piece)) {
      return(NULL)
    }
    found$digest <- checksum(cursor$bytes(piece), found$digest)
    found$rows <- found$rows + NROW(piece)
    if (format_1) found$hash <- format_1_digest(found$hash, piece)
    tick(chunk / count)
  }
  found
}

# The settings that differ from the defaults, as one flat list. One that a release did not have was
# at its default. The number of threads changes no result.
chosen_settings <- function(settings) {
  flatten <- function(settings) {
    smoother <- unclass(settings$smoother)
    control <- unclass(smoother$control)
    c(settings[c("at", "na_rule", "columns", "periods")], grid = list(as_grid(settings$grid)),
      pilot = list(settings$pilot$curves), smoother = smoother[names(smoother) != "control"],
      control = control[names(control) != "threads"])
  }
  chosen <- flatten(settings)
  chosen[!mapply(identical, chosen, flatten(new_settings())[names(chosen)])]
}

# An entry that is NULL is as good as absent.
same_entries <- function(a, b) {
  names <- union(names(a), names(b))
  all(vapply(names, function(name) isTRUE(all.equal(a[[name]], b[[name]], tolerance = 0)), TRUE))
}

# The last checkpoint is replaced only by one that is on the disk and reads back whole.
save_checkpoint <- function(path, state, settings, identity, digest) {
  saved <- c(state, list(format_version = format_version, settings = settings, identity = identity,
                         digest = digest))
  bytes <- serialize(structure(saved, class = "condmedian_checkpoint"), NULL)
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
}
