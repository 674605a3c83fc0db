# Checks of single arguments, and of the memory that a request would take.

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

# Like match.arg(), with a message that names the argument. A wrapper may pass on the default of an
# earlier release, which had only the first few choices.
check_choice <- function(value, choices, arg) {
  if (length(value) > 1 && identical(value, choices[seq_along(value)])) {
    return(choices[1])
  }
  found <- if (rlang::is_string(value)) pmatch(value, choices) else NA
  if (is.na(found)) {
    fail_type(arg, paste("one of", toString(dQuote(choices, FALSE))), value)
  }
  choices[found]
}

# `.advice` is a function of the unknown arguments' names.
check_no_dots <- function(..., .advice = function(unknown) NULL) {
  if (...length() == 0) {
    return(invisible())
  }
  unknown <- rlang::names2(rlang::enexprs(...))
  unknown[unknown == ""] <- "(unnamed)"
  fail(c("Unknown argument{?s}: {.arg {unknown}}.", i = .advice(unknown)))
}

check_installed <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    fail(c(
      "{purpose} needs the {.pkg {package}} package.",
      i = "Install it with {.code install.packages(\"{package}\")}."
    ))
  }
}

is_positive <- function(values) {
  is.numeric(values) && length(values) > 0 && all(is.finite(values) & values > 0)
}

check_zone <- function(tz) {
  if (!check_string(tz, "tz") %in% c("UTC", OlsonNames())) {
    fail_type("tz", "a time zone among OlsonNames()", tz)
  }
  tz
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
