# Standard errors and confidence limits.

test_that("vcov() is the sandwich, with many rows or with few", {
  for (d in c(6, 400)) {
    sim <- brownian(800, d)
    fit <- condmedian(sim$y, sim$x, 0.2, "static", 0.3, "epanechnikov")
    w <- densities$epanechnikov((sim$x - 0.2) / 0.3)
    expect_equal(vcov(fit), plain_sandwich(coef(fit)[1, ], sim$y, w),
                 tolerance = 0.01, ignore_attr = TRUE)
    expect_equal(predict(fit, 0.2, se.fit = TRUE)$se.fit[1, ], sqrt(diag(vcov(fit))))
  }
})

test_that("standard errors match the spread of repeated fits", {
  gaps <- function(y) replace(y, (row(y) + col(y)) %% 5 == 0, NA)
  cases <- list(
    list(), list(degree = 1, at = 0.9), list(grid = c(1, 2, 4, 10, 30)),
    list(na.action = na.pass), list(bandwidth = bw_power(2, 0.35)),
    list(control = one_pass(se = TRUE)), list(control = one_pass(se = TRUE), degree = 1),
    list(control = one_pass(se = TRUE), na.action = na.pass),
    list(control = one_pass(se = TRUE), step = step_power(2, 0.7))
  )
  samples <- lapply(1:150, function(seed) brownian(1500, 5, seed))
  for (case in cases) {
    results <- vapply(samples, function(sim) {
      y <- if (is.null(case$na.action)) sim$y else gaps(sim$y)
      options <- modifyList(list(at = 0.2, bandwidth = 0.2), case)
      fit <- do.call(condmedian, c(list(y, sim$x), options))
      unlist(predict(fit, fit$at, se.fit = TRUE))
    }, numeric(10))
    ratio <- rowMeans(results[6:10, ]) / apply(results[1:5, ], 1, sd)
    expect_close(mean(ratio), 1, 0.13)
  }
})

test_that("intervals cover despite smoothing bias", {
  truth <- sin(3 * 0.5) * 1:10 / 5
  covered <- vapply(1:150, function(seed) {
    sim <- brownian(1000, 10, seed)
    x <- brownian(1000, 1, seed + 1000)$x / 2
    fit <- condmedian(outer(sin(3 * x), 1:10 / 5) + sim$y, x, 0.5, bandwidth = 0.12)
    inside <- function(limits) limits$lwr <= truth & truth <= limits$upr
    plain <- predict(fit, 0.5, se.fit = TRUE)
    c(mean(inside(confint(fit))), all(inside(confint(fit, band = "simultaneous"))),
      mean(abs(plain$fit - truth) < 1.96 * plain$se.fit))
  }, numeric(3))
  expect_close(rowMeans(covered)[1:2], c(0.95, 0.95), 0.045)
  expect_lt(mean(covered[3, ]), 0.75)
})

test_that("limits have the fit's shape, contain it, and widen as they should", {
  sim <- brownian(500)
  fit <- condmedian(sim$y, sim$x, c(0, 0.3), bandwidth = 0.2)
  all <- predict(fit, c(0, NA, 0.3), se.fit = TRUE, interval = "confidence")
  expect_named(all, c("fit", "se.fit", "lwr", "upr"))
  expect_equal(all$lwr[-2, ], confint(fit)$lwr)
  expect_true(all(is.na(all$upr[2, ])))
  expect_true(all((all$lwr <= all$fit & all$fit <= all$upr)[-2, ]))
  width <- function(...) with(confint(fit, ...), upr - lwr)
  expect_true(all(width(level = 0.9) < width()))
  expect_true(all(width() < width(band = "simultaneous")))
  expect_true(all(width(band = "s") < width(level = 0.9999, band = "s")))
  expect_equal(width("p3"), width()[, 3, drop = FALSE])
  expect_refusal(confint(fit, level = 95), "`level`")
  expect_refusal(confint(fit, "p99"), "`parm`")
  expect_refusal(vcov(fit), "`at` must be one")
})

test_that("where no interval is valid, the reason is given and no number", {
  sim <- brownian(300)
  expect_no_number <- function(fit, reason, at = 0) {
    expect_warning(limits <- predict(fit, at, interval = "confidence"), reason)
    expect_true(all(is.na(c(limits$lwr, limits$upr))))
    expect_warning(covariance <- vcov(fit, at), reason)
    expect_true(all(is.na(covariance)))
  }
  fit <- function(y, h = 0.3) condmedian(y, sim$x, 0, bandwidth = h, control = one_pass(se = TRUE))
  expect_no_number(fit(sim$y, 0.005), "too few rows")
  expect_no_number(fit(replace(sim$y, row(sim$y) %% 3 > 0, 0)), "mass\\s+point")
  expect_no_number(fit(outer(sim$y[, 1], 1:3)), "one\\s+line")
  for (smoother in c("kernel", "spline")) {
    expect_no_number(condmedian(sim$y[1:4, ] ~ 1, smoother = smoother), "too few rows")
    expect_no_number(condmedian(matrix(1, 6, 3) ~ 1, smoother = smoother), "passes through")
  }
  expect_no_number(update(fit(sim$y), y = sim$y, at = c(0, 0.2), bandwidth = 0.3),
                   "targets only", 0.1)
  expect_refusal(confint(condmedian(sim$y, sim$x, method = "rob")), "robbins_monro")
  expect_refusal(confint(condmedian(sim$y, sim$x, control = one_pass())), "se = TRUE")
})

test_that("a curve that most rows clearly are has no error, and a lesser mass point has some", {
  y <- brownian(200)$y + 0.5
  width <- function(zeros) {
    with(confint(condmedian(rbind(y, matrix(0, zeros, ncol(y))) ~ 1, method = "static")), upr - lwr)
  }
  expect_true(all(width(300) == 0))
  expect_true(all(width(200) > 0))
})

test_that("bands cover for few curves, curves on a line, single numbers and counts", {
  withr::local_seed(1)
  draws <- list(function() matrix(rnorm(36), 6) %*% upper.tri(diag(6), TRUE),
                function() outer(rnorm(12), 1:3), function() cbind(rexp(60) - log(2)),
                function() cbind(rpois(150, 3.2) - 3))
  for (smoother in c("kernel", "spline")) {
    for (draw in draws) {
      covered <- replicate(100, {
        limits <- hushed(confint(condmedian(draw() ~ 1, smoother = smoother), level = 0.99))
        mean(limits$lwr <= 0 & limits$upr >= 0)
      })
      expect_gt(mean(covered), 0.92)
    }
  }
})

test_that("a single number's standard error is a median's, at the scatter of its own group", {
  withr::local_seed(1)
  group <- rep(c("a", "b"), 2000)
  y <- rnorm(4000) * ifelse(group == "a", 1, 5)
  for (smoother in c("kernel", "spline")) {
    found <- predict(condmedian(y ~ group, smoother = smoother), c("a", "b"), se.fit = TRUE)
    expect_close(c(found$se.fit) / (c(1, 5) * sqrt(pi / 2 / 2000)), c(1, 1), 0.25)
  }
})

test_that("a constant point has no error, and an unobserved one no limits", {
  sim <- brownian(300)
  y <- cbind(sim$y, 7, NA)
  fit <- suppressWarnings(condmedian(y, sim$x, 0, bandwidth = 0.3, na.action = na.pass))
  limits <- confint(fit, band = "simultaneous")
  expect_equal(unname(limits$upr[1, 9:10]), c(7, NA))
  expect_true(all(limits$upr[1, 1:8] > limits$lwr[1, 1:8]))
})

test_that("the low-rank errors are within 1% of the exact solve, whatever the spectrum", {
  withr::local_seed(1)
  noise <- function(d) matrix(rnorm(600 * d), 600)
  tables <- list(noise(40), noise(100), brownian(600, 300)$y, noise(60) %*% diag(1 / sqrt(1:60)),
                 outer(rnorm(600), 1:50 / 10) + noise(50), pmax(noise(200) - 1, 0) * rexp(600))
  for (y in tables) {
    fit <- condmedian(y ~ 1, method = "static")
    exact <- sqrt(diag(plain_sandwich(c(coef(fit)), y, rep(1, 600))))
    for (path in cpp_simd_paths()) {
      withr::local_options(condmedian.simd = path)
      expect_close(sqrt(diag(vcov(fit))) / exact, rep(1, ncol(y)), 0.01)
    }
  }
})

test_that("a simultaneous band over independent points is Sidak's", {
  y <- withr::with_seed(1, matrix(rnorm(3000 * 40), 3000))
  fit <- condmedian(y ~ 1)
  width <- function(...) with(confint(fit, ...), upr - lwr)
  expect_close(width(band = "simultaneous") / width(level = 0.95^(1 / 40)), rep(1, 40), 0.02)
})

test_that("rows of negligible weight do not widen an interval, however many and far they are", {
  withr::local_seed(1)
  x <- runif(900)
  light <- seq_along(x) > 300
  y <- x + matrix(rnorm(900 * 6), 900) * ifelse(light, 1000, 1)
  width <- function(light_weight, ...) {
    limits <- confint(condmedian(y, x, 0.5, weights = ifelse(light, light_weight, 1), ...))
    limits$upr - limits$lwr
  }
  expect_equal(width(1e-5, bandwidth = 0.3), width(0, bandwidth = 0.3), tolerance = 0.01)
  expect_equal(width(1e-5, smoother = "spline"), width(0, smoother = "spline"), tolerance = 0.2)
})
