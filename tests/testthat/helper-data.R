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
