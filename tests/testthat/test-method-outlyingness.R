# Scores of rows against fits that leave them out.

test_that("planted outliers rank first, also those odd only for their x", {
  sim <- brownian(600, 20)
  sim$y <- sim$y + outer(sim$x, rep(4, 20))
  low <- which.min(abs(sim$x + 0.6))
  sim$y[low, ] <- sim$y[which.min(abs(sim$x - 0.6)), ]
  sim$y[9, ] <- 1e6
  scores <- outlyingness(condmedian(sim$y, sim$x))
  expect_equal(order(-scores)[1:2], c(9, low))
  expect_gt(rank(-distances(geometric_median(sim$y), sim$y))[low], 100)
  expect_close(median(scores), 1, 0.05)
})

test_that("it is a distance over the local median distance, both without the row", {
  sim <- brownian(80)
  y <- sim$y * exp(sim$x)
  window <- function(i) replace(dnorm(sim$x, sim$x[i], 0.3), i, 0)
  r <- vapply(1:80, function(i) distances(geometric_median(y, window(i)), y[i, , drop = FALSE]), 0)
  expected <- r / vapply(1:80, function(i) geometric_median(r, window(i)), 0)
  fit <- suppressMessages(condmedian(rbind(NA, y), c(0, sim$x), method = "static", bandwidth = 0.3,
                                     na.action = na.exclude))
  expect_equal(unname(outlyingness(fit)), c(NA, expected), tolerance = 1e-6)
  expect_refusal(outlyingness(lm(dist ~ speed, cars)), "`fit` must be a fit")
})

test_that("a row far from all others cannot hide, in small data or large", {
  for (n in c(500, 20000)) {
    sim <- brownian(n)
    for (bandwidth in list("cv", 0.1)) {
      for (degree in 0:1) {
        scores <- outlyingness(suppressMessages(condmedian(rbind(sim$y, 1000), c(sim$x, 5),
                                                           bandwidth = bandwidth, degree = degree)))
        expect_gt(scores[n + 1], 100)
        expect_close(median(scores), 1, 0.05)
      }
    }
  }
})

test_that("a row alone in its group has no score", {
  expect_equal(is.na(outlyingness(condmedian(quadrilateral, c("a", "a", "a", "b")))), 1:4 == 4)
  expect_equal(outlyingness(condmedian(rbind(1:2), "a")), NA_real_)
})
