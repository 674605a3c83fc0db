# Optimality and invariances, on random tables.

# Tables of many shapes: heavy tails, ties, and curves almost on a line.
random_table <- function(seed) {
  withr::local_seed(seed)
  n <- sample(c(3:10, 40, 150, 1200), 1)
  d <- sample(c(2, 3, 9, 30), 1)
  y <- switch(seed %% 4 + 1,
    matrix(rnorm(n * d), n),
    matrix(rcauchy(n * d), n),
    matrix(sample(0:2, n * d, TRUE, c(6, 1, 1)), n),
    outer(rnorm(n), rnorm(d)) + 1e-3 * rnorm(n * d)
  )
  list(y = y, x = runif(n), w = if (seed %% 3 == 0) rep(1, n) else rexp(n)^2)
}

test_that("the static median meets the optimality condition", {
  for (seed in 1:200) {
    table <- random_table(seed)
    expect_no_warning(m <- geometric_median(table$y, table$w))
    expect_lt(violation(m, table$y, table$w), 2e-8)
  }
})

test_that("so does the conditional one, under every kernel", {
  sim <- brownian(400)
  for (kernel in names(densities)) {
    fit <- condmedian(sim$y, sim$x, c(-0.5, 0.9), "static", 0.25, kernel)
    for (i in 1:2) {
      w <- densities[[kernel]]((sim$x - fit$at[i]) / 0.25)
      expect_lt(violation(coef(fit)[i, ], sim$y, w), 2e-8)
      expect_equal(fit$n_effective[i], sum(w)^2 / sum(w^2))
    }
  }
})

test_that("fits follow a shift, a scale and a rotation of y", {
  sim <- brownian(600)
  rotation <- qr.Q(qr(brownian(8, seed = 2)$y))
  move <- function(y) sweep(1e4 * y %*% rotation, 2, 1e3 * (1:8), "+")
  for (method in all_methods) {
    for (degree in 0:1) {
      fit <- function(y) {
        curves(y, sim$x, method = method, degree = degree, bandwidth = 0.2)
      }
      expect_equal(fit(move(sim$y)), move(fit(sim$y)), tolerance = 1e-7)
    }
  }
})

test_that("the default call follows the units of y and x", {
  sim <- brownian(600)
  fit <- condmedian(sim$y, sim$x)
  other <- condmedian(sim$y / 7 + 3, 32 + 1.8 * sim$x)
  expect_equal(other$bandwidth, 1.8 * fit$bandwidth, tolerance = 1e-7)
  expect_close(coef(other), coef(fit) / 7 + 3, 1e-8)
})

test_that("whole weights equal repeated rows", {
  for (seed in c(4, 5, 8, 9, 12, 13)) {
    table <- random_table(seed)
    w <- rep_len(c(2, 0, 1, 5), nrow(table$y))
    rows <- rep(seq_along(w), w)
    expect_close(
      curves(table$y, table$x, 0.5, "static", 0.3, weights = w),
      curves(table$y[rows, ], table$x[rows], 0.5, "static", 0.3), 1e-6
    )
  }
})

test_that("the median holds until the outliers have half the weight", {
  y <- brownian(1000)$y
  spoil <- function(count, size) replace(y, row(y) <= count, size)
  for (size in c(1e6, 1e150, .Machine$double.xmax)) {
    expect_lt(max(abs(geometric_median(spoil(499, size)))), 20)
    expect_lt(max(abs(geometric_median(spoil(400, size), method = "av"))), 20)
    expect_equal(unname(geometric_median(spoil(501, size))), rep(size, 8))
  }
})

test_that("threads change nothing, and vector paths only the rounding", {
  sim <- brownian(3000, 203)
  sim$y[5, 7:20] <- NA
  cases <- list(
    list(at = 0.2), list(at = -20:20 / 20), list(method = "static"),
    list(method = "static", degree = 1), list(na.action = na.pass),
    list(step = step_power(1, 0.75))
  )
  for (case in cases) {
    fit <- function(...) {
      withr::local_options(...)
      suppressMessages(do.call(curves, c(list(sim$y, sim$x, bandwidth = 0.2), case)))
    }
    alone <- fit(condmedian.threads = 1)
    expect_identical(fit(condmedian.threads = 2), alone)
    for (path in cpp_simd_paths()) {
      expect_close(fit(condmedian.simd = path), alone, 1e-9)
    }
  }
})

test_that("a target's answer does not depend on the others", {
  sim <- brownian(1500, 100)
  for (method in all_methods) {
    together <- curves(sim$y, sim$x, -10:10 / 10, method, 0.1, "biweight")
    expect_close(curves(sim$y, sim$x, 0.7, method, 0.1, "biweight"),
                 together[18, ], 1e-12)
  }
})

test_that("an unequal grid gives the L2 norm", {
  y <- brownian(200, 4)$y
  scale <- sqrt(c(1, 1.5, 4, 6) / mean(c(1, 1.5, 4, 6)))
  for (method in all_methods) {
    fit <- function(y, ...) geometric_median(y, method = method, ...)
    expect_equal(fit(y, grid = c(0, 1, 3, 9)), fit(sweep(y, 2, scale, "*")) / scale)
    expect_identical(fit(y, grid = 4:1 / 10), fit(y))
  }
})
