# Remembers what an analysis has worked out for a fit, such as its residuals and its spread. A fit
# stays a plain value, and nothing here holds on to its data.

# Its `fits` are by key, the most recently used last. Each is a list of `values` and their `bytes`.
memo <- list2env(list(fits = list()), parent = emptyenv())

# Equal only for fits that are. The digests stand for the curves, which are not read again.
fit_key <- function(input, spec) {
  fields <- c("digests", "x", "weights", "cluster", "time")
  if (!is.null(input)) rlang::hash(list(input[fields], spec))
}

# The value of `code`, which is evaluated once for each fit and `name`. Other fits are forgotten
# when all together take more than a sixteenth of the memory limit.
remembered <- function(fit, name, code) {
  if (is.null(fit[["key"]])) {
    return(code)
  }
  key <- paste(fit$key, getOption("condmedian.simd"))
  entry <- memo$fits[[key]]
  if (!name %in% names(entry$values)) {
    force(code) # which may itself remember more
    entry <- memo$fits[[key]]
    entry <- list(values = c(entry$values, rlang::set_names(list(code), name)),
                  bytes = sum(entry$bytes, utils::object.size(code)))
  }
  others <- memo$fits[names(memo$fits) != key]
  newer <- rev(cumsum(rev(vapply(others, `[[`, 0, "bytes"))))
  memo$fits <- c(others[entry$bytes + newer <= memory_limit() / 16],
                 rlang::set_names(list(entry), key))
  entry$values[[name]]
}
