# Curves with gaps, by every method.

with_gaps <- function(y, seed = 1) {
  withr::local_seed(seed)
  for (i in which(runif(nrow(y)) < 0.8)) {
    y[i, (sample(ncol(y), 1) + seq_len(0.19 * ncol(y))) %% ncol(y) + 1] <- NA
  }
  y
}

test_that("a static fit zeroes the mean of the filled residuals' directions", {
  sim <- brownian(300, 20)
  y <- with_gaps(sim$y)
  cells <- c(rep(1, 9), 1.5, rep(2, 10))
  for (degree in 0:1) {
    fit <- condmedian(y, sim$x, 0.1, "static", 0.3, degree = degree, na.action = na.pass,
                      grid = cumsum(rep(1:2, each = 10)))
    design <- cbind(1, sim$x - 0.1)[, 1:(1 + degree), drop = FALSE]
    weights <- dnorm(sim$x, 0.1, 0.3)
    beta <- matrix(0, 1 + degree, 20)
    for (round in 1:60) {
      filled <- plain_fill(y - design %*% beta, fit$smoother$scatter, cells / mean(cells))
      beta <- beta + lm.wfit(design, filled$residuals, weights / filled$lengths)$coefficients
    }
    expect_close(coef(fit), beta[1, ], 1e-6)
    expect_close(coef(update(fit, method = "averaged")), beta[1, ], 0.003)
  }
})

test_that("a static fit to shards zeroes the gradient of the rescaled distance", {
  local_plan(future::sequential)
  rows <- data.frame(x = 0, with_gaps(brownian(300, 20)$y))
  cells <- c(rep(1, 9), 1.5, rep(2, 10))
  fit <- condmedian_shards(split(rows, 1:2), identity, 2:21, "x", 0, bandwidth = 1,
                           method = "static", grid = cumsum(rep(1:2, each = 10)),
                           na.action = na.pass)
  e <- sweep(as.matrix(rows[-1]), 2, coef(fit))
  gap_factor <- sum(cells) / drop((!is.na(e)) %*% cells)
  e[is.na(e)] <- 0
  r <- sqrt(gap_factor * drop(e^2 %*% cells))
  expect_close(colMeans(gap_factor * e / r), numeric(20), 1e-7)
})

test_that("15% of points missing costs little accuracy", {
  for (method in all_methods[1:2]) {
    for (degree in 0:1) {
      errors <- vapply(1:15, function(seed) {
        sim <- brownian(1000, 100, seed)
        vapply(list(with_gaps(sim$y, seed), sim$y), function(y) {
          fit <- curves(y, sim$x, 0.39, method, 0.08, degree = degree,
                        na.action = na.pass)
          mean((fit - brownian_median(0.39))^2)
        }, 0)
      }, numeric(2))
      expect_lt(sum(errors[1, ]) / sum(errors[2, ]), 1.5)
    }
  }
})

test_that("a point that no nearby curve observes is NA, with a warning", {
  sim <- brownian(600)
  sim$y[sim$x < 0, 3] <- NA
  for (method in all_methods) {
    for (step in list(step_auto(), step_power(1, 0.75))) {
      expect_warning(
        fit <- curves(sim$y, sim$x, c(-0.6, 0.6), method, 0.1, step = step,
                      na.action = na.pass),
        "1 point is NA"
      )
      expect_equal(which(is.na(fit)), 5)
    }
  }
})

test_that("a point first seen late is learned, whatever its level", {
  y <- brownian(3000)$y
  y[, 2] <- y[, 2] + 1000
  y[1:200, 2] <- NA
  y[201, ] <- 1e7
  m <- geometric_median(y, method = "averaged", na.action = na.pass, order = "given")
  expect_close(m, geometric_median(y, na.action = na.pass), 0.05)
})

test_that("na.pass changes nothing without gaps, and drops empty rows", {
  sim <- brownian(200)
  expect_identical(curves(sim$y, sim$x, na.action = na.pass), curves(sim$y, sim$x))
  sim$y[1, ] <- NA
  sim$y[2, 1] <- NA
  expect_message(fit <- condmedian(sim$y, sim$x, na.action = na.pass), "Dropped 1 ")
  expect_equal(which(is.na(residuals(fit))), 1)
  expect_output(print(fit), "some with gaps")
})

test_that("na.omit mentions na.pass, and na.fail names the row", {
  expect_message(fit <- condmedian(rentals ~ temperature, bikes), "76 of 731.*na.pass")
  expect_equal(nobs(fit), 655)
  expect_refusal(condmedian(rentals ~ temperature, bikes, na.action = na.fail),
                 "`y` has missing values in row 2")
  expect_refusal(condmedian(quadrilateral, c(1, NA, 2, 3), na.action = "na.fail"),
                 "`x` has missing values in row 2")
})

test_that("a median that many curves share is exact, with gaps, slopes or an uneven grid", {
  withr::local_seed(1)
  x <- runif(800)
  cases <- expand.grid(idle = c(0.55, 0.9), level = c(0, 0.1), gaps = c(0, 1, 400), degree = 0:1,
                       method = c("averaged", "static"), stringsAsFactors = FALSE)
  for (i in seq_len(nrow(cases))) {
    case <- cases[i, ]
    y <- case$level + matrix(rexp(9600), 800) * (runif(800) > case$idle)
    y[sample(9600, case$gaps)] <- NA
    fit <- condmedian(y, x, 1:4 / 5, case$method, 0.2, degree = case$degree, na.action = na.pass,
                      grid = if (case$level == 0) (1:12)^2)
    expect_identical(unique(c(coef(fit))), case$level, label = toString(case))
  }
})
