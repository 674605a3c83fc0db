# complete_curves(), against the conditional law of Gaussian curves.

# Brownian motion about a line, at a scale that grows with x.
draw_days <- function(n) {
  days <- data.frame(x = runif(n))
  days$y <- 5 * days$x + (0.5 + days$x) * t(apply(matrix(rnorm(n * 12), n), 1, cumsum))
  days
}
until <- function(days, hour) {
  days$y[, -seq_len(hour)] <- NA
  days
}

test_that("the rest of a curve is its conditional mean, within limits that narrow", {
  withr::local_seed(1)
  train <- draw_days(800)
  new <- draw_days(1000)
  for (smoother in c("kernel", "spline")) {
    fit <- hushed(condmedian(y ~ x, train, smoother = smoother))
    widths <- vapply(c(2, 6, 10), function(hour) {
      found <- complete_curves(fit, until(new, hour), "prediction", 0.9)
      for (part in found) expect_identical(unname(part[, 1:hour]), new$y[, 1:hour])
      best <- sqrt(mean((new$y[, 12] - new$y[, hour])^2))
      expect_lt(sqrt(mean((found$fit - new$y)[, 12]^2)), 1.04 * best)
      expect_close(mean((new$y >= found$lwr & new$y <= found$upr)[, -(1:hour)]), 0.9, 0.04)
      mean((found$upr - found$lwr)[, 12] / (0.5 + new$x)) / sqrt(12 - hour)
    }, 0)
    expect_close(widths / (2 * qnorm(0.95)), rep(1, 3), 0.15)
  }
})

test_that("limits hold for short runs of gaps, and for the few long curves of the fit itself", {
  withr::local_seed(1)
  walks <- function(n) t(apply(matrix(rnorm(n * 96), n), 1, cumsum))
  held <- function(found, y, hidden) mean((y >= found$lwr & y <= found$upr)[hidden])
  y <- walks(500)
  fit <- condmedian(y ~ 1)
  new <- walks(1000)
  for (run in list(90:96, 42:55)) {
    hidden <- col(new) %in% run
    found <- complete_curves(fit, list(y = replace(new, hidden, NA)), "prediction", 0.9)
    expect_close(held(found, new, hidden), 0.9, 0.04)
  }
  expect_close(mean(replicate(8, {
    y <- walks(35)
    hidden <- (col(y) - sample(70, 35, TRUE)) %in% 1:24
    fit <- condmedian(replace(y, hidden, NA) ~ 1, na.action = na.pass)
    held(complete_curves(fit, interval = "prediction", level = 0.9), y, hidden)
  })), 0.9, 0.04)
})

test_that("one wild reading does not spoil the rest", {
  withr::local_seed(1)
  fit <- hushed(condmedian(y ~ x, draw_days(500)))
  new <- draw_days(200)
  error <- function(days) sqrt(mean((complete_curves(fit, days) - new$y)[, 7:12]^2))
  for (wild in c(50, -1e4, 1e300)) {
    for (hour in c(1, 6)) {
      morning <- until(new, 6)
      morning$y[, hour] <- wild
      expect_lt(error(morning), 1.2 * error(until(new, 6)))
    }
  }
})

test_that("a row's result is its own, and is NA only where there is no answer", {
  fit <- condmedian(rentals ~ temperature + working_day, bikes[1:400, ], na.action = na.pass,
                    smoother = "spline")
  new <- bikes[401:406, ]
  new$rentals[1:4, 10:24] <- NA
  new$rentals[2, ] <- NA
  new$temperature[3] <- NA
  withr::local_seed(1)
  seed <- .Random.seed
  found <- complete_curves(fit, new, "prediction")
  expect_identical(.Random.seed, seed)
  expect_equal(lapply(found, function(part) part[4, , drop = FALSE]),
               complete_curves(fit, new[4, ], "prediction"))
  expect_equal(found$fit[2, ], pmax(predict(fit, new[2, ])[1, ], 1))
  expect_equal(unname(rowSums(is.na(found$lwr))), c(0, 0, 15, 0, 0, 0))
  expect_true(all(found$lwr >= 0 & found$lwr <= found$fit & found$fit <= found$upr, na.rm = TRUE))

  own <- complete_curves(fit)
  seen <- !is.na(bikes$rentals[1:400, ])
  expect_equal(own[seen], bikes$rentals[1:400, ][seen])
  expect_equal(dimnames(own), dimnames(fitted(fit)))
  expect_false(anyNA(own))
  expect_equal(dim(complete_curves(fit, new[0, ])), c(0, 24))
})

test_that("rain, counts and a few long curves are completed", {
  withr::local_seed(1)
  rain <- matrix(rexp(9600), 400) * (runif(9600) < 0.3) * (runif(400) < 0.3)
  counts <- matrix(rpois(9600, 3 * rexp(400)), 400)
  long <- outer(rnorm(35), sinpi(1:365 / 365)) + rnorm(35) + rnorm(35 * 365, sd = 0.2)
  for (y in list(rain, counts, long)) {
    hidden <- runif(length(y)) < 0.3
    fit <- hushed(condmedian(replace(y, hidden, NA) ~ 1, na.action = na.pass))
    found <- complete_curves(fit, interval = "prediction", level = 0.9)
    expect_lte(mean((found$fit - y)[hidden]^2), mean((fitted(fit) - y)[hidden]^2) * 1.01)
    expect_gt(mean((y >= found$lwr & y <= found$upr)[hidden]), 0.86)
    expect_gte(min(found$lwr), if (min(y) == 0) 0 else -Inf)
  }
  expect_lt(sqrt(mean((found$fit - long)[hidden]^2)), 0.23)
})

test_that("bad input is refused", {
  withr::local_seed(1)
  days <- draw_days(40)
  fit <- hushed(condmedian(y ~ x, days))
  morning <- until(days, 4)
  expect_refusal(complete_curves(days), "`fit`")
  expect_refusal(complete_curves(fit, morning, "confidence"), "`interval`")
  expect_refusal(complete_curves(fit, morning, level = 90), "`level`")
  expect_refusal(complete_curves(fit, morning$y), "`newdata`")
  expect_refusal(complete_curves(fit, morning["x"]), "must hold the curves")
  expect_refusal(complete_curves(fit, list(y = c(Inf, rep(NA, 11)), x = 1)), "infinite")
  expect_refusal(complete_curves(hushed(update(fit, control = one_pass())), morning), "the data")
  expect_refusal(complete_curves(hushed(update(fit, subset = 1:6)), morning), "at least 10 rows")
})
