# forecast(), against the best forecasts of known processes, and against what a row may know.

# A level with this autoregression and a variance of 1, under a little white noise.
draw_series <- function(n, memory = 0.8, id = "a", points = 8) {
  days <- data.frame(id, day = as.Date("2020-01-01") + seq_len(n), x = runif(n))
  days$level <- c(stats::filter(rnorm(n, 0, sqrt(1 - memory^2)), memory, "recursive"))
  days$y <- 3 * days$x + days$level + matrix(rnorm(n * points, 0, 0.1), n)
  days
}
error_of <- function(curves, days) mean(sqrt(rowMeans((curves - days$y)^2)))
without_curves <- function(days, rows = TRUE) {
  days$y[rows, ] <- NA
  days
}
limits <- c("fit", "lwr", "upr")

test_that("an autoregression is forecast nearly as well as it can be, by either smoother", {
  withr::local_seed(1)
  days <- draw_series(1000)
  new <- days[401:1000, ]
  for (smoother in c("kernel", "spline")) {
    fit <- condmedian(y ~ x, days[1:400, ], time = day, smoother = smoother)
    ahead <- forecast(fit, new, 0.9)
    best <- predict(fit, new) + 0.8 * rowMeans(days$y - predict(fit, days))[400:999]
    expect_lt(error_of(ahead$fit, new), 1.05 * error_of(best, new))
    expect_close(c(mean(new$y < ahead$lwr), mean(new$y > ahead$upr)), c(0.05, 0.05), 0.015)
    expect_close(median(ahead$upr - ahead$lwr) / (2 * qnorm(0.95) * sqrt(0.37)), 1, 0.2)
    expect_close(mean(held_whole(new$y, forecast(fit, new, 0.9, "simultaneous"))), 0.9, 0.025)
  }
})

test_that("a band widens with the steps ahead as the process does", {
  withr::local_seed(1)
  days <- do.call(rbind, lapply(1:60, draw_series, n = 214, memory = 0.8))
  later <- days$day > as.Date("2020-01-01") + 200
  fit <- spline_of(y ~ x, days[!later, ], cluster = id, time = day)
  ahead <- forecast(fit, days[later, names(days) != "y"], 0.9)
  expect_equal(ahead$ahead, rep(1:14, 60))
  widths <- tapply(rowMeans(ahead$upr - ahead$lwr), ahead$ahead, mean)
  expect_close(widths / widths[1] / sqrt((1.01 - 0.64^(1:14)) / 0.37), rep(1, 14), 0.1)
  expect_close(1 - mean(outside(days$y[later, ], ahead)), 0.9, 0.04)
  far <- forecast(fit, data.frame(id = 1, x = 0.5, day = as.Date("2900-01-01")))
  expect_close(far$fit, rep(1.5, 8), 1)
})

test_that("no row sees its own curve, a later one, or another series'", {
  withr::local_seed(1)
  days <- rbind(draw_series(90), draw_series(90, id = "b"))
  days$y[sample(length(days$y), 100)] <- NA
  later <- days$day > as.Date("2020-03-01")
  fit <- condmedian(y ~ x, days[!later, ], cluster = id, time = day, na.action = na.pass)
  new <- days[later, ]
  for (band in c("pointwise", "simultaneous")) {
    all <- forecast(fit, new, band = band)
    for (row in c(1, 12, 30)) {
      changed <- new
      changed$y[row:60, ] <- c(-1e3, NA, 2, 0)
      seen <- forecast(fit, changed, band = band)
      for (part in limits) expect_identical(seen[[part]][1:row, ], all[[part]][1:row, ])
      expect_identical(forecast(fit, new[1:row, ], band = band)$upr, all$upr[1:row, , drop = FALSE])
    }
  }
  rows <- sample(60)
  shuffled <- forecast(with_threads(fit, 1), new[rows, ], band = "simultaneous")
  for (part in limits) expect_identical(shuffled[[part]], all[[part]][rows, ])
  expect_equal(forecast(fit, without_curves(new, 5:9))$upr[-(5:9), ],
               forecast(fit, new[-(5:9), ])$upr)
})

test_that("a lasting shift is followed in a week, one absurd day is not, and no memory is cheap", {
  withr::local_seed(1)
  days <- draw_series(700, memory = 0)
  fit <- spline_of(y ~ x, days[1:300, ], time = day)
  new <- days[301:700, ]
  plain <- forecast(fit, new)
  expect_lt(error_of(plain$fit, new), 1.02 * error_of(predict(fit, new), new))
  moved <- function(rows, by) {
    new$y[rows, ] <- new$y[rows, ] + by
    forecast(fit, new)
  }
  for (shift in c(-10, 1000)) {
    followed <- rowMeans(moved(21:400, shift)$fit - plain$fit)
    expect_close(c(followed[28], mean(followed[29:35])) / shift, c(1, 1), 0.15)
    expect_lt(mean(abs(followed[100:400] - shift)), 0.6)
  }
  for (absurd in c(1e3, 1e250)) {
    spoilt <- moved(20, absurd)
    expect_close(spoilt$fit, plain$fit, 0.25)
    expect_lt(max((spoilt$upr - spoilt$lwr) / (plain$upr - plain$lwr)), 1.5)
  }
  expect_close(moved(20:23, 1000)$fit[40:400, ], plain$fit[40:400, ], 2.5)
})

test_that("a cycle is found and used, also across missing steps and changes of the clock", {
  withr::local_seed(1)
  days <- draw_series(400, memory = 0)
  days$y <- days$y + 4 * (1:400 %% 5 == 0)
  days$stamp <- as.POSIXct(format(days$day), "Europe/London")
  days$month <- seq(as.Date("1990-01-01"), by = "month", length.out = 400)
  days <- days[-sample(400, 60), ]
  new <- days[251:340, ]
  fits <- lapply(c("day", "stamp", "month"), function(time) {
    condmedian(y ~ x, days[1:250, ], time = time)
  })
  ahead <- forecast(fits[[1]], new)
  expect_equal(ahead$period, 5)
  acyclic <- forecast(fits[[1]], new, period = 1)
  expect_lt(error_of(ahead$fit, new), 0.75 * error_of(acyclic$fit, new))
  for (fit in fits[-1]) expect_equal(forecast(fit, new)[limits], ahead[limits])
  days <- draw_series(301)
  expect_equal(forecast(condmedian(y ~ x, days[1:300, ], time = day), days[301, ])$period, 7)
})

test_that("part of today's curve tells of tomorrow, and bounds hold until they are passed", {
  withr::local_seed(1)
  days <- draw_series(500, 0.95)
  fit <- spline_of(y ~ x, days[1:300, ], time = day)
  new <- mornings <- days[301:500, ]
  mornings$y[, 3:8] <- NA
  expect_lt(error_of(forecast(fit, mornings)$fit, new), 1.1 * error_of(forecast(fit, new)$fit, new))

  days$y <- cbind(0, pmax(days$y, 0))
  fit <- spline_of(y ~ x, days[1:300, ], time = day)
  new <- days[301:500, ]
  ahead <- forecast(fit, new)
  expect_equal(min(ahead$lwr), 0)
  expect_true(all(ahead$fit[, 1] == 0))
  new$y <- new$y - 30
  expect_lt(max(forecast(fit, new)$fit[20:200, ]), -10)
})

test_that("a band follows a change in the noise, and holds mostly dry days", {
  withr::local_seed(1)
  days <- draw_series(600, 0)
  days$y[301:600, ] <- days$y[301:600, ] + 3 * days$level[301:600]
  rain <- replace(days, "y", list(matrix(rexp(4800), 600) * (runif(600) < 0.3)))
  for (set in list(days, rain)) {
    ahead <- forecast(condmedian(y ~ x, set[1:300, ], time = day), set[301:600, ], 0.9)
    expect_close(1 - mean(outside(set$y[301:600, ], ahead)[-(1:30), ]), 0.915, 0.045)
  }
})

test_that("a closed day stays closed while the others grow, and a constant is followed too", {
  withr::local_seed(1)
  days <- draw_series(500)
  days$open <- runif(500) < 0.85
  days$y <- (days$y + 10 + 1:500 / 25) * days$open
  new <- days[301:500, ]
  ahead <- forecast(condmedian(y ~ x + open, days[1:300, ], time = day), new)
  expect_lt(mean(ahead$fit[!new$open, ]), 0.1)
  expect_lt(mean(outside(new$y, ahead)[!new$open, ]), 0.1)
  expect_lt(error_of(ahead$fit[new$open, ], new[new$open, ]), 1)

  days$y <- 1 + 0 * days$y
  fit <- condmedian(y ~ 1, days[1:300, ], time = day)
  ahead <- forecast(fit, transform(days[301:330, ], y = y + (1:30 > 5)))
  expect_close(ahead$upr[c(5, 30), 1], 1:2, 0.01)
})

test_that("months keep their place in the year, which is their period until another shows", {
  months <- data.frame(y = c(nottem), date = seq(as.Date("1920-01-01"), by = "month", length = 240))
  ahead <- forecast(condmedian(y ~ 1, months[1:40, ], time = date), months[140:150, ])
  expect_equal(ahead$ahead[1], 100)
  expect_output(print(ahead), "period of 12")
})

test_that("any units, single numbers and the matrix interface give the same kind of answer", {
  withr::local_seed(1)
  days <- draw_series(130)
  old <- days[1:100, ]
  new <- days[101:130, ]
  ahead <- forecast(condmedian(y ~ x, old, time = day), new)
  for (unit in 2^c(-600, 600)) {
    fit <- condmedian(unit * old$y, old$x, time = old$day)
    scaled <- forecast(fit, list(y = unit * new$y, x = new$x, time = new$day))
    expect_equal(unname(scaled$upr / unit), unname(ahead$upr), tolerance = 1e-6)
  }
  expect_equal(forecast(fit, list(x = 0.5), time = new$day[3])$ahead, 3)
  expect_equal(forecast(condmedian(old$y ~ 1, time = old$day), list(time = new$day))$ahead, 1:30)
  single <- forecast(condmedian(level ~ 1, old, time = day), new)
  expect_gt(cor(single$fit[, 1], days$level[100:129]), 0.9)
  expect_named(drawn(plot(single)), c("GeomRibbon", "GeomLine", "GeomLine"))
})

test_that("rows without an answer are NA, and what cannot be forecast is refused", {
  withr::local_seed(1)
  days <- rbind(draw_series(60), draw_series(60, id = "b"), draw_series(60, id = "c"))
  later <- days$day > as.Date("2020-02-20")
  old <- days[!later & days$id != "c", ]
  fit <- condmedian(y ~ x, old, cluster = id, time = day)
  new <- days[later, ]
  new$x[2] <- new$day[4] <- new$id[6] <- NA
  ahead <- forecast(fit, new)
  expect_equal(unname(which(is.na(ahead$upr[, 1]))), c(2, 4, 6))
  expect_equal(ahead$ahead[c(1:3, 21:22)], c(1, NA, 2, NA, 1))
  # A series that the fit has not seen starts from its median.
  expect_close(ahead$fit[21, ], c(predict(fit, new[21, ])), 0.05)

  expect_refusal(forecast(fit, days), "after the fit's own rows, but row 1 is at 2020-01-02")
  expect_refusal(forecast(fit, old[50, ]), "after the fit's own")
  expect_refusal(forecast(fit, new[c("x", "id")]), "`time`.*day")
  expect_refusal(forecast(fit, new[c("x", "day")]), "`cluster`.*id")
  expect_refusal(forecast(fit, new, time = absent), "`time`")
  expect_refusal(forecast(fit, new[0, ]), "no rows")
  expect_refusal(forecast(fit), "newdata")
  expect_refusal(forecast(fit, h = 3), "each step ahead")
  expect_refusal(forecast(fit, new, period = 0.5), "period")
  expect_refusal(forecast(fit, new, level = 90), "level")
  expect_refusal(forecast(condmedian(y ~ x, old), new), "without `time`")
  pooled <- condmedian(y ~ x, old, time = day)
  expect_refusal(forecast(pooled, new, cluster = id), "no `cluster`")
  expect_message(forecast(pooled, new), "share a `time`")
  expect_refusal(forecast(hushed(update(pooled, control = one_pass())), new), "needs the data")
})

test_that("a forecast prints its backtest, and is tidied and drawn", {
  withr::local_seed(1)
  days <- rbind(draw_series(100), draw_series(100, id = "b"))
  later <- days$day > as.Date("2020-03-01")
  new <- without_curves(days[later, ], 38:40)
  ahead <- forecast(condmedian(y ~ x, days[!later, ], cluster = id, time = day), new, 0.8)
  held <- round(100 * (1 - mean(outside(new$y, ahead), na.rm = TRUE)), 1)
  expect_output(print(ahead), paste0("80 rows in 2 series.*77 with curves.*hold ", held, "% of"))
  table <- tidy(ahead)
  expect_equal(table$conf.low, c(t(ahead$lwr)))
  expect_equal(table$time, rep(new$day, each = 8))
  expect_equal(table$observed, c(t(new$y)))
  layers <- drawn(plot(ahead, rows = 36:42))
  expect_equal(layers$GeomRibbon$ymax, c(t(ahead$upr[36:42, ])))
  expect_equal(nlevels(layers$GeomRibbon$PANEL), 2)
  expect_match(drawn_text(plot(ahead)), "50 of 80 rows", all = FALSE)
  expect_refusal(plot(ahead, rows = 100), "rows")
})
