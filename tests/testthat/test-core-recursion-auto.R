# The automatic recursion, against the static fit.

# The mean squared error of the averaged fit over the static one's.
error_ratio <- function(n, change = identity, reps = 60) {
  errors <- vapply(seq_len(reps), function(seed) {
    sim <- change(brownian(n, 100, seed))
    vapply(all_methods[1:2], function(method) {
      fit <- curves(sim$y, sim$x, 0.39, method = method, bandwidth = 0.07)
      mean((fit - brownian_median(0.39))^2)
    }, 0)
  }, numeric(2))
  sum(errors[2, ]) / sum(errors[1, ])
}

by_x <- function(sim) list(y = sim$y[order(sim$x), ], x = sort(sim$x))

test_that("the default is nearly as accurate as the static fit", {
  expect_lt(error_ratio(500), 1.1)
  expect_lt(error_ratio(2000), 1.1)
  expect_lt(error_ratio(2000, by_x), 1.15)
})

test_that("gross outliers, the first row among them, do little harm", {
  withr::local_seed(1)
  spoil <- function(sim) {
    sim$y[c(1, sample(2:500, 99)), ] <- 1e6
    sim
  }
  expect_lt(error_ratio(500, spoil), 1.5)
})

test_that("large sorted tables are mixed well, with and without a covariate", {
  sim <- by_x(brownian(6100, 100))
  noise <- mean(geometric_median(brownian(6100, 100, 2)$y)^2)
  apart <- geometric_median(sim$y, method = "averaged") - geometric_median(sim$y)
  expect_lt(mean(apart^2), 2e-5 + noise / 2)
  fit <- function(method) {
    curves(sim$y, sim$x, 0.39, method = method, bandwidth = 0.1, degree = 1)
  }
  expect_close(fit("averaged"), fit("static"), 0.015)
})

test_that("a mixed order visits every row once", {
  for (n in c(1, 2, 97, 6100, 6144, 6271)) {
    sim <- brownian(n, 100)
    for (rows in list(seq_len(n), order(sim$x))) {
      w <- seq_len(n)
      fit <- condmedian(sim$y[rows, , drop = FALSE], sim$x[rows], 0, weights = w,
                        bandwidth = 100, kernel = "uniform")
      expect_equal(fit$n_effective, sum(w)^2 / sum(w^2), tolerance = 1e-12)
    }
  }
})

test_that("on real curves the risk is within 1% of the least", {
  whole <- bikes[complete.cases(bikes$rentals), ]
  for (n in c(8, 30, 80, 200, 655)) {
    days <- whole[round(seq(1, 655, length.out = n)), ]
    at <- quantile(days$temperature, c(0, 0.05, 0.5, 0.95, 1))
    for (h in c(0.7, 2, 6)) {
      fit <- function(method) {
        curves(days$rentals, days$temperature, at, method = method, bandwidth = h)
      }
      averaged <- fit("averaged")
      static <- fit("static")
      for (i in seq_along(at)) {
        w <- dnorm(days$temperature, at[i], h)
        expect_lte(risk(averaged[i, ], days$rentals, w),
                   1.01 * risk(static[i, ], days$rentals, w))
      }
    }
  }
})

test_that("a curve with most of the weight is found exactly", {
  y <- brownian(1000)$y * 1e6
  y[seq_len(1000) %% 4 > 0, ] <- 1
  expect_identical(unname(geometric_median(y, method = "averaged")), rep(1, 8))
})

test_that("a constant start does not freeze the recursion", {
  y <- rbind(matrix(3, 40, 8), brownian(4000)$y)
  m <- geometric_median(y, method = "averaged", order = "given")
  expect_lt(risk(m, y), 1.01 * risk(geometric_median(y), y))
})

test_that("one heavy outlier among many light rows does not decide the start", {
  y <- brownian(3000)$y
  y[1, ] <- 1e6
  w <- c(300, rep(1, 2999))
  m <- geometric_median(y, w, "averaged", order = "given")
  expect_close(m, geometric_median(y, w), 0.3)
})

test_that("a burn-in and a start leave the answer close", {
  y <- brownian(3000)$y
  m <- geometric_median(y, method = "averaged", burn_in = 0.3, init = rep(9, 8))
  expect_close(m, geometric_median(y), 0.05)
  expect_false(identical(m, geometric_median(y, method = "averaged")))
})

test_that("a default call is deterministic and leaves the generator alone", {
  sim <- brownian(300)
  withr::local_seed(1)
  before <- .Random.seed
  fit <- condmedian(sim$y, sim$x)
  limits <- confint(fit, band = "simultaneous")
  expect_identical(.Random.seed, before)
  rm(".Random.seed", envir = globalenv())
  expect_identical(coef(condmedian(sim$y, sim$x)), coef(fit))
  expect_identical(confint(fit, band = "simultaneous"), limits)
  expect_false(exists(".Random.seed", globalenv()))
})

test_that("steps taken in batches equal steps taken one at a time", {
  y <- brownian(3000, 30)$y + 1e4
  y[seq(5, 3000, 7), ] <- y[seq(4, 2999, 7), ]
  y[c(100, 2000), ] <- 1e200
  # Error sums make every step single.
  fit <- function(se) coef(condmedian(y ~ 1, control = one_pass(se = se)))
  expect_close(fit(FALSE), fit(TRUE), 1e-9)
})

test_that("the vector loops' Gaussian weights are exp()'s", {
  x <- seq(0, 8.9, length.out = 13)
  for (path in cpp_simd_paths()) {
    withr::local_options(condmedian.simd = path)
    for (i in seq_along(x)) {
      fit <- suppressWarnings(condmedian(rbind(1:2), x[i], 0, bandwidth = 1))
      expect_equal(fit$smoother$states[[1]]$weight / exp(-x[i]^2 / 2), 1, tolerance = 1e-14)
    }
  }
})

test_that("two distant clusters of about equal weight leave the risk within 1% of the least", {
  withr::local_seed(1)
  cases <- expand.grid(n = c(100, 2000), apart = c(10, 1e4), share = c(0.5, 0.48, 0.4), rep = 1:3)
  for (case in asplit(cases, 1)) {
    x <- runif(case[["n"]])
    y <- matrix(rnorm(8 * length(x)), ncol = 8) + case[["apart"]] * (runif(x) < case[["share"]])
    risk_of <- function(method) risk(curves(y, x, 0.5, method, 0.2), y, dnorm(x, 0.5, 0.2))
    expect_lt(risk_of("averaged"), 1.01 * risk_of("static"))
  }
})
