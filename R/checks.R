# Conditions, and checks of single arguments. Messages use cli's markup.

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

is_number <- function(value) {
  is.numeric(value) && length(value) == 1 && is.finite(value)
}

# `holds` is evaluated only once `value` is known to be a finite number.
check_number <- function(value, arg, wanted = "a number", holds = TRUE) {
  if (!is_number(value) || !holds) fail_type(arg, wanted, value)
  as.double(value)
}

check_count <- function(value, arg, least = 1, most = .Machine$integer.max) {
  check_number(
    value, arg, paste("a whole number from", least, "to", format_count(most)),
    value >= least && value <= most && value == floor(value)
  )
}

check_level <- function(value, arg = "level") {
  check_number(value, arg, "a number between 0 and 1", value > 0 && value < 1)
}

check_flag <- function(value, arg) {
  if (!rlang::is_bool(value)) fail_type(arg, "TRUE or FALSE", value)
  value
}

check_string <- function(value, arg) {
  if (!rlang::is_string(value) || !nzchar(value)) {
    fail_type(arg, "one non-empty string", value)
  }
  value
}

# Like match.arg(), with a message that names the argument.
check_choice <- function(value, choices, arg) {
  if (identical(value, choices)) {
    return(choices[1])
  }
  found <- if (rlang::is_string(value)) pmatch(value, choices) else NA
  if (is.na(found)) {
    fail_type(arg, paste("one of", toString(dQuote(choices, FALSE))), value)
  }
  choices[found]
}

check_no_dots <- function(...) {
  if (...length() == 0) {
    return(invisible())
  }
  unknown <- rlang::names2(rlang::enexprs(...))
  unknown[unknown == ""] <- "(unnamed)"
  fail(c(
    "Unknown argument{?s}: {.arg {unknown}}.",
    i = if (any(unknown %in% names(formals(condmedian_control)))) {
      "Tuning options go in {.code control = condmedian_control(...)}."
    }
  ))
}

check_known_dots <- function(.taker, ...) {
  known <- rlang::names2(list(...)) %in% names(formals(.taker))
  do.call(check_no_dots, list(...)[!known], quote = TRUE)
}

check_installed <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    fail(c(
      "{purpose} needs the {.pkg {package}} package.",
      i = "Install it with {.code install.packages(\"{package}\")}."
    ))
  }
}

memory_limit <- function() {
  limit <- getOption("condmedian.memory_limit", 4e9)
  if (!is.numeric(limit) || !isTRUE(limit > 0)) {
    fail_type("options(condmedian.memory_limit)", "a positive number", limit)
  }
  limit
}

# Refuses a request that would hold this many doubles.
check_memory <- function(doubles, request) {
  if (8 * doubles <= memory_limit()) {
    return(invisible())
  }
  fail(c(
    "{request} would need about {format_bytes(8 * doubles)} of memory, and the
     limit is {format_bytes(memory_limit())}.",
    i = "Ask for less, or raise {.code options(condmedian.memory_limit)}, which
         is in bytes."
  ))
}
