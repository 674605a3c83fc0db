# k-medians, against planted clusters and the conditions of an optimum.

to_centres <- function(y, centres) apply(centres, 1, distances, y)

kinds <- rep(1:3, c(300, 200, 100))
planted <- brownian(600)$y + 6 * diag(8)[kinds, ]

test_that("each row is with its nearest centre, and each centre is its cluster's median", {
  withr::local_seed(1)
  before <- .Random.seed
  y <- brownian(900, 5)$y
  w <- rep(0:2, 300)
  grid <- c(0, 1, 3, 4, 9)
  root <- sqrt(c(1, 1.5, 1.5, 3, 5) / 2.4)
  found <- k_medians(y, 4, w, grid = grid)
  expect_identical(.Random.seed, before)
  apart <- to_centres(sweep(y, 2, root, `*`), sweep(found$centers, 2, root, `*`))
  expect_equal(found$cluster, max.col(-apart))
  expect_equal(found$risk, weighted.mean(apply(apart, 1, min), w))
  expect_equal(found$size, sort(as.vector(rowsum(w, found$cluster)), TRUE))
  for (k in 1:4) {
    expect_close(found$centers[k, ], geometric_median(y, w * (found$cluster == k), grid = grid),
                 1e-6)
  }
  expect_equal(predict(found, y), found$cluster)
  withr::local_options(condmedian.threads = 1)
  expect_identical(k_medians(y, 4, w, grid = grid)$centers, found$centers)
})

test_that("planted kinds are found, despite gaps and gross outliers", {
  withr::local_seed(1)
  expect_equal(k_medians(planted, 3)$cluster, kinds)
  expect_equal(k_medians(planted + 1e4 * (kinds == 3), 3)$cluster, kinds)
  for (junk in list(matrix(1e6, 60, 8), matrix(rnorm(1600, 0, 1e200), 200))) {
    expect_message(found <- k_medians(rbind(planted, junk), 3), "no say")
    expect_equal(found$outlier, seq_along(found$cluster) > 600)
    expect_close(sort(found$centers), sort(k_medians(planted, 3)$centers), 1e-5)
  }
  expect_output(print(found), "without a say in the centres: 200")
  expect_equal(max(k_medians(rbind(planted, 1e6), 3, far = Inf)$centers), 1e6)
  gappy <- replace(planted, cbind(1:600, sample(4:8, 600, TRUE)), NA)
  gappy[kinds == 3, 8] <- NA
  found <- k_medians(gappy, 3, na.action = na.pass)
  expect_equal(found$cluster, kinds)
  expect_equal(which(is.na(found$centers)), 24)
  expect_equal(suppressMessages(k_medians(replace(planted, 2, NA), 3))$cluster,
               replace(kinds, 2, NA))
})

test_that("at one temperature, the two kinds of day are working days and days off", {
  year <- bikes[366:731, ]
  fit <- condmedian(rentals ~ temperature, year, na.action = na.pass)
  found <- k_medians(fit, 2, 22)
  expect_equal(found$weights, exp(-((year$temperature - 22) / fit$bandwidth)^2 / 2),
               tolerance = 1e-5)
  expect_gt(weighted.mean((found$cluster == 1) == year$working_day, found$weights), 0.9)
  expect_equal(unname(predict(found, year[1:9, ])), unname(found$cluster[1:9]))
  expect_equal(ggplot2::ggplot_build(plot(found))$data[[1]]$y, c(t(found$centers)))
  expect_refusal(k_medians(fit, 2), "one covariate value")
  expect_refusal(k_medians(fit, 0, 22), "`k`")
  expect_refusal(k_medians(rbind(triangle, triangle), 4), "fewer distinct")
  expect_refusal(predict(found, triangle), "columns")
  expect_equal(k_medians(triangle, 3)$risk, 0)
})

test_that("rare kinds among idle days are found, as the message advises", {
  withr::local_seed(1)
  kind <- rep(1:3, c(320, 40, 40))
  y <- matrix(runif(4000, 0, 0.1), 400) + 7 * cbind(kind == 2, kind == 3)[, rep(1:2, each = 5)]
  expect_message(k_medians(y, 3), "80 curves.*`far`")
  expect_equal(k_medians(y, 3, far = Inf)$size, c(320, 40, 40))
})
