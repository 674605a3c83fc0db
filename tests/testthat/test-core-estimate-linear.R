# Local linear fits, by every method.

test_that("the static fit equals reweighted least squares", {
  sim <- brownian(300)
  z <- withr::with_seed(2, runif(300))
  fit <- curves(sim$y, sim$x, 0.9, "static", 0.3, degree = 1)
  expect_close(fit, plain_local_linear(sim$y, sim$x - 0.9,
                                       dnorm(sim$x, 0.9, 0.3))[1, ], 1e-6)

  fit <- curves(sim$y, cbind(a = sim$x, b = z), data.frame(b = 0.1, a = 0.2),
                "static", c(b = 0.5, a = 0.3), degree = 1)
  w <- dnorm(sim$x, 0.2, 0.3) * dnorm(z, 0.1, 0.5)
  expect_close(fit, plain_local_linear(sim$y, cbind(sim$x - 0.2, z - 0.1), w)[1, ],
               1e-6)
})

test_that("an exact line is recovered, outliers or not", {
  x <- seq(0, 1, length.out = 400)
  y <- outer(x, c(2, -1, 0.5)) + 1
  spoilt <- replace(y, row(y) %% 7 == 0, 1e4)
  for (method in all_methods[1:2]) {
    for (table in list(y, spoilt)) {
      expect_no_warning(fit <- curves(table, x, 1, method, 0.3, degree = 1))
      expect_close(fit, c(3, 0, 1.5), 1e-4)
    }
  }
})

test_that("single numbers give the best line through two of them", {
  for (seed in 1:20) {
    sim <- brownian(25, 2, seed)
    y <- sim$y[, 1]
    w <- dnorm(sim$x, 0, 0.5)
    lines <- combn(25, 2, function(i) solve(cbind(1, sim$x[i]), y[i]))
    best <- which.min(colSums(w * abs(y - cbind(1, sim$x) %*% lines)))
    expect_no_warning(fit <- curves(y, sim$x, 0, "static", 0.5, degree = 1))
    expect_close(fit, lines[1, best], 1e-5)
  }
})

test_that("the solver converges where the fit passes through most rows", {
  y <- rbind(c(2, 0), c(0, 2), c(0, 0), c(0, 0))
  x <- c(0.25, 0.9, 0.03, 0.53)
  expect_no_warning(fit <- curves(y, x, 0.5, "static", 0.3, degree = 1,
                                  weights = c(0.005, 4, 0.005, 1.6)))
  expect_close(fit, c(0, 2 * -0.03 / 0.37), 1e-6)
})

test_that("the recursion is close to the static fit, at the edge too", {
  sim <- brownian(3000)
  fit <- function(method, degree) {
    curves(sim$y, sim$x, c(0, 1.3), method, 0.4, degree = degree)
  }
  expect_close(fit("averaged", 1), fit("static", 1), 0.03)
  expect_gt(max(abs(fit("averaged", 0) - fit("static", 1))), 0.3)
})

test_that("a slope that the window cannot determine is zero", {
  y <- brownian(200)$y
  for (method in all_methods) {
    fit <- function(degree) curves(y, rep(0.3, 200), 0.5, method, 1, degree = degree)
    expect_close(fit(1), fit(0), 1e-7)
  }
})
