# The rule of thumb, and cross-validation.

chosen <- function(...) suppressMessages(condmedian(...))$bandwidth

test_that("the rule of thumb is Silverman's, alike for every kernel", {
  sim <- brownian(500)
  for (kernel in names(densities)) {
    variance <- integrate(function(u) u^2 * densities[[kernel]](u), -1, 1)$value
    if (kernel == "gaussian") variance <- 1
    expect_equal(chosen(sim$y, sim$x, bandwidth = "rule", kernel = kernel),
                 bw.nrd0(sim$x) / sqrt(variance))
  }
})

test_that("cross-validation nears the best published cell, or beats it", {
  errors <- vapply(1:12, function(seed) {
    sim <- brownian(2000, 100, seed)
    vapply(0:1, function(degree) {
      fit <- suppressMessages(curves(sim$y, sim$x, 0.39, degree = degree))
      100 * mean((fit - brownian_median(0.39))^2)
    }, 0)
  }, numeric(2))
  expect_lt(mean(errors[1, ]), 1.3 * 0.053)
  expect_lt(mean(errors[2, ]), 0.5 * 0.053)
})

test_that("it agrees with a plain leave-one-out search", {
  sim <- brownian(300, 4)
  y <- sim$y + sin(6 * sim$x)
  candidates <- 0.02 * 1.4^(0:7)
  held_out <- vapply(candidates, function(h) {
    mean(vapply(which(abs(sim$x) < 1), function(i) {
      w <- replace(dnorm(sim$x, sim$x[i], h), i, 0)
      distances(geometric_median(y, w), y[i, , drop = FALSE])
    }, 0))
  }, 0)
  expect_close(log(chosen(y, sim$x)), log(candidates[which.min(held_out)]), log(1.5))
})

test_that("outliers do not steer it", {
  sim <- brownian(2000)
  for (size in c(1e6, 1e300)) {
    spoilt <- replace(sim$y, row(sim$y) %% 11 == 0, size)
    expect_close(log(chosen(spoilt, sim$x)), log(chosen(sim$y, sim$x)), log(1.5))
  }
})

test_that("a choice at the edge of the search is reported", {
  sim <- brownian(400)
  expect_message(fit <- condmedian(matrix(2, 50, 3), 1:50), "upper edge")
  expect_output(print(fit), "edge of the search")
  level <- rep(1:4, 100)
  expect_message(fit <- condmedian(sim$y + 100 * (level %% 2), level), "lower edge")
  expect_false(anyNA(coef(fit)))
})

test_that("tiny samples and ties are safe", {
  for (n in 1:14) {
    sim <- brownian(n)
    for (x in list(sim$x, round(sim$x), c(0, rep(1, n))[seq_len(n)])) {
      expect_no_warning(fit <- suppressMessages(curves(sim$y, x)))
      expect_true(all(is.finite(fit)))
    }
  }
  expect_message(condmedian(quadrilateral, 1:4), "too few rows")
})

test_that("a large table is sampled, and gets a narrower bandwidth", {
  sim <- brownian(60000, 4)
  w <- rep(c(1, 1, 0), 20000)
  large <- chosen(sim$y, sim$x, weights = w)
  expect_lt(large, chosen(sim$y[1:1000, ], sim$x[1:1000]))
  expect_gt(large, 0.01)
})

test_that("each covariate gets its own bandwidth", {
  sim <- brownian(1000)
  x <- data.frame(noise = brownian(1000, seed = 2)$x, signal = sim$x)
  h <- chosen(sim$y, x)
  expect_named(h, c("noise", "signal"))
  expect_gt(h[["noise"]], 4 * h[["signal"]])
})

test_that("a shrinking bandwidth reports its last value", {
  sim <- brownian(200)
  fit <- condmedian(sim$y, sim$x, method = "static", bandwidth = bw_power(2, 0.4))
  expect_equal(fit$bandwidth, 2 * 200^-0.4)
  expect_equal(coef(fit), coef(update(fit, bandwidth = fit$bandwidth)))
})

test_that("covariates that matter only together are found", {
  withr::local_seed(1)
  x <- data.frame(a = runif(1000, -1, 1), b = runif(1000, -1, 1))
  expect_lt(max(chosen(brownian(1000)$y / 2 + sin(3 * x$a) * sin(3 * x$b), x)), 0.15)
})

test_that("cross-validation copes with empty windows beside residuals of zero", {
  x <- c(1:40, 1000, 2000) + 0
  y <- cbind(x %/% 10, 1)
  expect_equal(unname(suppressMessages(coef(condmedian(y, x, 15)))), cbind(1, 1))
})

test_that("equal curves do not hide a covariate, whatever else is in the data", {
  withr::local_seed(1)
  x <- runif(600)
  active <- matrix(rexp(600 * 24), 600) * (runif(600) < x^2)
  tables <- list(active, replace(active, 1, NA), replace(active, sample(14400, 700), NA),
                 active + rnorm(14400, sd = 1e-3), 1e-30 * active, active + 0.1)
  for (y in tables) {
    fit <- suppressMessages(condmedian(y, x, c(0.2, 0.95), na.action = na.pass))
    expect_gt(diff(rowMeans(coef(fit))) / mean(y[x > 0.9, ], na.rm = TRUE), 0.6)
  }
  expect_lt(chosen(active, round(x, 1)), 0.15)
})

test_that("a number with two values is not smoothed over", {
  withr::local_seed(1)
  group <- runif(300) < 0.8
  other <- runif(300)
  y <- 0.3 * group + sin(3 * other) + rnorm(300) + matrix(rnorm(2400), 300)
  fit <- function(x, ...) {
    unname(suppressMessages(predict(condmedian(y, x, ...), x[1:30, , drop = FALSE])))
  }
  for (code in list(group + 0, 2 - group, 1e6 * group - 5, .Date(group + 0))) {
    for (bandwidth in c("cv", "rule")) {
      expect_equal(fit(data.frame(code), bandwidth = bandwidth), fit(data.frame(group)))
      expect_equal(fit(data.frame(code, other), bandwidth = bandwidth),
                   fit(data.frame(group, other), bandwidth = bandwidth))
    }
  }
  homes <- ifelse(group, 3 + seq_along(group) %% 40, seq_along(group) %% 2)
  expect_equal(fit(data.frame(code = group + 0, other), cluster = homes, bandwidth = "rule"),
               fit(data.frame(group, other), cluster = homes, bandwidth = "rule"))
  expect_equal(suppressMessages(condmedian(y, (other < 0.05) + 0))$at, 0:1)
  expect_message(coded <- condmedian(y, group + 0, c(0, 0.5, 1), kernel = "biweight"), "two values")
  expect_equal(unname(coef(coded)[-2, ]), curves(y, group))
  expect_close(coef(coded)[2, ], geometric_median(y), 0.1)
  skip_if_not_installed("future")
  shards <- split(data.frame(code = group + 0, y), group)
  expect_equal(unname(coef(condmedian_shards(shards, identity, 2:9, 1, 0:1, method = "static"))),
               curves(y, group, method = "static"), tolerance = 1e-6)
})

test_that("neither the order nor the names of the covariates matter", {
  withr::local_seed(1)
  table <- as.data.frame(rnorm(400) + matrix(rnorm(1200, sd = 0.5), 400))
  table[c("g", "h")] <- list(runif(400) < 0.5, runif(400) < 0.5)
  y <- outer(sin(2 * table$V1) + table$V2 + table$g, 1:6 / 6) + rnorm(2400, sd = 0.3)
  results <- function(x) {
    fit <- suppressMessages(condmedian(y, x, at = x[1:3, ]))
    list(unname(coef(fit)), outliers(fit)$score, outlyingness(fit))
  }
  expect_equal(results(setNames(rev(table), names(table))), results(table), tolerance = 1e-6)
})

test_that("the search trades a covariate for one that tells the same, and better", {
  # Either of two bandwidths gains alone. The first gains more, but only the second helps the third.
  limits <- rbind(upper = rep(1.5^8, 3), rule = 1.5^3, least = 1.5, lower = 1, tied = 0)
  criterion <- function(most) {
    list(widest = 1, change = function(bandwidth) {
      use <- 1 - abs(log(bandwidth, 1.5) - 2) / 6
      -max(0.6 * use[1], 0.5 * use[2]) * use[3]^0.01 - 0.2 * use[3] * (1 + use[2] * (1 - use[1])) +
        0.3 * use[1] * use[2] - 0.6 * max(use[1], use[2])
    })
  }
  for (order in list(1:3, 3:1)) {
    found <- search_all(criterion, limits, order, 1)
    expect_equal(round(log(found$best, 1.5)), c(8, 2, 2))
  }
})
