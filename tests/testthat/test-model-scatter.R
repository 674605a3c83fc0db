# Gaps that are filled from the rest of the curve: the scatter, and the fits and limits that use it.

both_smoothers <- c("kernel", "spline")
gappy_fit <- function(...) hushed(condmedian(..., na.action = na.pass))
hide <- function(y, share) replace(y, runif(length(y)) < share, NA)
walks <- function(n, points) t(apply(matrix(rnorm(n * points), n), 1, cumsum)) / sqrt(points)
about_zero <- function(y) {
  new_residuals(checked_input(new_input(y), "na.pass"), same_curve(numeric(ncol(y)), nrow(y)))
}

# A level for each row, and each leaves after a high reading.
with_dropouts <- function(level, leaving = -2.5) {
  y <- level + matrix(rnorm(8 * length(level), 0, 0.4), length(level))
  for (j in 2:8) {
    y[is.na(y[, j - 1]) | runif(nrow(y)) < plogis(leaving + 1.5 * y[, j - 1]), j] <- NA
  }
  y
}

test_that("a scatter is found despite gaps and gross rows, and fills as its covariance does", {
  withr::local_seed(1)
  loadings <- cbind(1, cospi(1:40 / 40), sinpi(1:40 / 10)) * (1:40 / 20)
  truth <- tcrossprod(loadings) + diag(1:40 / 100)
  y <- hide(matrix(rnorm(80000), 2000) %*% chol(truth), 0.5)
  y[1:100, ] <- y[1:100, ] * 10^(1:100)
  residuals <- about_zero(y)
  scatter <- find_scatter(residuals, 8)
  found <- (tcrossprod(scatter$loadings) + diag(40)) * tcrossprod(scatter$noise)
  expect_close(cov2cor(found), cov2cor(truth), 0.15)
  expect_close(diag(found) / diag(truth), rep(1, 40), 0.25)
  expect_equal(sum(colSums(scatter$loadings^2) > 5), 3)

  plain <- plain_fill(y[101:300, ], scatter)
  for (path in cpp_simd_paths()) {
    withr::local_options(condmedian.simd = path)
    some <- about_zero(y[101:300, ])
    expect_equal(fill_residuals(some, scatter), plain$residuals)
    input <- checked_input(new_input(y[101:300, ]), "na.pass")
    expect_equal(measure_distances(input, some$fitted, scatter) / distance_unit(input),
                 plain$lengths)
  }
  drawn <- fill_residuals(residuals, scatter, "drawn")[-(1:100), ]
  expect_close(diag(cov(drawn)) / diag(truth), rep(1, 40), 0.2)
})

test_that("a chick with two readings does not decide its arm's curve", {
  long <- transform(as.data.frame(ChickWeight), Chick = as.character(Chick))
  chicks <- hushed(pivot_curves(long, "weight", time = "Time", id = "Chick"))
  for (smoother in both_smoothers) {
    expect_close(coef(gappy_fit(weight ~ Diet, chicks, smoother = smoother))["1", "2"], 48.5, 1.5)
  }
})

test_that("dropping out after high readings biases no curve, test or cluster's level", {
  withr::local_seed(1)
  rows <- data.frame(arm = rep(c("a", "b"), each = 600), id = rep(1:600, each = 2))
  rows$y <- with_dropouts(rnorm(600)[rows$id], ifelse(rows$arm == "a", -2, -6))
  expect_lt(median(rows$y[1:600, 8], na.rm = TRUE), -0.5)
  for (smoother in both_smoothers) {
    fit <- gappy_fit(y ~ arm, rows, cluster = id, smoother = smoother)
    expect_close(coef(fit)[, 8], coef(fit)[, 1], 0.15)
    difference <- hushed(compare_curves(fit, "a", "b", others = "average"))
    expect_true(all(difference$lwr < 0 & difference$upr > 0))
    expect_gt(drop1(fit)$p.value, 0.02)
  }
  expect_close(diff(geometric_median(rows$y[1:600, ], na.action = na.pass)[c(1, 8)]), 0, 0.15)
})

test_that("errors allow for the scatter's own when all who read high have left", {
  withr::local_seed(1)
  found <- replicate(30, {
    y <- rnorm(300) + matrix(rnorm(3000, sd = 0.5), 300)
    for (j in 4:10) y[is.na(y[, j - 1]) | y[, j - 1] > 0.5, j] <- NA
    found <- hushed(predict(gappy_fit(y ~ 1), 1, se.fit = TRUE))
    c(found$fit[10], found$se.fit[10])
  })
  expect_close(mean(found[1, ]), 0, 0.15)
  expect_gt(mean(found[2, ]), 0.8 * sd(found[1, ]))
})

test_that("smooth curves get no step where the high ones stop", {
  withr::local_seed(1)
  x <- runif(300)
  whole <- 2 * x + rnorm(300) + outer(rnorm(300), 1:20 / 100) + rnorm(6000, sd = 0.002)
  y <- whole
  y[y[, 4] > 1, 9:20] <- NA
  for (smoother in both_smoothers) {
    fit <- gappy_fit(y ~ x, smoother = smoother)
    expect_close(coef(fit)[, 9], coef(fit)[, 8], 0.02)
    expect_lt(mean(abs(complete_curves(fit) - whole)[is.na(y)]), 0.06)
  }
})

test_that("filled gaps pull no curve below a floor", {
  withr::local_seed(1)
  x <- runif(400)
  y <- hide(pmax(outer(x, 1:8 / 2) - 1.5 + rnorm(400), 0), 0.4)
  for (smoother in both_smoothers) {
    expect_gte(min(coef(gappy_fit(y ~ x, at = 0:20 / 20, smoother = smoother))), 0)
  }
})

test_that("later rows may pass the floor of a fit that filled gaps", {
  withr::local_seed(1)
  fit <- gappy_fit(hide(pmax(matrix(rnorm(800), 200), 0), 0.2), runif(200), 0.5, bandwidth = 1)
  later <- matrix(rnorm(16000, -5), 4000)
  expect_close(coef(hushed(partial_fit(fit, later, runif(4000)))), rep(-5, 4), 0.5)
  other <- condmedian(later, runif(4000), 0.5, bandwidth = 1)
  expect_close(coef(hushed(merge_fits(list(fit, other)))), rep(-5, 4), 0.5)
})

test_that("the smoothers agree under gaps, whatever the threads and the units", {
  withr::local_seed(1)
  y <- exp(rnorm(200) + matrix(rnorm(2400, 0, 0.5), 200))
  y[1:100, ] <- hide(y[1:100, ], 0.8)
  expected <- coef(gappy_fit(y ~ 1, method = "static"))
  for (smoother in both_smoothers) {
    fit <- gappy_fit(y ~ 1, smoother = smoother, control = condmedian_control(threads = 1))
    expect_equal(coef(fit), expected, tolerance = 0.005)
    expect_identical(coef(gappy_fit(y ~ 1, smoother = smoother)), coef(fit))
    for (unit in c(1e-200, 1e200)) {
      expect_equal(coef(gappy_fit(I(unit * y) ~ 1, smoother = smoother)) / unit, coef(fit),
                   tolerance = 1e-3)
    }
  }
})

test_that("three points to a curve are enough, and a message shows the long form", {
  withr::local_seed(1)
  x <- runif(600)
  truth <- outer(sinpi(2 * x), 1 + 1:48 / 48)
  y <- truth + rnorm(600, sd = 0.3) + rnorm(600 * 48, sd = 0.1)
  for (i in 1:600) y[i, -sample(48, 3)] <- NA
  expect_message(fit <- condmedian(y ~ x, smoother = "spline", na.action = na.pass,
                                   control = condmedian_control(max_iter = 2000)),
                 "94% of the points.*reading ~ point")
  expect_lt(sqrt(mean((fitted(fit) - truth)^2)), 0.25)
  y <- hide(truth + rnorm(600 * 48), 0.3)
  expect_no_message(condmedian(y ~ x, smoother = "spline", na.action = na.pass))
})

test_that("gross rows do not upset the search for a bandwidth where most points are missing", {
  for (seed in 1:4) {
    withr::local_seed(seed)
    x <- runif(500)
    y <- hide(outer(x, 1:12, function(x, t) sin(3 * x + t / 3)) + walks(500, 12) / 10, 0.75)
    y[1:25, ] <- y[1:25, ] + c(-100, 100, 100, -100, 100)
    expect_close(coef(gappy_fit(y, x, 0.5)), sin(1.5 + 1:12 / 3), 0.06)
  }
})

test_that("standard errors allow for the filling in", {
  withr::local_seed(1)
  # With more than 32 points, the inverse of the mean filling is no longer exact.
  for (case in list(list(8, "kernel"), list(8, "spline"), list(40, "kernel"))) {
    points <- case[[1]]
    errors <- replicate(40, {
      y <- walks(120, points) + rnorm(120 * points, sd = 0.5)
      y[(col(y) + sample(points, 120, TRUE)) %% points < 0.6 * points] <- NA
      found <- hushed(predict(gappy_fit(y ~ 1, smoother = case[[2]]), 1, se.fit = TRUE))
      c(mean(found$fit^2), mean(found$se.fit^2))
    })
    expect_close(sqrt(sum(errors[2, ]) / sum(errors[1, ])), 1.03, 0.13)
  }
})

test_that("a point that a group never observed has no limits, unless that group cancels", {
  withr::local_seed(1)
  rows <- data.frame(arm = c("a", "b"), site = rep(c("p", "q", "r"), each = 80), age = runif(240))
  rows$y <- walks(240, 6) + 3 * rows$age
  rows$y[rows$arm == "b", 6] <- NA
  rows$y[rows$site == "r", 2] <- NA
  for (smoother in both_smoothers) {
    fit <- gappy_fit(y ~ arm + age, rows, smoother = smoother)
    at <- data.frame(arm = c("a", "b"), age = 0.9)
    said <- capture_warnings(limits <- predict(fit, at, interval = "confidence"))
    expect_match(said, "observe")
    expect_equal(which(is.na(limits$lwr)), 12)
    at$y <- cbind(1:2, matrix(NA, 2, 5))
    for (limits_of in list(predict, complete_curves)) {
      said <- capture_warnings(limits <- limits_of(fit, at, interval = "prediction"))
      expect_match(said, "observe")
      expect_equal(which(is.na(limits$upr)), 12)
    }
  }
  fit <- gappy_fit(y ~ arm + site + age, rows, smoother = "spline")
  expect_warning(difference <- compare_curves(fit, data.frame(arm = "b"), data.frame(arm = "a"),
                                              others = "average"), "observe")
  expect_equal(which(is.na(difference$lwr)), 6)
})

test_that("bands and outlier scores from curves with gaps serve whole curves", {
  withr::local_seed(1)
  x <- runif(2600)
  y <- x + walks(2600, 16) + rnorm(2600 * 16, sd = 0.3)
  fit <- gappy_fit(hide(y[1:600, ], 0.6), x[1:600])
  new <- list(y = y[-(1:600), ], x = x[-(1:600)])
  band <- predict(fit, new$x, interval = "prediction", level = 0.9, band = "simultaneous")
  expect_close(mean(rowSums(new$y < band$lwr | new$y > band$upr) == 0), 0.9, 0.04)
  expect_lt(mean(outliers(fit, new)$outlier), 0.03)
  new$y <- hide(new$y, 0.6)
  expect_close(mean(outliers(fit, new)$p.value < 0.1, na.rm = TRUE), 0.1, 0.035)
  new$y <- new$y + 5
  expect_gt(mean(outliers(fit, new)$outlier, na.rm = TRUE), 0.9)
})

test_that("a fit that takes its rows as a stream does keeps the rescaled distance", {
  sim <- brownian(400)
  withr::local_seed(1)
  rows <- data.frame(x = sim$x)
  rows$y <- hide(sim$y, 0.3)
  fit <- gappy_fit(y ~ x, rows[1:300, ], bandwidth = 0.2)
  expect_output(print(fit), "gaps that are filled")
  expect_message(more <- partial_fit(fit, data = rows[301:400, ]), "no longer fills gaps")
  expect_output(print(more), "gaps that are not filled")
  expect_message(merge_fits(list(fit, fit)), "no longer fills gaps")
  expect_equal(coef(gappy_fit(y ~ x, rows[1:300, ], bandwidth = 0.2,
                              control = condmedian_control(se = TRUE))), coef(fit))
  once <- gappy_fit(y ~ x, rows, bandwidth = 0.2, at = 0, control = one_pass())
  streamed <- hushed(condmedian_stream(chunks_of(rows, 50), "y", "x", 0, bandwidth = 0.2,
                                       na.action = na.pass, control = one_pass()))
  expect_equal(coef(once), coef(streamed))
})

test_that("so do shards, from their first chunks on", {
  local_plan(future::sequential)
  sim <- brownian(400)
  withr::local_seed(1)
  parts <- split(data.frame(x = sim$x, hide(sim$y, 0.3)), 1:2)
  fit <- expect_silent(condmedian_shards(parts, function(part) chunks_of(part, 50), 2:9, "x", 0,
                                         bandwidth = 0.2, na.action = na.pass))
  each <- lapply(parts, function(part) {
    first <- condmedian(part[1:50, -1], part$x[1:50], 0, bandwidth = 0.2, na.action = na.pass,
                        control = condmedian_control(se = TRUE, keep_data = FALSE))
    Reduce(function(fit, rows) partial_fit(fit, rows[-1], rows$x),
           split(part[-(1:50), ], rep(1:3, each = 50)), first)
  })
  expect_equal(coef(fit), coef(merge_fits(each)))
})
