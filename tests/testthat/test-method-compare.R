# Differences between two situations.

smoothers <- c("kernel", "spline")
half_width <- function(limits) c(limits$upr - limits$lwr) / 2

# Each of 30 homes has a level of its own, and days of both kinds.
days_in_homes <- function(effect = 0, seed = 1) {
  withr::local_seed(seed)
  table <- data.frame(home = rep(1:30, 20), treated = rep(c(FALSE, TRUE), each = 300),
                      x = runif(600))
  table$y <- rnorm(30)[table$home] + table$x + outer(table$treated, effect * (1:6 > 3)) +
    matrix(rnorm(3600, sd = 0.5), 600)
  table
}

test_that("for separate groups, the variances of plain sandwiches add up", {
  table <- days_in_homes()
  fit <- condmedian(y ~ treated, table, method = "static")
  found <- suppressMessages(compare_curves(fit, TRUE, FALSE, band = "pointwise"))
  variances <- vapply(1:2, function(k) {
    diag(plain_sandwich(coef(fit)[k, ], table$y[table$treated == (k == 2), ], rep(1, 300)))
  }, numeric(6))
  expect_equal(c(found$fit), unname(coef(fit)[2, ] - coef(fit)[1, ]))
  expect_equal(half_width(found), qnorm(0.975) * sqrt(rowSums(variances)), tolerance = 0.03)
})

test_that("within homes, a difference is surer than either curve and is found where it is", {
  for (smoother in smoothers) {
    fit <- condmedian(y ~ treated, days_in_homes(0.5), cluster = home, smoother = smoother)
    found <- compare_curves(fit, TRUE, FALSE)
    expect_lt(max(half_width(found)), min(half_width(confint(fit, band = "simultaneous"))) / 2)
    expect_equal(c(found$lwr > 0 | found$upr < 0), 1:6 > 3)
    expect_lt(found$p.value, 1e-4)
    reversed <- compare_curves(fit, FALSE, TRUE)
    expect_equal(c(reversed$lwr), -c(found$upr), tolerance = 0.01)
  }
})

test_that("what overlapping windows share cancels", {
  fit <- condmedian(y ~ x, days_in_homes(), cluster = home, bandwidth = 0.2)
  widths <- rowMeans(with(compare_curves(fit, c(0.7, 0.52, 0.502, 0.5), 0.5), upr - lwr))
  expect_equal(widths[[2]] / widths[[3]], 10, tolerance = 0.15)
  expect_gt(widths[[1]], 3 * widths[[2]])
  expect_equal(widths[[4]], 0)
})

test_that("simultaneous bands cover, and leave zero just when the p-value is small", {
  for (smoother in smoothers) {
    found <- vapply(1:40, function(seed) {
      fit <- condmedian(y ~ x, days_in_homes(seed = seed), cluster = home, smoother = smoother)
      gap <- compare_curves(fit, c(0.8, 0.55), c(0.2, 0.45), level = 0.8)
      apart <- rowSums(gap$lwr > 0 | gap$upr < 0) > 0
      c(held = mean(rowSums(gap$lwr > c(0.6, 0.1) | gap$upr < c(0.6, 0.1)) == 0),
        agree = all(apart == (gap$p.value < 0.2) | abs(gap$p.value - 0.2) < 0.002))
    }, numeric(2))
    expect_close(mean(found["held", ]), 0.83, 0.13)
    expect_true(all(found["agree", ] == 1))
  }
})

test_that("covariates that are left out are held at typical values", {
  table <- days_in_homes(0.5)[1:501, ]
  fit <- condmedian(y ~ x + treated, table, cluster = home, smoother = "spline")
  difference <- function(x, treated) c(diff(predict(fit, data.frame(x, treated))))
  expect_equal(c(compare_curves(fit, 0.8, 0.2)$fit), difference(c(0.2, 0.8), FALSE))
  expect_equal(c(compare_curves(fit, data.frame(treated = TRUE), FALSE)$fit),
               difference(sort(table$x[!table$treated])[150], c(FALSE, TRUE)))
})

test_that("a comparison prints, tidies and marks where it leaves zero", {
  fit <- condmedian(y ~ x + treated, days_in_homes(1), cluster = home)
  found <- compare_curves(fit, TRUE, FALSE)
  expect_output(print(found), "At x: .*treated: TRUE less FALSE .* 3 of 6")
  expect_equal(tidy(found)$conf.low, c(found$lwr))
  expect_equal(drawn(plot(found))$GeomPoint$x, 4:6)
})

test_that("too few rows give no band, and bad arguments are refused", {
  table <- days_in_homes()[1:303, ]
  fit <- condmedian(y ~ treated, table, cluster = home)
  expect_warning(found <- compare_curves(fit, TRUE, FALSE), "TRUE less FALSE.*too few")
  expect_true(all(is.na(c(found$lwr, found$p.value))))
  expect_match(drawn_text(plot(found)), "No band", all = FALSE)

  fit <- condmedian(y ~ x + treated, table, cluster = home, bandwidth = 0.2)
  expect_refusal(compare_curves(fit, 1:3 / 4, 1:2 / 4), "`baseline` must have one row")
  expect_refusal(compare_curves(fit, data.frame(x = 0.5, treatd = TRUE), 0.2), "treatd")
  expect_refusal(compare_curves(fit, numeric(), 0.2), "`at`")
  expect_refusal(compare_curves(fit, 0.5, 0.2, level = 95), "`level`")
  expect_refusal(compare_curves(condmedian(y ~ 1, table), 1, 0), "no covariate")
  bare <- condmedian(y ~ x, table, control = condmedian_control(keep_data = FALSE))
  expect_refusal(compare_curves(bare, 0.5, 0.2), "data")
})

test_that("a vector goes to the covariate that it names, or else to the first of its type", {
  table <- transform(days_in_homes(), z = 1:600, day = as.Date("2020-01-01") + 1:600 %% 50)
  fit <- condmedian(y ~ x + z + day, table, cluster = home, smoother = "spline")
  compared <- function(...) rownames(compare_curves(fit, ...)$fit)
  expect_equal(compared(c(z = 400), c(z = 200)), "z: 400 less 200")
  expect_equal(compared(c(high = 0.8), 0.2), "x: 0.8 less 0.2")
  expect_equal(compared(table$day[9], table$day[1]), "day: 2020-01-10 less 2020-01-02")
})

test_that("what is held typical is in the data, and a situation outside them is named", {
  flowers <- transform(iris, sepal = I(cbind(Sepal.Length, Sepal.Width)))
  fit <- condmedian(sepal ~ Petal.Length + Species, flowers, smoother = "spline")
  expect_warning(compare_curves(fit, 5, 1.5), "like .Petal.Length: 5, Species: setosa")
  expect_no_warning(compare_curves(fit, 1.7, 1.3))
  expect_match(plot(fit, "effects")$labels$caption, "Length: 1.5, Species: setosa\nDashed")
  alone <- update(fit, weights = as.double(Species == "setosa"))
  both <- data.frame(Petal.Length = 1.5, Species = c("setosa", "virginica"))
  expect_warning(found <- predict(alone, both), "No row has")
  expect_equal(unname(is.na(found[, 1])), c(FALSE, TRUE))
})

test_that("a value with no neighbour is drawn as a point, and its band as a bar", {
  table <- days_in_homes(0.5)
  table$y[, c(3, 5)] <- NA
  fit <- suppressWarnings(condmedian(y ~ treated, table, cluster = home, na.action = na.pass))
  expect_equal(drawn(plot(fit))$GeomPoint$x, c(4, 6, 4, 6))
  layers <- drawn(plot(compare_curves(fit, TRUE, FALSE)))
  expect_equal(c(layers$GeomRibbon$x, layers$GeomLinerange$x), c(1, 2, 4, 6))
})

test_that("curves of one point are compared, with a warning that they have no band", {
  for (smoother in c("kernel", "spline")) {
    fit <- hushed(condmedian(dist ~ speed, cars, smoother = smoother))
    expect_warning(compared <- compare_curves(fit, 12, 19), "No standard error")
    expect_equal(c(compared$fit), -diff(c(predict(fit, c(12, 19)))))
    expect_true(is.na(compared$p.value))
  }
})
