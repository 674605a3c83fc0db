# Which curves count as equal, and what follows from that.

test_that("only equal curves share a digest, on every path", {
  withr::local_seed(1)
  y <- matrix(sample(c(0, -0, 1, 2, -1, NA, NaN), 6e5, TRUE), ncol = 6)
  for (path in cpp_simd_paths()) {
    withr::local_options(condmedian.simd = path)
    found <- scan_curves(y, 2)
    keys <- row_keys(replace(y, is.na(y), 9))
    expect_equal(match(found$digests, found$digests), match(keys, keys))
    expect_equal(found$gaps, rowSums(is.na(y)))
  }
})

test_that("a copy goes with its original, unless its curve is a point mass of its group", {
  y <- cbind(c(0, 0, 0, 0, 5, 5, 5, 1, 2, 3, 0, 4), 1)
  x <- data.frame(x = c(1, 1, 1, 1, 2, 2, 3, 4:6, 1, 1), g = rep(c("a", "b"), c(10, 2)))
  ties <- find_ties(condmedian(y, x, bandwidth = 1)$input)
  expect_equal(ties$original, c(1:5, 5, 7:12))
  expect_equal(ties$equals, c(5, 5, 5, 5, 3, 3, 3, 1, 1, 1, 5, 1))
  expect_equal(which(ties$modal), 1:4)
})

test_that("the sign of a zero changes no band, score or name", {
  withr::local_seed(1)
  x <- runif(400)
  y <- round(rbinom(400, 1, 0.3) * matrix(rnorm(4800), 400) + rnorm(4800, sd = 0.01), 1)
  expect_true(any(1 / y == -Inf))
  for (smoother in c("kernel", "spline")) {
    results <- function(y) {
      fit <- hushed(condmedian(y, x, smoother = smoother))
      list(outliers(fit), predict(fit, 0.5, interval = "prediction", band = "simultaneous"))
    }
    expect_equal(results(y), results(y + 0))
  }
  long <- data.frame(id = c(-0, 0, 1, 1), time = 1:2, value = 1:4)
  expect_equal(rownames(pivot_curves(long, "value", "time", "id")$value), c("0", "1"))
})
