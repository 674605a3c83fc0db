# How checkpoints of earlier formats told their source from another.

# The identity of a checkpoint's source, in today's form. What it lacks is taken from the `current`.
saved_identity <- function(saved, current) {
  identity <- saved$identity
  if (saved$format_version == 1) {
    return(format_1_identity(identity, current))
  }
  # In format 2, text with offsets was cut by the clock of UTC unasked.
  unasked <- is_format_2_pivot(saved) && is.null(identity$pivot$tz)
  if (unasked && identical(current$pivot$tz, "UTC")) identity$pivot$tz <- "UTC"
  identity
}

# `found` is from skip_chunks().
has_saved_digest <- function(found, saved, cursor) {
  if (saved$format_version == 1) {
    return(same_format_1_digest(found$hash, saved$digest))
  }
  found$digest == saved$digest ||
    (is_format_2_pivot(saved) && continues_earlier_pivot(cursor, found$rows, saved$rows))
}

is_format_2_pivot <- function(saved) saved$format_version == 2 && !is.null(saved$identity$pivot)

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

# Format 1 kept its identity by position.
format_1_identity <- function(identity, current) {
  if (length(identity) == 2) names(identity) <- c("statement", "rows")
  if (length(identity) != 4) {
    return(identity)
  }
  dialect <- identity[[4]]
  c(list(size = identity[[1]], rows = identity[[3]], codes = dialect[[8]]),
    dialect[c("sep", "dec", "names", "before", "date_format", "encoding")],
    current[c("tail", "given_types")])
}

# It took its digests from rlang.
format_1_digest <- function(digest, piece) {
  hash <- if (is.data.frame(piece)) {
    rlang::hash(lapply(piece, function(column) c(as.vector(column), NULL)))
  } else {
    rlang::hash_file(piece$file)
  }
  rlang::hash(c(digest, hash))
}

# rlang may change its hash. A mismatch proves other data only while a known value is unchanged.
same_format_1_digest <- function(digest, saved) {
  if (identical(digest, saved)) {
    return(TRUE)
  }
  if (rlang_hash_unchanged()) {
    return(FALSE)
  }
  caution(c("The rows that the {.arg checkpoint} has counted can't be compared with this source's,
             because rlang has changed the hash that it was saved with.",
            i = "The fit is right if the source is the same as before."))
  TRUE
}

rlang_hash_unchanged <- function() {
  rlang::hash(list(a = 1, b = "c")) == "097453cf1b77cc6c90e6073bc3bd05ce"
}

# Whether a fit shows that release's misreadings: 64-bit integers as their bits, or "21" as the year
# 21.
format_1_misread <- function(fit) {
  if (is.null(fit)) {
    return(FALSE)
  }
  sizes <- abs(c(fit$tally$magnitude, fit$tally$ranges[2, ]))
  ends <- Filter(function(values) inherits(values, c("Date", "POSIXct")),
                 decode(fit$tally$ranges, fit$layout$schema))
  any(sizes > 0 & sizes < .Machine$double.xmin) ||
    any(vapply(ends, function(values) as.POSIXlt(values[2])$year + 1900 < 100, TRUE))
}
