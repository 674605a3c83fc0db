# outliers(), against planted faults and clean curves.

smooth_noise <- function(n) {
  matrix(rnorm(50 * n), n) %*% chol(exp(-abs(outer(1:50, 1:50, "-")) / 50))
}
draw_smooth <- function(n, fault = 0) {
  x <- runif(n, -1, 1)
  list(y = 3 * wave(x, 50) + exp(0.7 * x) * (smooth_noise(n) + rep(fault, each = n)), x = x)
}
faults <- list(magnitude = rep(8, 50), shape = 2.5 * sin(1:50 / 3), spike = 9 * (1:50 %in% 20:21))

test_that("faults of each kind are found and named, among the rows and in new ones", {
  withr::local_seed(1)
  parts <- c(list(draw_smooth(540)), lapply(faults, draw_smooth, n = 20))
  y <- do.call(rbind, lapply(parts, `[[`, "y"))
  x <- unlist(lapply(parts, `[[`, "x"))
  kinds <- rep(c("none", names(faults)), c(540, 20, 20, 20))
  fit <- condmedian(y, x)
  for (found in list(outliers(fit), outliers(fit, list(y = y, x = x)))) {
    expect_named(found, c("score", "kind", "outlier", "p.value", "size", "worst", "worst_size",
                          "frozen", "dead"))
    expect_true(all(found$worst[kinds == "spike"] %in% 20:21))
    expect_close(mean((found$worst_size / exp(0.7 * x))[kinds == "spike"]), 9, 1)
    expect_close(mean((found$size / exp(0.7 * x))[kinds == "magnitude"]), 8, 1)
    expect_lt(mean(found$outlier[kinds == "none"]), 0.03)
    expect_gt(mean(found$outlier[kinds != "none"]), 0.95)
    expect_gt(min(tapply(found$kind == kinds, kinds, mean)[names(faults)]), 0.6)
  }
})

test_that("where all curves differ mostly by a shift, an ordinary shift is not the kind of fault", {
  withr::local_seed(1)
  y <- c(rep(0.8, 5), rep(6, 5), rnorm(290)) + 0.02 * smooth_noise(300)
  y[1:5, ] <- y[1:5, ] + rep(0.1 * faults$shape, each = 5)
  found <- outliers(condmedian(y ~ 1))[1:10, ]
  expect_true(all(found$outlier))
  expect_equal(found$kind, rep(c("shape", "magnitude"), each = 5))
})

test_that("the p-values of clean curves are uniform, all along x", {
  withr::local_seed(1)
  for (draw in list(draw_smooth, draw_spread)) {
    new <- draw(2000)
    p <- outliers(do.call(condmedian, draw(2000)), new)$p.value
    expect_close(quantile(p, 1:9 / 10), 1:9 / 10, 0.06)
    expect_close(tapply(p, cut(new$x, 5), mean), rep(0.5, 5), 0.1)
  }
})

test_that("faults planted in real days are found, whatever their gaps and group", {
  year <- bikes[366:731, ]
  fit <- condmedian(rentals ~ temperature + working_day, year, time = date, na.action = na.pass)
  own <- outliers(fit)
  expect_lt(mean(own$outlier), 0.09)
  days <- year[which(year$working_day & own$score < 1.5)[1:20 * 8], ]
  changed <- function(rentals) outliers(fit, replace(days, "rentals", list(rentals)))
  night <- changed(replace(days$rentals, cbind(1:20, 4), 250))
  expect_equal(unique(night[c("kind", "outlier")]), data.frame(kind = "spike", outlier = TRUE),
               ignore_attr = TRUE)
  expect_true(all(changed(5 * days$rentals)$outlier))
  expect_gt(mean(changed(unname(days$rentals[, c(22:24, 1:21)]))$outlier), 0.9)
  expect_lt(mean(changed(replace(days$rentals, cbind(1:20, 3:22), NA))$outlier), 0.1)
  expect_equal(outliers(fit, days[3, ]), outliers(fit, days)[3, ])
  expect_equal(unique(augment(fit, outliers = TRUE)[c(".row", ".score")])$.score, own$score)
  expect_equal(unique(augment(fit, newdata = days, outliers = TRUE)$.score),
               outliers(fit, days)$score)
})

test_that("there is a row for each curve, and NA where there is no answer", {
  sim <- brownian(100)
  sim$y[2, ] <- NA
  fit <- function(...) suppressMessages(condmedian(sim$y, sim$x, bandwidth = 0.3, ...))
  expect_equal(rownames(outliers(fit())), as.character(c(1, 3:100)))
  padded <- outliers(fit(na.action = na.exclude))
  expect_equal(which(is.na(padded$score)), 2)
  expect_equal(padded$score[-2], outliers(fit())$score)
  expect_equal(outliers(fit(na.action = na.pass)), padded)
  expect_equal(outliers(fit(), cutoff = 1)$outlier, padded$score[-2] > 1)
  expect_refusal(outliers(fit(), cutoff = "high"), "cutoff")
  new <- outliers(fit(), list(y = sim$y[1:3, ], x = c(0, 0, NA)))
  expect_equal(unname(is.na(as.matrix(new))), matrix(c(FALSE, TRUE, TRUE), 3, 9))
  expect_equal(outliers(fit(), list(y = sim$y[1, ], x = 0)), new[1, ])
  expect_equal(outliers(fit(), list(y = 1e250 * sim$y[1, ], x = 0))$p.value, 1 / 100)
  expect_equal(nrow(outliers(fit(), sim$table[0, ])), 0)
  expect_refusal(outliers(fit(), data.frame(x = 0)), "must hold the curves")
  expect_refusal(outliers(fit(), 1), "newdata")
  expect_refusal(outliers(fit(), list(y = sim$y, x = 0)), "100 curves, but 1")
  expect_refusal(outliers(fit(control = one_pass())), "needs the data")
})

test_that("single numbers, equal curves and a changed cell are told apart", {
  withr::local_seed(1)
  values <- c(20, rnorm(199))
  expect_equal(which.max(outliers(condmedian(values ~ 1))$score), 1)
  y <- matrix(1, 50, 6)
  expect_false(any(outliers(condmedian(y ~ 1))$outlier))
  y[7, 3] <- 2
  expect_equal(which(outliers(condmedian(y ~ 1))$outlier), 7)
})

test_that("what is usual is usual for the group, also beside curves that never vary", {
  withr::local_seed(1)
  group <- rep(c("smooth", "rough", "off"), c(800, 200, 1200))
  draw <- function() rbind(wiener(800), matrix(rnorm(4800), 200), matrix(0.1, 1200, 24))
  fit <- condmedian(draw(), group)
  expect_lt(max(tapply(outliers(fit)$outlier, group, mean)), 0.06)
  band <- predict(fit, group, interval = "prediction", level = 0.9, band = "simultaneous")
  held <- held_whole(draw(), band)
  expect_close(tapply(held, group, mean)[c("smooth", "rough")], c(0.9, 0.9), 0.06)
  expect_true(outliers(fit, list(y = rep(0.2, 24), x = "off"))$outlier)
  shorter <- cbind(matrix(rnorm(9000), 500), matrix(NA, 500, 6))
  expect_lt(mean(outliers(fit, list(y = shorter, x = rep("rough", 500)))$outlier), 0.08)
  short <- replace(matrix(rnorm(1800), 300), cbind(5, 3), 1000)
  expect_equal(outliers(condmedian(short ~ 1))$kind[5], "spike")
})

test_that("a frozen or dead sensor is odd in shape, and a night or an idle day is not", {
  withr::local_seed(1)
  sun <- function(n) outer(runif(n, 0.05, 1), pmax(sinpi(1:48 / 24 - 0.5), 0)) * runif(48 * n, 0.9)
  pressure <- function(n) round(1013 + rnorm(n, 0, 5) + 3 * wiener(n, 48), 2)
  for (draw in list(sun, pressure)) {
    y <- draw(300)
    y[1, ] <- y[1, 20]
    y[2, 20:30] <- y[2, 20]
    y[3, ] <- 0
    found <- outliers(condmedian(y ~ 1))
    expect_true(all(found$outlier[1:3]))
    expect_equal(found$kind[1:3], rep("shape", 3))
    expect_equal(which(found$dead), 3)
    expect_equal(intersect(which(found$frozen), 1:3), 1:2)
    expect_lt(mean(found$outlier[-(1:3)]), 0.04)
  }
  found <- outliers(condmedian(I(pressure(300) * (1:300 > 60)) ~ 1))[1:60, ]
  expect_true(all(found$outlier & found$kind == "shape"))
  y <- sun(300) * (1:300 > 60)
  expect_false(any(unlist(outliers(condmedian(y ~ 1))[1:60, c("outlier", "frozen", "dead")])))
})

test_that("a meter that reads low is found, though it can fall only to zero", {
  withr::local_seed(1)
  draw <- function(n) exp(rnorm(n, 0, 0.3) + matrix(rnorm(24 * n, 0, 0.6), n))
  fit <- condmedian(draw(500) ~ 1)
  new <- draw(1000)
  found <- lapply(c(1, 0.5, 0.2, 4), function(factor) outliers(fit, list(y = factor * new)))
  flagged <- vapply(found, function(table) mean(table$outlier), 0)
  expect_lt(flagged[1], 0.04)
  expect_gt(flagged[2], 2 * flagged[1])
  expect_gt(min(flagged[3:4]), 0.85)
  expect_equal(unique(found[[3]]$kind[found[[3]]$outlier]), "magnitude")
  expect_equal(found[[3]]$size, rowMeans(0.2 * new) - mean(coef(fit)), tolerance = 1e-4)
})

test_that("an hour that is seldom in use has the scale of its readings", {
  withr::local_seed(1)
  charge <- function(n) {
    7 * (abs(outer(runif(n, 3, 21), 1:24, "-")) < 2) * (runif(n) < 0.5) * rnorm(24 * n, 1, 0.05)
  }
  fit <- condmedian(charge(700) ~ 1)
  new <- charge(1000)
  expect_lt(mean(outliers(fit, list(y = new))$outlier), 0.03)
  expect_equal(outliers(fit, list(y = 2 * new))$outlier, rowSums(new) > 0)
})

test_that("gaps raise no false alarms, and hide no gross fault", {
  withr::local_seed(1)
  draw <- function(n) rnorm(n, 0, 3) + matrix(rnorm(24 * n), n)
  fit <- condmedian(draw(400) ~ 1)
  for (missing in list(13:24, 3:24, seq(1, 24, 2), 5:8)) {
    y <- draw(500)
    y[, missing] <- NA
    y[1, 2] <- 1000
    found <- outliers(fit, list(y = y))$outlier
    expect_true(found[1])
    expect_lt(mean(found), 0.04)
  }
})

test_that("a fifth of outliers do not hide each other", {
  withr::local_seed(1)
  y <- smooth_noise(200) + outer(1:200 <= 38, faults$shape)
  found <- outliers(condmedian(y ~ 1))$outlier
  expect_true(all(found[1:38]))
  expect_lt(mean(found[-(1:38)]), 0.04)
})

test_that("among mostly dry days, an impossible reading is found wherever it falls", {
  withr::local_seed(1)
  x <- runif(700)
  y <- ceiling(5 * matrix(rexp(16800), 700)) / 100 * (runif(16800) < 0.2) * (runif(700) < x^2)
  y[sample(16800, 300)] <- NA
  fit <- condmedian(y, x, na.action = na.pass)
  expect_true(all(outliers(fit, list(y = diag(10, 24), x = 1:24 / 25))$outlier))
  upper <- predict(fit, 1:9 / 10, interval = "prediction", band = "simultaneous")$upr
  expect_lt(mean(upper[1:3, ]), mean(upper[7:9, ]))
})

test_that("weights that leave next to no rows get a warning", {
  y <- withr::with_seed(1, wiener(200))
  expect_warning(outliers(condmedian(y ~ 1, weights = c(1000, rep(1, 199)))), "weights")
})

test_that("many rows are calibrated on a sample, and scored in blocks as one at a time", {
  withr::local_seed(1)
  rows <- draw_rows(45000)
  wrong <- c(1, 20000, 20001, 45000)
  rows$y[wrong, ] <- rows$y[wrong, ] + 10
  fit <- spline_of(known, rows)
  found <- outliers(fit)
  expect_setequal(order(-found$score)[1:4], wrong)
  expect_close(mean(found$outlier), 0.01, 0.008)
  expect_close(mean(found$p.value < 0.05), 0.05, 0.001)
  expect_gt(cor(found$score[39901:40100], outliers(fit, rows[39901:40100, ])$score), 0.98)
})
