# Errors, warnings and messages, in cli's markup.

# Base R has this only from 4.4.
`%||%` <- function(x, y) if (is.null(x)) y else x

fail <- function(message, ..., .envir = parent.frame()) {
  cli::cli_abort(message, ..., class = "condmedian_error", call = NULL,
                 .envir = .envir)
}

caution <- function(message, .envir = parent.frame()) {
  cli::cli_warn(message, class = "condmedian_warning", .envir = .envir)
}

note <- function(message, .envir = parent.frame()) {
  cli::cli_inform(message, class = "condmedian_message", .envir = .envir)
}

# Evaluates `code` without this package's own warnings and messages.
quietly <- function(code) {
  withCallingHandlers(
    code,
    condmedian_warning = function(w) invokeRestart("muffleWarning"),
    condmedian_message = function(m) invokeRestart("muffleMessage")
  )
}

# Evaluates `code`, and gives only the first of this package's warnings and messages that begin
# alike but for their numbers and quoted values.
once_each <- function(code) {
  seen <- character()
  drop_repeat <- function(condition, restart) {
    kind <- substr(gsub("\".*\"|[^[:alpha:]]", "", conditionMessage(condition)), 1, 20)
    if (kind %in% seen) invokeRestart(restart)
    seen <<- c(seen, kind)
  }
  withCallingHandlers(code, condmedian_warning = function(w) drop_repeat(w, "muffleWarning"),
                      condmedian_message = function(m) drop_repeat(m, "muffleMessage"))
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
  fail("{.arg {arg}} must be {wanted}, not {describe(value)}.")
}

# A vector that messages shorten to its first and last values.
some <- function(values) cli::cli_vec(values, list("vec-trunc" = 5))

format_count <- function(count) {
  format(count, big.mark = ",", scientific = FALSE, trim = TRUE)
}

format_bytes <- function(bytes) {
  format(structure(bytes, class = "object_size"), "auto", standard = "SI")
}
