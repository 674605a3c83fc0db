# Errors, warnings and messages, in cli's markup; and the two helpers that all else uses.

# Base R has this only from 4.4.
`%||%` <- function(x, y) if (is.null(x)) y else x

# A *record* is a list whose fields one constructor names. This gives a copy of one with other
# values in some of them. Unlike `$<-`, it keeps a field that becomes NULL, and adds none.
with_fields <- function(.record, ...) {
  changes <- list(...)
  count <- length(.record)
  .record[names(changes)] <- changes
  if (length(.record) > count) stop("The record has no such field.")
  .record
}

fail <- function(message, ..., .envir = parent.frame()) {
  cli::cli_abort(message, ..., class = "condmedian_error", call = NULL,
                 .envir = .envir)
}

caution <- function(message, .envir = parent.frame()) {
  tell(cli::cli_warn, message, "condmedian_warning", .envir)
}

note <- function(message, .envir = parent.frame()) {
  tell(cli::cli_inform, message, "condmedian_message", .envir)
}

# The message `templates` that once_each() has already given. They are skipped before formatting,
# which takes as long as parsing 10,000 rows.
heard <- new.env(parent = emptyenv())

tell <- function(signal, message, class, .envir) {
  if (!message[1] %in% heard$templates) {
    signal(message, class = class, template = message[1], .envir = .envir)
  }
}

# Evaluates `code` without this package's own warnings and messages.
quietly <- function(code) {
  withCallingHandlers(
    code,
    condmedian_warning = function(w) invokeRestart("muffleWarning"),
    condmedian_message = function(m) invokeRestart("muffleMessage")
  )
}

# Evaluates `code`, in which each of this package's warnings and messages is given only once,
# whatever values it would name later.
once_each <- function(code) {
  rlang::local_bindings(templates = heard$templates, .env = heard)
  hear <- function(condition) heard$templates <- c(heard$templates, condition$template)
  withCallingHandlers(code, condmedian_warning = hear, condmedian_message = hear)
}

# Signals a warning or a message again, with a line that says `where` it arose.
retell <- function(condition, where) {
  signal <- if (inherits(condition, "warning")) rlang::warn else rlang::inform
  signal(c(conditionMessage(condition), i = where), class = class(condition)[1])
}

# What an argument was, for the end of "must be ..., not ...".
describe <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (is.object(value)) {
    paste("an object of class", class(value)[1])
  } else if (is.matrix(value)) {
    paste("a", nrow(value), "x", ncol(value), mode(value), "matrix")
  } else if (is.atomic(value) && length(value) == 1) {
    deparse(unname(value))
  } else if (is.atomic(value)) {
    kind <- if (is.array(value)) "array" else "vector"
    paste("a", mode(value), kind, "of length", length(value))
  } else {
    paste("a", mode(value))
  }
}

fail_type <- function(arg, wanted, value) {
  fail(c("{.arg {arg}} must be {wanted}, not {describe(value)}.", i = source_advice(value)))
}

source_advice <- function(value) {
  if (inherits(value, "condmedian_source")) {
    "A source is read by {.fn condmedian_stream}, {.fn sample_rows} and {.fn outliers}."
  }
}

# A vector that cli's messages shorten to its first and last values.
some <- function(values) {
  if (length(values) > 10) values <- values[c(1:5, length(values) - 4:0)]
  cli::cli_vec(values, list("vec-trunc" = 5))
}

format_count <- function(count) {
  format(count, big.mark = ",", scientific = FALSE, trim = TRUE)
}

format_bytes <- function(bytes) {
  format(structure(bytes, class = "object_size"), "auto", standard = "SI")
}
