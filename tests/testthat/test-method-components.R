# Robust components, against a known covariance; and curves as covariates.

cosines <- function(a, b) abs(unname(colSums(a * b)))

# Three waves with standard deviations 8, 4 and 2, in white noise of 0.5.
waves <- sapply(1:3, function(k) sin(k * pi * 1:60 / 61) / sqrt(30.5))
draw_waves <- function(n) {
  matrix(rnorm(3 * n), n) %*% (t(waves) * c(8, 4, 2)) + rnorm(60 * n, 0, 0.5)
}

test_that("deviations and shares are right, and hold where stats::prcomp() fails", {
  withr::local_seed(1)
  y <- draw_waves(3000)
  variances <- c(64, 16, 4) + 0.25
  found <- prcomp(condmedian(y ~ 1))
  expect_s3_class(found, "prcomp")
  expect_close(found$sdev[1:3] / sqrt(variances), rep(1, 3), 0.05)
  expect_close(summary(found)$importance[2, 1:3], variances / (84 + 15), 0.02)
  expect_equal(prcomp(condmedian(I(1e200 * y) ~ 1))$sdev / 1e200, found$sdev, tolerance = 1e-4)
  withr::local_pdf(NULL)
  expect_no_error(screeplot(found))
  for (size in c(30, 1e250)) {
    y[1:300, ] <- size * outer(rnorm(300, 3), rep(c(1, -1), 30))
    spoilt <- prcomp(condmedian(y ~ 1))
    expect_gt(min(cosines(spoilt$rotation, waves)), 0.99)
    expect_close(spoilt$sdev[1:3] / sqrt(variances), rep(1, 3), 0.1)
    if (size == 30) expect_lt(cosines(prcomp(y)$rotation[, 1:3], waves)[1], 0.1)
  }
})

test_that("scores follow the grid, the group and the gaps", {
  sim <- brownian(300, 5)
  cells <- c(1, 1.5, 1.5, 3, 5) / 2.4
  group <- rep(c("a", "b"), 150)
  found <- prcomp(condmedian(sim$y, group, grid = c(0, 1, 3, 4, 9)), "b", rank. = 2)
  plain <- prcomp(condmedian(sweep(sim$y, 2, sqrt(cells), `*`)[group == "b", ] ~ 1), rank. = 2)
  expect_equal(abs(found$x[group == "b", ]), abs(plain$x), tolerance = 1e-3)
  expect_equal(crossprod(found$rotation, cells * found$rotation), diag(2), ignore_attr = TRUE)
  expect_equal(predict(found, sim$y), predict(found))
  expect_equal(rowSums(is.na(predict(found, rbind(c(1, NA, NA, NA, NA), NA)))), c(0, 2))

  fit <- condmedian(rentals ~ temperature, bikes, na.action = na.pass)
  days <- prcomp(fit, 20)
  expect_equal(unname(predict(days, bikes[1:5, ])), unname(days$x[1:5, ]))
  expect_refusal(prcomp(fit), "one covariate value")
  expect_refusal(prcomp(fit, 1000), "reach")
  expect_refusal(prcomp(fit, 20, 0), "rank")
  expect_refusal(prcomp(condmedian(matrix(1, 9, 3) ~ 1)), "vary")
  expect_equal(ncol(prcomp(condmedian(outer(1:9, 1:30) ~ 1))$rotation), 1)
  lines <- ggplot2::ggplot_build(plot(update(fit, at = 20), "components"))$data[[1]]
  expect_equal(max(lines$y), max(days$center + days$sdev[1] * days$rotation[, 1]))
})

test_that("a curve's scores are covariates, and are remembered for new rows", {
  withr::local_seed(1)
  table <- data.frame(g = c("a", "b"), before = I(draw_waves(600)))
  table$y <- table$before %*% waves[, 1:2] + rnorm(1200)
  scores <- curve_scores(table$before[1:500, ])
  new <- curve_scores(table$before[501:503, ], components = attr(scores, "components"))
  fit <- condmedian(y ~ curve_scores(before, k = 2) + g, table[1:500, ], bandwidth = 2)
  by_hand <- condmedian(table$y[1:500, ], data.frame(scores[, ], g = table$g[1:500]), bandwidth = 2)
  expected <- unname(predict(by_hand, data.frame(new[, ], g = table$g[501:503])))
  expect_equal(unname(predict(fit, table[501:503, ])), expected)
  expect_equal(unname(predict(fit, table[502, ])), expected[2, , drop = FALSE])
  expect_equal(predict(fit, fit$at), coef(fit))
  expect_equal(nobs(partial_fit(fit, data = table[501:600, ])), 600)
  expect_equal(nrow(tidy(fit)), 20)
  expect_equal(nrow(outliers(fit, table[501:600, ])), 100)
  linear <- lm(y ~ curve_scores(before), table[1:500, ])
  expect_equal(unname(predict(linear, table[501:503, ])), unname(cbind(1, new) %*% coef(linear)))
  expect_refusal(curve_scores(table$before[, 1:2], 3), "only 2")
  expect_refusal(curve_scores("a"), "curve_scores")
})

test_that("components, scores and quantiles need no whole curve", {
  sim <- brownian(1500, 20)
  withr::local_seed(1)
  y <- replace(sim$y, runif(30000) < 0.6, NA)
  x <- runif(1500)
  for (smoother in c("kernel", "spline")) {
    fits <- lapply(list(sim$y, y), function(y) {
      hushed(condmedian(y + x, x, 0.5, na.action = na.pass, smoother = smoother))
    })
    found <- lapply(fits, prcomp, rank. = 2)
    expect_gt(min(abs(colSums(found[[1]]$rotation * found[[2]]$rotation))), 0.97)
    expect_close(found[[2]]$sdev[1:2] / found[[1]]$sdev[1:2], c(1, 1), 0.12)
    expect_gt(cor(found[[1]]$x[, 1], found[[2]]$x[, 1], use = "complete.obs"), 0.98)
    ranges <- vapply(lapply(fits, quantile), function(ends) mean(ends[[2]] - ends[[1]]), 0)
    expect_close(ranges[2] / ranges[1], 1, 0.08)
  }
  expect_gt(cor(curve_scores(y)[, 1], curve_scores(sim$y)[, 1], use = "complete.obs"), 0.98)

  y[, 3] <- NA
  found <- prcomp(suppressWarnings(condmedian(y ~ 1, na.action = na.pass)))
  expect_equal(which(is.na(found$center)), c(p3 = 3))
  expect_false(anyNA(found$x))
})
