# Data and expectations that the tests share.

all_methods <- c("static", "averaged", "robbins_monro")

quadrilateral <- rbind(c(0, 0), c(4, 0), c(3, 3), c(0, 1))
triangle <- rbind(c(0, 0), c(1, 0), c(0, 1))

brownian <- function(n, d = 8, seed = 1) {
  sim <- withr::with_seed(seed, simulate_brownian(n, d))
  colnames(sim$y) <- paste0("p", seq_len(d))
  sim$table <- data.frame(x = sim$x, sim$y)
  sim
}

# The coefficients of a fit, without names.
curves <- function(...) unname(coef(condmedian(...)))

one_pass <- function(...) {
  condmedian_control(order = "given", passes = 1, keep_data = FALSE, ...)
}

# A source that hands out a table's rows `size` at a time.
chunks_of <- function(table, size) {
  parts <- split(table, (seq_len(nrow(table)) - 1) %/% size)
  function() {
    on.exit(parts <<- parts[-1])
    if (length(parts) > 0) parts[[1]]
  }
}

expect_close <- function(actual, expected, within) {
  testthat::expect_equal(length(actual), length(expected))
  testthat::expect_lte(max(abs(actual - expected)), within)
}

# The package's own error, with a message that matches.
expect_refusal <- function(code, pattern) {
  testthat::expect_error(code, pattern, class = "condmedian_error")
}

# Other processes load the installed package, not one loaded from source.
skip_without_processes <- function() {
  testthat::skip_if_not_installed("callr")
  installed <- nzchar(system.file("Meta", package = "condmedian"))
  testthat::skip_if_not(installed, "condmedian is not installed")
}

# As bit64 stores them, built without it. Whole numbers from 0 to 2^31 only.
as_integer64 <- function(values) {
  bytes <- writeBin(as.integer(rbind(c(values), 0)), raw(), endian = "little")
  structure(readBin(bytes, "double", length(values), endian = "little"), dim = dim(values),
            class = "integer64")
}

as_labelled <- function(values, ...) {
  structure(values, labels = c(none = 0), ...,
            class = c("haven_labelled", "vctrs_vctr", typeof(values)))
}

# as.difftime() drops the dimensions of a matrix in R 4.5.
minutes <- function(values) .difftime(values + 0, "mins")
hours <- function(values) .difftime(values + 0, "hours")

# Whole numbers, so that every class and file holds them exactly.
counts <- function(n = 60, seed = 1) {
  withr::local_seed(seed)
  x <- sample(100, n, TRUE)
  y <- outer(x, c(a = 20, b = 30, c = 40)) + sample(500, 3 * n, TRUE)
  data.frame(x, y, w = sample(3, n, TRUE), g = sample(c("007", "012"), n, TRUE))
}

stream <- function(source, ..., at = c(-0.2, 0.4), bandwidth = 0.2) {
  condmedian_stream(source, 2:9, "x", at, bandwidth = bandwidth, ...,
                    control = one_pass())
}

in_memory <- function(sim, ...) {
  coef(condmedian(sim$y, sim$x, c(-0.2, 0.4), bandwidth = 0.2,
                  control = one_pass(), ...))
}

# Replaces a function of another package until the test ends.
local_replaced <- function(package, name, replacement, envir = parent.frame()) {
  namespace <- asNamespace(package)
  put <- function(value) {
    rlang::env_binding_unlock(namespace, name)
    assign(name, value, namespace)
    rlang::env_binding_lock(namespace, name)
  }
  original <- namespace[[name]]
  put(replacement)
  withr::defer(put(original), envir)
}

hushed <- function(code) suppressMessages(suppressWarnings(code))

spline_of <- function(...) condmedian(..., smoother = "spline")
