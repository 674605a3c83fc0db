# The static solver on tables too large to be copied, against the optimality condition.

transposing_sweeps <- function(fit) {
  run <- run_static(fit$input, fit$smoother)
  expect_gt(min(run$iterations), 1)
  run$transposing_sweeps
}

test_that("only a large table on an even grid is swept in place", {
  sweeps <- function(n, ...) {
    with(brownian(n, 67), transposing_sweeps(condmedian(y, x, 0, "static", 0.3, ...)))
  }
  expect_equal(sweeps(9001), 0)
  expect_gt(sweeps(9001, grid = (1:67)^2), 0)
  expect_gt(sweeps(50), 0)
})

test_that("rows that stay in their columns give the median, on every path and thread count", {
  sim <- brownian(9001, 67)
  sim$y[1:900 * 10, ] <- 0
  at <- c(-0.3, 0, 0.2, 0.5, 0.7)
  for (path in cpp_simd_paths()) {
    withr::local_options(condmedian.simd = path)
    for (count in 1:5) {
      fit <- function(threads) {
        condmedian(sim$y, sim$x, at[seq_len(count)], "static", 0.3,
                   control = condmedian_control(threads = threads))
      }
      found <- fit(2)
      expect_lt(violation(coef(found)[count, ], sim$y, dnorm(sim$x, at[count], 0.3)), 2e-8)
      # The loops take four targets at once, so a fifth needs a transposing sweep.
      expect_identical(transposing_sweeps(found) == 0, count < 5)
    }
    expect_identical(coef(fit(1)), coef(found))
  }
})

test_that("there too, copies can be the median, and a value may be huge or the scale extreme", {
  y <- brownian(9001, 67)$y
  tied <- y
  tied[1:4000 * 2, ] <- rep(y[1, ] / 100, each = 4000)
  expect_identical(unname(geometric_median(tied)), unname(y[1, ] / 100))
  far <- function(size) geometric_median(replace(y, 5000, size))
  expect_close(far(1e300), far(1e30), 1e-7)
  for (size in c(1e-200, 1e-15, 1e70, 1e200)) {
    expect_close(geometric_median(y * size) / size, geometric_median(y), 1e-7)
  }
  expect_refusal(geometric_median(replace(y, 5000, Inf)), "infinite")
})
