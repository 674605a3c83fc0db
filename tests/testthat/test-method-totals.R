# compare_totals(), against plain sums and known means.

# Skewed days. Their mean is that of the matrix `mean`.
draw_homes <- function(days, homes = 1, memory = 0, shared = 0) {
  wander <- function() c(stats::filter(rnorm(days, 0, sqrt(1 - memory^2)), memory, "recursive"))
  rows <- data.frame(day = seq_len(days), home = factor(rep(seq_len(homes), each = days)))
  rows$x <- runif(days)[rows$day]
  level <- sqrt(1 - shared) * c(replicate(homes, wander())) + sqrt(shared) * wander()[rows$day]
  rows$mean <- outer((1 + rows$x) * as.integer(rows$home), c(a = 1, b = 2, c = 3, d = 2))
  rows$y <- rows$mean * exp(0.3 * level + rnorm(4 * nrow(rows), 0, 0.6) - (0.09 + 0.36) / 2)
  rows
}

test_that("the expected total is the mean's, where summed medians fall short", {
  withr::local_seed(1)
  rows <- draw_homes(3000, 2)
  rows$y[sample(length(rows$y), 2000)] <- NA
  new <- rows[rows$day > 2000, ]
  for (smoother in c("kernel", "spline")) {
    fit <- condmedian(y ~ x + home, rows[rows$day <= 2000, ], na.action = na.pass,
                      smoother = smoother)
    expect_lt(sum(predict(fit, new)) / sum(new$mean), 0.94)
    totals <- hushed(compare_totals(fit, new, list(home, warm = x > 0.5), c("b", "c")))
    sums <- function(y) c(tapply(rowSums(y[, 2:3], TRUE), list(new$x > 0.5, new$home), sum))
    expect_named(totals, c("home", "warm", "n", "observed", "expected", "difference", "p.value",
                           "lwr", "upr"))
    expect_equal(totals$observed, sums(new$y))
    expect_close(totals$expected / sums(new$mean + 0 * new$y), rep(1, 4), 0.05)
    expect_equal(totals$difference, totals$observed - totals$expected)
    blind <- hushed(compare_totals(fit, new[c("x", "home")]))
    expect_close(blind$expected / sum(new$mean), 1, 0.02)
    expect_true(is.na(blind$observed) && is.na(blind$p.value) && blind$lwr < blind$upr)
  }
})

test_that("without covariates it is the prediction interval of a sum", {
  withr::local_seed(1)
  y <- matrix(rexp(900), 300)
  totals <- hushed(compare_totals(condmedian(y[1:200, ] ~ 1), list(y = y[201:300, ]), level = 0.9))
  sums <- rowSums(y[1:200, ])
  expect_close(totals$expected, 100 * mean(sums), 1e-8)
  expect_close((totals$upr - totals$expected) / (qt(0.95, 199) * sd(sums) * sqrt(150)), 1, 0.02)
  at_limit <- hushed(compare_totals(condmedian(y[1:200, ] ~ 1), list(y = y[201:300, ]),
                                    level = 1 - totals$p.value))
  expect_close(min(abs(c(at_limit$lwr, at_limit$upr) - totals$observed)), 0, 1e-6)
})

test_that("intervals hold under dependence, for each home and for all, and find a saving", {
  withr::local_seed(1)
  rows <- draw_homes(500, 80, memory = 0.7)
  later <- rows$day > 250
  fit <- spline_of(y ~ x + home, rows[!later, ], cluster = home, time = day)
  z_of <- function(totals) totals$difference / (totals$upr - totals$expected) * 2
  expect_close(sd(z_of(hushed(compare_totals(fit, rows[later, ], home)))), 1, 0.2)
  expect_close(sd(z_of(hushed(compare_totals(fit, rows[later, ], list(home, day %/% 10))))), 1, 0.1)
  saved <- hushed(compare_totals(fit, transform(rows[later, ], y = 0.95 * y)))
  expect_close(saved$observed / saved$expected, 0.95, 0.015)
  expect_lt(saved$p.value, 1e-3)

  # Shocks that all homes share do not average out.
  rows <- draw_homes(900, 10, memory = 0.5, shared = 0.7)
  fit <- spline_of(y ~ x + home, rows[rows$day <= 400, ], cluster = home, time = day)
  expect_close(sd(z_of(hushed(compare_totals(fit, rows[rows$day > 400, ], day %/% 10)))), 1, 0.35)
})

test_that("the variance of a contrast is that of its covariance matrix", {
  withr::local_seed(1)
  new <- list(steps = sort(sample(30, 25, TRUE)), series = sample(3, 25, TRUE),
              groups = sample(2, 25, TRUE), sd = runif(25))
  old <- list(steps = sample(-10:20, 20, TRUE), series = rep(1:2, 10), weights = runif(20))
  covariances <- 0.8^(0:60)
  found <- contrast_terms(new, old, covariances)
  steps <- c(new$steps, old$steps)
  series <- c(new$series, old$series)
  matrix <- 0.8^abs(outer(steps, steps, "-")) * outer(series, series, "==")
  for (group in 1:2) {
    own <- new$sd * (new$groups == group)
    contrast <- c(own, -rowsum(own, new$series)[old$series] * old$weights /
                    ave(old$weights, old$series, FUN = sum))
    expect_equal(sum(found$whole[new$groups == group]), c(contrast %*% matrix %*% contrast))
    expect_equal(sum(found$own[new$groups == group]), c(own %*% matrix[1:25, 1:25] %*% own))
  }
})

test_that("weeks among the fit's own share its slow noise, and a new home is one of many", {
  withr::local_seed(1)
  rows <- draw_homes(728, 40, memory = 0.97)
  width <- function(used) {
    fit <- spline_of(y ~ x + home, rows[used, ], cluster = home, time = day)
    totals <- hushed(compare_totals(fit, rows[!used, ], home))
    expect_gt(mean(totals$p.value > 0.05), 0.85)
    median(totals$upr / totals$expected - 1)
  }
  expect_lt(width(rows$day %/% 7 %% 2 == 0), 0.45 * width(rows$day <= 364))

  rows <- draw_homes(60, 30)
  rows$y <- rows$y / as.integer(rows$home) * exp(rnorm(30, 0, 0.4))[rows$home]
  fit <- condmedian(y ~ x, rows[as.integer(rows$home) <= 20 & rows$day <= 30, ], cluster = home)
  totals <- hushed(compare_totals(fit, rows[rows$day > 30, ], "home"))
  expect_gt(mean(totals$p.value > 0.05), 0.85)
  past <- c(rowsum(rowSums(rows$y) * (rows$day <= 30), rows$home))
  expect_lt(sd(totals$expected[1:20] / past[1:20]), 0.03)
  halves <- totals$upr - totals$expected
  expect_gt(median(halves[21:30]), 2 * median(halves[1:20]))
})

test_that("the fit's own rows show no change, nor do constant ones, in any units", {
  fit <- condmedian(rentals ~ temperature, bikes, time = date, na.action = na.pass)
  own <- hushed(compare_totals(fit, bikes))
  expect_gt(own$p.value, 0.5)
  for (unit in 2^c(-600, 600)) {
    scaled <- transform(bikes, rentals = unit * rentals)
    expect_equal(hushed(compare_totals(update(fit, data = scaled), scaled))$upr / unit, own$upr)
  }
  fit <- condmedian(matrix(2, 50, 3) ~ 1)
  same <- compare_totals(fit, list(y = matrix(2:3, 2, 3)), by = 1:2)
  expect_equal(c(same$expected, same$upr, same$p.value), c(6, 6, 6, 6, 1, 0))
})

test_that("a gross row of the fit gets a warning, and can be left out", {
  withr::local_seed(1)
  rows <- draw_homes(600)
  old <- rows[1:300, ]
  new <- rows[301:600, ]
  clean <- expect_no_warning(compare_totals(condmedian(y ~ x, old), new))
  old$y[7, ] <- 1000 * old$y[7, ]
  fit <- condmedian(y ~ x, old)
  expect_warning(spoilt <- compare_totals(fit, new), "flags.*drop_outliers")
  expect_gt(spoilt$expected, 2 * clean$expected)
  dropped <- expect_no_warning(compare_totals(fit, new, drop_outliers = TRUE))
  expect_close(dropped$expected / clean$expected, 1, 0.04)
  weighted <- compare_totals(update(fit, weights = (1:300 != 7) * 5), new)
  expect_close(weighted$expected / clean$expected, 1, 0.01)
})

test_that("`by` and `points` take each form, and bad ones are refused", {
  withr::local_seed(1)
  rows <- draw_homes(80, 2)
  fit <- condmedian(y ~ x, rows[rows$day <= 50, ], cluster = home, time = day)
  new <- rows[rows$day > 50, ]
  totals <- compare_totals(fit, new, home, 2:3)
  for (by in list("home", ~home, new["home"])) {
    expect_equal(compare_totals(fit, new, by, c(FALSE, TRUE, TRUE, FALSE)), totals)
  }
  expect_equal(compare_totals(fit, new[60:31, ], home, 2:3)[1, ], totals[2, ], ignore_attr = TRUE)
  expect_equal(compare_totals(fit, new, replace(home, 1:3, NA))$n, c(27, 30, 3))
  expect_warning(fewer <- compare_totals(fit, transform(new, x = replace(x, 1:2, NA))), "2 rows")
  expect_equal(fewer$observed, sum(new$y[-(1:2), ]))
  expect_equal(compare_totals(fit, new[names(new) != "day"])$expected,
               compare_totals(fit, new)$expected)
  for (points in list(5, "e", TRUE, list(1), integer())) {
    expect_refusal(compare_totals(fit, new, points = points), "`points`")
  }
  expect_refusal(compare_totals(fit, new, by = month), "`by`")
  expect_refusal(compare_totals(fit, new, by = "month"), "no column")
  expect_refusal(compare_totals(fit, new, by = 1:2), "`by`")
  expect_refusal(compare_totals(fit, new["x"]), "`cluster`")
  expect_refusal(compare_totals(fit, transform(new, x = NA_real_)), "lacks a covariate")
  expect_refusal(compare_totals(fit), "newdata")
  expect_refusal(compare_totals(fit, new, drop_outliers = NA), "drop_outliers")
})

test_that("the plot runs up to each total and its limits", {
  withr::local_seed(1)
  rows <- draw_homes(80, 3)
  new <- rows[rows$day > 50, ]
  fit <- condmedian(y ~ x, rows[rows$day <= 50, ], cluster = home, time = day)
  totals <- compare_totals(fit, new[sample(90), ], home)
  layers <- drawn(plot(subset(totals, home != 1)))
  expect_equal(layers$GeomLine$x, rep(51:80, 2))
  expect_equal(layers$GeomLine$y[c(30, 60)], totals$difference[2:3])
  expect_equal(layers$GeomRibbon$ymax[c(30, 60)], (totals$upr - totals$expected)[2:3])
  expect_equal(layers$GeomLine$y[10], compare_totals(fit, new[31:40, ])$difference)
  expect_refusal(plot(totals["n"]), "columns")
  expect_refusal(plot(compare_totals(fit, new[c("x", "home")])), "no readings")
})
