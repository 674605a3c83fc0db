# Prediction bands, against new curves.

band_of <- function(fit, x, level = 0.9, band = "simultaneous") {
  predict(fit, x, interval = "prediction", level = level, band = band)
}
width <- function(band) mean(band$upr - band$lwr)

test_that("a band holds its share of new curves, all along x, and is narrow", {
  withr::local_seed(1)
  for (model in seq_along(spread_models)) {
    fit <- suppressMessages(do.call(condmedian, draw_spread(2000, model)))
    new <- draw_spread(2000, model)
    band <- band_of(fit, new$x)
    held <- held_whole(new$y, band)
    expect_close(mean(held), 0.9, 0.03)
    expect_close(tapply(held, cut(new$x, 5), mean), rep(0.9, 5), 0.07)
    pointwise <- band_of(fit, new$x, band = "pointwise")
    expect_close(colMeans(outside(new$y, pointwise)), rep(0.1, 24), 0.04)
    if (model > 1) next
    expect_named(band, c("fit", "lwr", "upr"))
    expect_lt(width(band), 0.75 * 2 * quantile(apply(abs(new$y - band$fit), 1, max), mean(held)))
    expect_gt(mean(band$upr - band$fit), 1.3 * mean(band$fit - band$lwr))
  }
})

test_that("Gaussian limits are found in any units, on any grid, and with gaps and weights", {
  withr::local_seed(1)
  sd <- c(1, 2, 4, 8)
  y <- matrix(rnorm(2e4), ncol = 4) %*% diag(sd)
  pointwise <- function(...) band_of(suppressMessages(condmedian(...)), 1, band = "pointwise")$upr
  expect_close(pointwise(y ~ 1) / sd, rep(qnorm(0.95), 4), 0.2)
  expect_equal(pointwise(I(1e200 * y) ~ 1), 1e200 * pointwise(y ~ 1), tolerance = 1e-6)
  expect_close(pointwise(y ~ 1, grid = c(0, 1, 5, 30)) / sd, rep(qnorm(0.95), 4), 0.2)
  expect_close(pointwise(replace(y, sample(2e4, 2e3), NA) ~ 1, na.action = na.pass) / sd,
               rep(qnorm(0.95), 4), 0.2)
  expect_close(pointwise(rbind(y, 9 * y) ~ 1, weights = rep(c(1, 1e-4), each = 5000)) / sd,
               rep(qnorm(0.95), 4), 0.2)
})

test_that("each group has its own shape, beside several covariates", {
  withr::local_seed(1)
  draw <- function(n) {
    table <- data.frame(a = runif(n), b = runif(n), g = sample(c("early", "late"), n, TRUE))
    sd <- rbind(early = c(5, 1, 1), late = c(1, 1, 5))[table$g, ]
    table$y <- unname(3 * table$a + exp(table$b) * sd * rnorm(3 * n))
    table
  }
  fit <- suppressMessages(condmedian(y ~ a + b + g, draw(2000)))
  new <- draw(2000)
  held <- held_whole(new$y, band_of(fit, new))
  expect_close(tapply(held, list(new$g, new$b > 0.5), mean), rep(0.9, 4), 0.05)
  expect_warning(band <- band_of(fit, data.frame(a = c(0.5, NA, 0.5), b = 0.5,
                                                 g = c("late", "late", "new"))), "not seen")
  expect_equal(unname(rowSums(is.na(band$upr))), c(0, 3, 3))
})

test_that("a new cluster is held too, though the old ones fit themselves", {
  withr::local_seed(1)
  draw <- function(homes, each) {
    home <- rep(seq_len(homes), each = each)
    list(y = wiener(homes)[home, ] + 0.2 * wiener(length(home)), x = runif(homes)[home],
         home = home)
  }
  old <- draw(150, 10)
  new <- draw(1000, 1)
  share <- function(...) {
    mean(held_whole(new$y, band_of(condmedian(old$y, old$x, bandwidth = 0.004, ...), new$x)))
  }
  expect_lt(share(), 0.7)
  expect_close(share(cluster = old$home), 0.9, 0.06)
  expect_close(share(cluster = old$home, time = rep(1:10, 150)), 0.9, 0.07)
})

test_that("small samples, and gross outliers, do little harm", {
  withr::local_seed(1)
  expect_gt(mean(replicate(15, {
    new <- draw_spread(200)
    mean(held_whole(new$y, band_of(suppressMessages(do.call(condmedian, draw_spread(200))), new$x)))
  })), 0.87)
  clean <- spoilt <- draw_spread(2000)
  spoilt$y[1:100, ] <- 1e6
  for (band in c("pointwise", "simultaneous")) {
    half <- function(rows) width(band_of(do.call(condmedian, rows), -5:5 / 4, 0.5, band))
    expect_lt(half(spoilt), 1.15 * half(clean))
  }
})

test_that("held-out weeks of bike rentals are held, and never below their floor", {
  later <- as.integer(bikes$date - bikes$date[1]) %/% 7 %% 4 == 3
  fit <- condmedian(rentals ~ temperature + working_day, bikes[!later, ], time = date,
                    na.action = na.pass)
  withr::local_seed(1)
  before <- .Random.seed
  band <- band_of(fit, bikes[later, ])
  expect_identical(.Random.seed, before)
  expect_close(mean(held_whole(bikes$rentals[later, ], band)), 0.9, 0.05)
  expect_equal(min(band$lwr), min(bikes$rentals, na.rm = TRUE))
  table <- augment(fit, newdata = bikes[later, ], interval = "prediction", conf.level = 0.9,
                   band = "simultaneous")
  expect_equal(table$.upper, c(t(band$upr)))
  alone <- update(fit, control = condmedian_control(threads = 1))
  expect_identical(band_of(alone, bikes[later, ]), band)
})

test_that("a band says what it lacks", {
  sim <- brownian(15)
  fit <- function(...) condmedian(sim$y, sim$x, 0, bandwidth = 1, ...)
  expect_refusal(band_of(fit(control = one_pass()), 0), "needs the data")
  expect_warning(band <- band_of(fit(), 0, 0.95), "at least 19")
  expect_true(all(is.na(band$lwr)))
  expect_refusal(band_of(condmedian(sim$y[1:5, ] ~ 1), 0), "at least 10 rows")
  flat <- band_of(condmedian(matrix(3, 40, 2) ~ 1), 1)
  expect_equal(c(flat$lwr, flat$upr), rep(3, 4))
})

test_that("bands are nested, and near the data where part of the day is mostly zero", {
  withr::local_seed(1)
  draw <- function(n) {
    x <- runif(n)
    list(y = matrix(rpois(48 * n, outer(1 + x, 0.02 + 2 * pmax(sinpi(1:48 / 24), 0))), n), x = x)
  }
  fit <- do.call(condmedian, draw(1000))
  new <- draw(1000)
  levels <- c(0.3, 0.5, 0.9, 0.95)
  bands <- lapply(levels, band_of, fit = fit, x = new$x)
  for (k in 2:4) {
    expect_true(all(bands[[k]]$upr >= bands[[k - 1]]$upr & bands[[k]]$lwr <= bands[[k - 1]]$lwr))
  }
  expect_close(vapply(bands, function(band) mean(held_whole(new$y, band)), 0), levels, 0.07)
  expect_lt(max(bands[[4]]$upr), 1.5 * max(new$y))
  expect_lt(mean(outliers(fit, new)$outlier), 0.04)
})

test_that("points that never vary, and small counts, get sensible limits", {
  withr::local_seed(1)
  y <- cbind(matrix(0, 2000, 6), matrix(rnorm(6000), 2000) / 1000, matrix(rnorm(6000), 2000))
  band <- band_of(condmedian(y ~ 1), numeric(2000), band = "pointwise")
  expect_close(colMeans(outside(y, band)), rep(c(0, 0.1), each = 6), 0.02)
  counts <- matrix(rpois(24000, 0.1), 1000)
  expect_lte(max(band_of(condmedian(counts ~ 1), 1)$upr), 4)
})

test_that("a pointwise band's limits are the centiles of skewed readings", {
  withr::local_seed(1)
  y <- exp(rnorm(3000) + matrix(rnorm(18000, 0, 0.5), 3000))
  band <- predict(condmedian(y ~ 1), data.frame(row = 1), interval = "prediction", level = 0.8)
  expect_close(plnorm(c(band$lwr, band$upr), 0, sqrt(1.25)), rep(c(0.1, 0.9), each = 6), 0.03)
})
