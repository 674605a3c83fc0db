# Checkpoints of format 1, which kept their identity by position and took digests from rlang.

# What it lacks is taken from the `current` identity.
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

# That release could take 64-bit integers for their bits, and "21" for the year 21.
format_1_misread <- function(fit) {
  if (is.null(fit)) {
    return(FALSE)
  }
  sizes <- abs(c(fit$tally$magnitude, fit$tally$ranges[2, ]))
  ends <- Filter(function(values) inherits(values, c("Date", "POSIXct")),
                 decode(fit$tally$ranges, fit$spec$schema))
  any(sizes > 0 & sizes < .Machine$double.xmin) ||
    any(vapply(ends, function(values) as.POSIXlt(values[2])$year + 1900 < 100, TRUE))
}
