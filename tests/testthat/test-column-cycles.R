# Covariates that go round.

sim <- withr::with_seed(1, list(angle = runif(600, 0, 360), noise = brownian_noise(600)[, 1:6] / 3))
sim$y <- outer(sin(sim$angle * pi / 180), 1:6) + sim$noise
around <- function(at) (sim$angle - at + 180) %% 360 - 180

test_that("kernels and local lines take the short way round", {
  for (at in c(1, 359, -361)) {
    fit <- function(...) curves(sim$y, cyclic(sim$angle, 360), at, "static", 15, ...)
    w <- dnorm(around(at), 0, 15)
    expect_lt(violation(c(fit()), sim$y, w), 2e-8)
    expect_close(fit(degree = 1), plain_local_linear(sim$y, around(at), w)[1, ], 1e-6)
  }
})

test_that("nothing depends on where the cycle is cut", {
  bunched <- around(0) / 3
  fits <- lapply(c(0, 180), function(turn) {
    condmedian(sim$y, cyclic(bunched + turn, 360), at = turn + c(-20, 10))
  })
  expect_equal(fits[[1]]$at, c(340, 10))
  for (read in list(function(fit) fit$bandwidth, coef, fitted, outlyingness, confint)) {
    expect_equal(read(fits[[1]]), read(fits[[2]]), tolerance = 1e-5, ignore_attr = TRUE)
  }
})

test_that("the calendar's cycles follow the local clock", {
  place <- function(x, period) {
    x <- list(cyclic(x, period))
    c(encode(x, new_schema(x, "x"), "x"))
  }
  days <- as.Date(c("2023-12-31", "2024-01-01", "2024-02-29", "2024-03-01", "2023-03-01"))
  expect_equal(place(days, "year"), c(364, 0, 58.5, 59, 59))
  expect_equal(place(days, "week"), c(6, 0, 3, 4, 2))
  times <- as.POSIXct(c("2024-01-15 08:30", "2024-07-15 08:30"), tz = "Europe/Paris")
  expect_equal(place(times, "day"), rep(8.5 * 3600, 2))
  expect_equal(place(minutes(c(30, 150)), hours(2)), c(30, 30))

  fit <- condmedian(rentals ~ cyclic(date, "year"), bikes, at = days[1:2], bandwidth = 10,
                    na.action = na.pass, time = date)
  expect_equal(rownames(coef(fit)), format(days[1:2], "%d %b"))
  expect_lt(mean(abs(diff(coef(fit)))), 2)
  expect_identical(predict(fit, data.frame(date = as.Date("1999-01-01"))),
                   coef(fit)[2, , drop = FALSE])
  expect_identical(predict(fit, fit$at), coef(fit))
  for (type in c("curves", "surface", "outliers")) {
    expect_no_error(ggplot2::ggplot_build(plot(fit, type)))
  }
})

test_that("streams and shards go round too, and interpolate across the cut", {
  skip_if_not_installed("future")
  table <- data.frame(angle = sim$angle, sim$y)
  at <- c(20, 180, 350)
  expected <- curves(sim$y, cyclic(sim$angle, 360), at, bandwidth = 15, control = one_pass())
  named <- condmedian_stream(chunks_of(table, 200), 2:7, cyclic("angle", 360), at, bandwidth = 15,
                             control = one_pass())
  expect_close(coef(named), expected, 1e-12)
  expect_close(predict(named, c(0, 355)), rbind(c(2, 0, 4), c(1, 0, 5)) %*% expected / 6, 1e-12)
  bunched <- transform(table, angle = (around(0) / 9) %% 360)
  rule <- condmedian_shards(split(bunched, 1:2), identity, 2:7, c(cyclic("angle", 360)), 0)
  expect_equal(rule$bandwidth / bw.nrd0(around(0) / 9), 1, tolerance = 0.03)
  table$angle <- cyclic(table$angle, 360)
  sharded <- condmedian_shards(split(table, 1:2), identity, 2:7, "angle", at, bandwidth = 15,
                               method = "static")
  expect_close(coef(sharded), curves(sim$y, table$angle, at, "static", 15), 1e-6)
})

test_that("a period that does not fit is refused", {
  expect_refusal(cbind(cyclic(1:3, 3), 1:3), "data.frame")
  expect_refusal(cyclic(1:3, 0), "`period`")
  expect_refusal(cyclic(1:3, "month"), "`period`")
  expect_refusal(cyclic(1:3, "year"), "only if `x` holds dates")
  expect_refusal(cyclic(Sys.Date(), "day"), "holds date-times")
  expect_refusal(cyclic(factor(1:3), 3), "must hold numbers")
  expect_refusal(condmedian(sim$y, sim$angle, cyclic(1, 360)), "same period")
})

test_that("a cycle survives rep(), and its dates have a range", {
  days <- as.Date("2020-01-01") + 0:9
  expect_identical(rep(cyclic(days, "year"), each = 2), cyclic(rep(days, each = 2), "year"))
  expect_identical(rep(cyclic(1:3, 12), 2), cyclic(rep(1:3, 2), 12))
  expect_identical(without_cycle(range(cyclic(days, "year"))), range(days))
})

test_that("a daily cycle keeps to the zone that it was fitted in", {
  withr::local_envvar(TZ = "Europe/Paris")
  table <- data.frame(t = as.POSIXct("2024-01-01") + 3600 * 0:239, hour = 0:23)
  fit <- condmedian(hour ~ cyclic(t, "day"), table, bandwidth = 600, method = "static")
  withr::local_envvar(TZ = "America/New_York")
  expect_equal(c(predict(fit, table[c(3, 13), ])), c(2, 12))
})
