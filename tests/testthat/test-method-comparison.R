# What reads a comparison.

two_arms <- function(grid = 0:5) {
  withr::local_seed(1)
  table <- data.frame(v = rep(c("a", "b"), 200))
  table$y <- outer(table$v == "b", 1:6 > 3) + rnorm(400) + matrix(rnorm(2400), 400)
  colnames(table$y) <- letters[1:6]
  condmedian(y ~ v, table, grid = grid, method = "static")
}

test_that("a window's mean has the variance that the two covariances give it", {
  fit <- two_arms(c(0, 1, 2, 4, 8, 9))
  compared <- compare_curves(fit, "b", "a", level = 0.9)
  found <- summary(compared, from = 2, to = 8)
  weights <- c(0, 0, 1.5, 3, 2.5, 0) / 7
  expect_equal(found$estimate, sum(weights * compared$fit))
  expect_equal(found$std.error, sqrt(c(weights %*% (vcov(fit, "a") + vcov(fit, "b")) %*% weights)),
               tolerance = 1e-3)
  expect_equal(found$conf.high - found$estimate, qnorm(0.95) * found$std.error, tolerance = 0.01)
  expect_equal(summary(compared, "c", "e"), found)
  expect_output(print(found), "d to f")
})

test_that("a window of one point agrees with the pointwise band, for either smoother", {
  for (smoother in c("kernel", "spline")) {
    fit <- hushed(condmedian(rentals ~ temperature + working_day, bikes[366:731, ], time = date,
                             smoother = smoother))
    compared <- compare_curves(fit, c(15, NA, 25), 10, band = "pointwise", others = "average")
    columns <- c("estimate", "std.error", "conf.low", "conf.high")
    expect_equal(summary(compared, 17, 17)[columns],
                 subset(as.data.frame(compared), grid == 17)[columns], ignore_attr = TRUE)
  }
})

test_that("a window may run round the end of a day, and must hold a point", {
  days <- pivot_curves(release_readings(release_days[1:120, ]), "rentals", "stamp", period = "day")
  compared <- hushed(compare_curves(condmedian(rentals ~ temperature, days), 12, 5))
  expect_equal(summary(compared, 22, 1)$estimate, mean(compared$fit[c(23, 24, 1, 2)]))
  expect_equal(summary(compared)$estimate, mean(compared$fit))
  expect_refusal(summary(compare_curves(two_arms(.Date(1:6)), "b", "a"), 5), "`from`.*Date")
  expect_refusal(summary(compared, 30), "No point lies")
  expect_refusal(summary(compared, to = "noon"), "`to` must be one place")
  expect_refusal(summary(compare_curves(two_arms(), "b", "a"), 4, 2), "No point lies")
})

test_that("a comparison from an earlier release prints, and says why it has no summary", {
  earlier <- compare_curves(two_arms(), "b", "a")
  earlier[c("se", "others", "combinations", "model")] <- NULL
  expect_output(print(earlier), "3 of 6")
  expect_true(all(is.na(tidy(earlier)$std.error)))
  expect_refusal(summary(earlier), "earlier version")
})
