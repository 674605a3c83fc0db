# Refuses requests that would not fit in memory.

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
