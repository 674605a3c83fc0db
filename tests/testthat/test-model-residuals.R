# The held-out residuals that every analysis shares, their folds, and how they are remembered.

loads <- function(n) {
  table <- data.frame(x = runif(n, 0, 30))
  table$y <- 50 + table$x + rnorm(n, 0, 3) + matrix(rnorm(n * 12), n)
  table
}
hushed_fit <- function(...) suppressMessages(condmedian(...))
held_out_from <- function(fit) held_out_residuals(fit, "A test")

test_that("a row's curve is the fit to the other folds, which hold whole clusters", {
  withr::local_seed(1)
  table <- cbind(loads(60), home = rep(1:15, 4))
  fit <- condmedian(y ~ x, table, cluster = home, bandwidth = 1.5, method = "static")
  found <- held_out_from(fit)
  expect_true(all(tapply(found$folds, table$home, var) == 0))
  plain <- t(vapply(1:60, function(i) {
    geometric_median(table$y, dnorm(table$x, table$x[i], 1.5) * (found$folds != found$folds[i]))
  }, numeric(12)))
  expect_equal(expand_curves(found$fitted), plain, tolerance = 1e-6)
})

test_that("outlyingness() holds clusters out, as outliers() does", {
  withr::local_seed(1)
  home <- c(rep(1, 10), 2:200)
  table <- loads(200)[home, ]
  table$x[home == 1] <- 34
  table$y <- table$y + rnorm(209 * 12, sd = 0.1) + 60 * (home == 1)
  scores <- function(...) outlyingness(condmedian(y ~ x, table, bandwidth = 1, ...))[home == 1]
  expect_lt(max(scores()), 3)
  expect_gt(min(scores(cluster = home)), 5)
})

test_that("rows that were loaded twice are held out together", {
  withr::local_seed(1)
  table <- loads(150)
  new <- loads(500)
  once <- hushed_fit(y ~ x, table)$bandwidth
  for (rows in list(rep(1:150, 3), c(1:150, 51:150), sample(150, 400, TRUE))) {
    for (time in list(NULL, seq_along(rows))) {
      fit <- hushed_fit(table$y[rows, ], table$x[rows], time = time)
      folds <- held_out_from(fit)$folds
      expect_gt(length(unique(folds)), 1)
      expect_identical(c(folds), folds[match(rows, rows)])
      expect_gt(fit$bandwidth, once / 2)
      band <- predict(fit, new$x, interval = "prediction", level = 0.9)
      expect_gt(mean(!outside(new$y, band)), 0.85)
    }
  }
})

test_that("a common curve is not taken for copies of one row", {
  withr::local_seed(1)
  y <- matrix(rexp(2400), 200) * (runif(200) < 0.3)
  idle <- rowSums(y) == 0
  expect_equal(unique(held_out_from(condmedian(y ~ 1))$distances[idle]), 0)
})

test_that("a curve's score and band do not depend on the rows beside it", {
  withr::local_seed(1)
  table <- cbind(loads(900), a = rnorm(900), b = runif(900), g = runif(900) < 0.5)
  for (formula in c(y ~ x, y ~ x + g + round(a), y ~ x + a + b)) {
    fit <- hushed_fit(formula, table[1:600, ])
    results <- function(rows) {
      band <- predict(fit, table[rows, ], interval = "prediction")
      unname(cbind(outliers(fit, table[rows, ])$score, band$lwr, band$upr))
    }
    all <- suppressWarnings(results(601:900))
    expect_equal(results(601:620), all[1:20, ])
    expect_equal(results(605), all[5, , drop = FALSE])
  }
})

test_that("several fits are each analysed once, and stay plain values", {
  withr::local_seed(1)
  tables <- list(loads(100), loads(100))
  tables[[3]] <- tables[[1]]
  tables[[3]]$y[7, 3] <- 1000
  fits <- lapply(tables, function(table) condmedian(table$y, table$x, bandwidth = 2))
  before <- serialize(fits, NULL)
  analyse <- function(fit) {
    list(outliers(fit), outlyingness(fit), summary(fit), confint(fit),
         predict(fit, 9, interval = "prediction"))
  }
  first <- lapply(fits, analyse)
  expect_equal(vapply(first, function(found) found[[1]]$score[7] > 10, TRUE), c(FALSE, FALSE, TRUE))
  local_replaced("condmedian", "kernel_held_out", function(...) stop("Computed again"))
  local_replaced("condmedian", "scan_curves", function(...) stop("Read again"))
  expect_identical(lapply(unserialize(before), analyse), first)
  expect_identical(serialize(fits, NULL), before)
})
