# Remembers what has been worked out for a fit, such as its residuals and its spread, outside the
# fit. A value must be plain data, so that object.size() counts all of it, and must not hold curves
# of the data.

# Its `fits` are by key, the most recently used last. Each is a list of `values` and their `bytes`.
memo <- list2env(list(fits = list()), parent = emptyenv())

most_remembered <- 1000 # fits: each use of the memo takes time in proportion to their number

# The value of `code`, which is evaluated once for each fit and `name`.
remembered <- function(fit, name, code) {
  entry <- recall(fit)
  if (name %in% names(entry$values)) entry$values[[name]] else remember(fit, name, code)
}

# Stores a value, and returns it. The least recently used of the other fits are forgotten once all
# together take more than a sixteenth of the memory limit.
remember <- function(fit, name, value) {
  force(value) # which may itself remember more
  if (is.null(fit$key)) {
    return(value)
  }
  values <- recall(fit)$values
  values[name] <- list(value)
  fits <- memo$fits
  fits[[memo_key(fit)]] <- list(values = values, bytes = as.double(utils::object.size(values)))
  room <- sum(cumsum(rev(vapply(fits, `[[`, 0, "bytes"))) <= memory_limit() / 16)
  memo$fits <- utils::tail(fits, min(max(room, 1), most_remembered))
  value
}

# A fit's entry, which becomes the most recently used; or NULL.
recall <- function(fit) {
  place <- match(memo_key(fit), names(memo$fits))
  if (is.null(fit$key) || is.na(place)) {
    return(NULL)
  }
  memo$fits <- c(memo$fits[-place], memo$fits[place])
  memo$fits[[length(memo$fits)]]
}

memo_key <- function(fit) paste(fit$key, getOption("condmedian.simd"))
