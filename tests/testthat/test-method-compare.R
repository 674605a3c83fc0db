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
  expect_match(plot(fit, "effects")$labels$caption, "Dashed")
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

test_that("a comparison with itself is zero, with a p-value of one", {
  for (smoother in smoothers) {
    fit <- condmedian(y ~ x + treated, days_in_homes(1)[1:501, ], cluster = home,
                      smoother = smoother)
    for (others in c("typical", "average")) {
      found <- compare_curves(fit, c(0.3, 0.5), 0.5, others = others)
      expect_identical(unname(c(found$p.value[2], range(found$upr[2, ]))), c(1, 0, 0))
    }
    found <- compare_curves(fit, TRUE, TRUE, others = "average")
    expect_identical(c(summary(found)$p.value, range(found$fit)), c(1, 0, 0))
  }
})

test_that("the average effect on single numbers is the difference of their medians", {
  table <- data.frame(y = c(1:4, 50, 2:5, 51), g = rep(c("a", "b"), each = 5), first = TRUE)
  for (smoother in smoothers) {
    fit <- condmedian(y ~ first + g, table, smoother = smoother)
    expect_close(c(compare_curves(fit, "b", "a", others = "average")$fit), 1, 0.01)
  }
})

# A change saves 10 on five weekdays of seven, and more on warm days. Day 7 is the commonest.
retrofit <- function() {
  withr::local_seed(1)
  table <- data.frame(day = factor(c(rep(1:7, 60), 7, 7)), post = c(FALSE, TRUE), x = runif(422))
  table$saving <- (as.integer(table$day) <= 5) * (8 + 4 * table$x)
  table$y <- 5 * table$x - table$post * table$saving + matrix(rnorm(422 * 4), 422)
  table
}

test_that("an average is that of the true differences, over the fit's rows or given ones", {
  table <- retrofit()
  for (smoother in smoothers) {
    fit <- condmedian(y ~ post + day + x, table, smoother = smoother)
    expect_message(typical <- compare_curves(fit, TRUE, FALSE), "others = .average.")
    expect_close(c(typical$fit), rep(0, 4), 1.5)
    found <- compare_curves(fit, TRUE, FALSE, others = "average")
    expect_close(c(found$fit), rep(-mean(table$saving), 4), 0.35)
    expect_equal(c(found$upr - found$fit), c(found$fit - found$lwr))
    expect_equal(compare_curves(fit, TRUE, FALSE, others = table)[1:4], found[1:4])
    expect_output(print(found), "Averaged over day, x")
    expect_true(all(is.na(tidy(found)$day)))
    mondays <- table[table$day == 1, c("x", "day")]
    expect_close(c(compare_curves(fit, TRUE, FALSE, others = mondays)$fit), rep(-10, 4), 0.9)
    weighted <- update(fit, weights = ifelse(day == 7, 20, 1))
    expect_close(mean(compare_curves(weighted, TRUE, FALSE, others = "average")$fit), -1.9, 0.4)
  }
})

test_that("the standard error of an average over strata is that of their plain sandwiches", {
  table <- transform(days_in_homes(), part = factor(home %% 3 == 0))
  fit <- condmedian(y ~ treated + part, table, method = "static")
  cells <- split(seq_len(600), table[c("treated", "part")])
  variances <- vapply(cells, function(rows) {
    y <- table$y[rows, ]
    diag(plain_sandwich(c(geometric_median(y, method = "static")), y, rep(1, nrow(y))))
  }, numeric(6))
  found <- suppressMessages(compare_curves(fit, TRUE, FALSE, others = "average"))
  expect_equal(c(found$se), sqrt(c(variances %*% (c(2, 2, 1, 1) / 3)^2)), tolerance = 0.03)
})

test_that("an average effect is not shrunk, and its band covers, with ten an arm", {
  withr::local_seed(1)
  found <- replicate(80, {
    table <- data.frame(v = rep(c("a", "b"), 10), x = rnorm(20))
    table$y <- table$x + 0.6 * (table$v == "b") + rnorm(20, 0, 0.7) + matrix(rnorm(100, 0, 0.4), 20)
    fit <- condmedian(y ~ v + x, table, smoother = "spline")
    effect <- hushed(compare_curves(fit, "b", "a", others = "average"))
    c(mean(effect$fit), all(effect$lwr < 0.6 & effect$upr > 0.6))
  })
  expect_close(mean(found[1, ]), 0.6, 0.1)
  expect_gt(mean(found[2, ]), 0.85)
})

test_that("a comparison is for all the clusters, unless it names one", {
  table <- transform(days_in_homes(0.5), home = factor(home))
  for (smoother in smoothers) {
    fit <- condmedian(y ~ treated + home, table, cluster = home, smoother = smoother)
    found <- compare_curves(fit, TRUE, FALSE)
    expect_close(c(found$fit), 0.5 * (1:6 > 3), 0.2)
    expect_equal(c(found$lwr > 0), 1:6 > 3)
    expect_false("home" %in% names(tidy(found)))
  }
})

test_that("bad rows to average over are refused, or left out with a warning", {
  table <- retrofit()
  fit <- condmedian(y ~ post + day + x, table, smoother = "spline")
  over <- function(others) compare_curves(fit, TRUE, FALSE, others = others)
  expect_refusal(over("mean"), "`others` must be")
  expect_refusal(over(table["x"]), "`others` must have a column for day")
  expect_refusal(over(table[0, ]), "`others` must have at least one row")
  expect_warning(found <- over(transform(table, x = replace(x, 1:2, NA))), "Left out 2 rows")
  expect_equal(found$fit, over(table[-(1:2), ])$fit)
})
