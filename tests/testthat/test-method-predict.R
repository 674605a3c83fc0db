# Curves, scores, tables and words from a fit.

test_that("a fit has the documented shape", {
  sim <- brownian(200)
  fit <- condmedian(sim$y, sim$x)
  expect_equal(fit$at, unname(quantile(sim$x, c(0.1, 0.25, 0.5, 0.75, 0.9))))
  expect_equal(dim(coef(fit)), c(5, 8))
  expect_equal(colnames(coef(fit)), colnames(sim$y))
  expect_named(geometric_median(sim$y), colnames(sim$y))
  expect_identical(fit$format_version, 4L)
  expect_identical(fit$converged, rep(TRUE, 5))
  expect_identical(nobs(update(fit, weights = rep(0:1, 100))), 100L)
  expect_identical(predict(unserialize(serialize(fit, NULL)), 0.1), predict(fit, 0.1))
  expect_refusal(formula(fit), "not fitted with a formula")
})

test_that("predict() fits at new values, with a row for each", {
  sim <- brownian(300)
  for (method in all_methods) {
    fit <- condmedian(sim$y, sim$x, method = method, bandwidth = 0.2)
    direct <- curves(sim$y, sim$x, c(0.5, -0.1), method, 0.2)
    expect_equal(unname(predict(fit, c(0.5, NA, -0.1, 0.5))), direct[c(1, NA, 2, 1), ])
    expect_identical(predict(fit, fit$at), coef(fit))
    expect_identical(predict(fit), fitted(fit))
    expect_equal(unname(fitted(fit)), unname(predict(fit, sim$x)))
    expect_equal(fitted(fit) + residuals(fit), sim$y)
  }
  expect_equal(dim(predict(fit, numeric())), c(0, 8))
  expect_refusal(predict(fit, "warm"), "`newdata`")
  expect_refusal(predict(fit, new_data = 1), "`new_data`")
})

test_that("many rows are fitted by close interpolation", {
  sim <- brownian(9000)
  fit <- condmedian(sim$y, sim$x, method = "static", bandwidth = 0.2)
  expect_lt(nrow(row_curves(fit)$curves), 200)
  expect_close(fitted(fit)[1:20, ], predict(fit, sim$x[1:20]), 0.005)
})

test_that("without data, predict() interpolates within the targets", {
  sim <- brownian(300)
  fit <- condmedian(sim$y, sim$x, c(0.4, -0.4, 0), bandwidth = 0.2,
                    control = one_pass())
  expect_warning(new <- predict(fit, c(0.1, 0.4, 0.5)), "1 value .* outside")
  expect_equal(new[1, ], 0.75 * coef(fit)[3, ] + 0.25 * coef(fit)[1, ])
  expect_equal(new[2, ], coef(fit)[1, ])
  expect_true(all(is.na(new[3, ])))
  for (method in list(fitted, residuals, predict, outlyingness, augment)) {
    expect_refusal(method(fit), "keep_data = TRUE")
  }

  x <- data.frame(a = sim$x, b = sim$y[, 1], g = c(TRUE, FALSE))
  at <- expand.grid(a = c(0, 0.4), b = c(0, 0.2), g = c(TRUE, FALSE))
  fit <- condmedian(sim$y, x, at, bandwidth = 0.5, control = one_pass())
  expect_equal(predict(fit, data.frame(g = FALSE, a = 0.1, b = 0.1))[1, ],
               drop(c(3, 1, 3, 1) %*% coef(fit)[5:8, ]) / 8)
  expect_equal(predict(fit, data.frame(g = TRUE, a = 0.4, b = 0.1))[1, ],
               colMeans(coef(fit)[c(2, 4), ]))
  expect_refusal(predict(fit, 0.1), "columns for a, b")
})

test_that("tables are long, with broom's names", {
  fit <- suppressMessages(condmedian(rentals ~ temperature, bikes, at = c(10, 20),
                                     bandwidth = 2))
  expect_equal(as.data.frame(fit), data.frame(
    temperature = rep(c(10, 20), each = 24), term = colnames(bikes$rentals),
    grid = 0:23, estimate = c(t(coef(fit)))
  ))
  fit <- suppressMessages(update(fit, time = date))
  tidied <- tidy(fit, conf.int = TRUE, conf.level = 0.9)
  expect_equal(tidied$conf.low, c(t(confint(fit, level = 0.9)$lwr)))
  expect_equal(tidied$std.error[25:48], unname(sqrt(diag(vcov(fit, 20)))))
  expect_equal(glance(fit)[c("bandwidth", "nobs")], data.frame(bandwidth = 2, nobs = 655))
  augmented <- augment(fit)
  expect_equal(augmented$.resid, c(t(residuals(fit))))
  expect_equal(augmented$.observed, bikes$rentals[cbind(augmented$.row, 1:24)])
  expect_equal(augment(fit, newdata = bikes[1:2, ])$.fitted,
               c(t(predict(fit, bikes$temperature[1:2]))))
})

test_that("print() and summary() describe the fit", {
  fit <- suppressMessages(condmedian(rentals ~ temperature, bikes, at = 1:12,
                                     bandwidth = "rule"))
  expect_output(print(fit), "rentals given temperature.*76 rows dropped.*2 more")
  expect_output(print(summary(fit)), "Call:.*rule of thumb")
  expect_equal(summary(fit)$targets$max, unname(apply(coef(fit), 1, max)))
})

test_that("bikes has the documented shape", {
  expect_equal(dim(bikes$rentals), c(731, 24))
  expect_equal(sum(is.na(bikes$rentals)), 165)
  expect_equal(range(bikes$date), as.Date(c("2011-01-01", "2012-12-31")))
})

test_that("every method works without a covariate", {
  days <- bikes[complete.cases(bikes$rentals), ]
  fit <- condmedian(rentals ~ 1, days, method = "static", time = date)
  median <- geometric_median(days$rentals)
  expect_equal(coef(fit)[1, ], median)
  expect_equal(predict(fit, days[1:3, ]), coef(fit)[c(1, 1, 1), ])
  expect_equal(unname(residuals(fit)), unname(sweep(days$rentals, 2, median)))
  r <- distances(median, days$rentals)
  expect_close(outlyingness(fit), r / median(r), 0.1)
  expect_equal(tidy(fit, conf.int = TRUE)$conf.low, c(confint(fit)$lwr))
  expect_equal(c(nrow(augment(fit, days)), glance(fit)$nobs), c(24, 1) * 655)
  expect_equal(dim(model.frame(fit)), c(655, 1))
  expect_output(print(summary(fit)), "median of rentals\n")
  expect_equal(ggplot2::layer_data(plot(fit), 2)$y, unname(median))
  expect_equal(ggplot2::layer_data(plot(fit, "outliers"), 2)$x, 1:655)

  halves <- lapply(split(days[-1, ], 1:2), function(half) condmedian(rentals ~ 1, half))
  streamed <- condmedian_stream(chunks_of(days[order(golden(655)), ], 200), "rentals", NULL)
  for (other in list(merge_fits(halves), partial_fit(halves[[1]], days$rentals), streamed)) {
    expect_lt(risk(c(coef(other)), days$rentals), 1.01 * risk(median, days$rentals))
  }
})
