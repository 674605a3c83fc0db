# Long tables, for pivot_curves().

bare <- function(curves) matrix(c(curves), nrow(curves))

# Each value is its instant, so that it can be traced.
meter <- function(from = "2023-03-24", to = "2023-11-01", step = 1800, tz = "Europe/Paris") {
  stamp <- seq(as.POSIXct(from, tz), as.POSIXct(to, tz) - 1, by = step)
  data.frame(stamp, load = as.double(stamp))
}

# The one message that `code` gives, on one line.
said_by <- function(code) {
  said <- testthat::capture_messages(code)
  testthat::expect_length(said, 1)
  gsub("\\s+", " ", said)
}

# The curves of `long`, read `size` rows at a time.
in_chunks <- function(long, size, ...) {
  source <- pivot_curves(chunks_of(long, size), ...)
  parts <- list()
  while (!is.null(part <- source())) parts <- c(parts, list(part))
  join_tables(parts)
}
