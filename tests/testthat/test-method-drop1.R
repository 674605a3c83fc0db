# What each covariate adds, and the held-out error.

# `a` has an effect. `b` goes with it, and has the one that is given.
two_covariates <- function(n = 300, effect = function(b) 0, seed = 1) {
  withr::local_seed(seed)
  table <- data.frame(a = rnorm(n))
  table$b <- 0.6 * table$a + 0.8 * rnorm(n)
  table$y <- outer(2 * sin(table$a), 1:4 / 4) + effect(table$b) + matrix(rnorm(4 * n), n)
  table
}

test_that("the held-out error is the noise's, and the share explained is against no covariate", {
  table <- two_covariates(2000)
  noise <- sqrt(2) * gamma(2.5) / gamma(2) # the mean length of four standard normals
  for (smoother in c("kernel", "spline")) {
    fit <- condmedian(y ~ a, table, smoother = smoother)
    found <- glance(fit)
    expect_equal(found$error, noise, tolerance = 0.02)
    expect_equal(found$explained, 1 - found$error / risk(geometric_median(table$y), table$y),
                 tolerance = 0.01)
    expect_equal(drop1(fit)$error, found$error / (1 - found$explained), tolerance = 0.002)
    expect_output(print(summary(fit)), paste0(round(100 * found$explained), "% explained"))
  }
  expect_equal(glance(condmedian(y ~ 1, table))$explained, 0)
  bare <- condmedian(y ~ a, table, control = condmedian_control(keep_data = FALSE))
  expect_equal(glance(bare)$error, NA_real_)
  expect_refusal(drop1(bare), "data")
})

test_that("the error without a covariate is that of the smaller fit, in the user's units", {
  table <- two_covariates()
  for (smoother in c("kernel", "spline")) {
    fit <- condmedian(y ~ a + b, table, smoother = smoother)
    found <- drop1(fit)
    expect_equal(found["a", "error"], glance(update(fit, . ~ b))$error, tolerance = 0.01)
    expect_equal(found$error - found$change, rep(glance(fit)$error, 2))
    expect_equal(drop1(fit, ~ . - a), found["b", ])
    scaled <- drop1(update(fit, data = transform(table, y = 1e6 * y, b = 50 + b / 100)))
    expect_equal(scaled$error, 1e6 * found$error, tolerance = 0.001)
    expect_equal(scaled["b", "p.value"], found["b", "p.value"], tolerance = 0.05)
  }
  expect_refusal(drop1(fit, "c"), "`scope`")
})

test_that("the chance of a total is near that found by trying every sign", {
  withr::local_seed(1)
  signs <- as.matrix(expand.grid(rep(list(c(-1, 1)), 14)))
  for (shift in c(0, 0.3, 0.5)) {
    sums <- matrix(rnorm(14 * 3, shift), 14)
    exact <- mean(rowSums((signs %*% sums)^2) >= sum(colSums(sums)^2))
    expect_close(sign_flip_p_value(sums), exact, 0.01 + exact / 10)
  }
})

test_that("p-values are even without an effect, also if rows share a home's level", {
  p_values <- vapply(1:60, function(seed) {
    table <- two_covariates(seed = seed)
    table$home <- rep(1:30, 10)
    table[c("a", "b")] <- table[table$home, c("a", "b")]
    table$y <- table$a + withr::with_seed(-seed, rnorm(30)[table$home] + matrix(rt(1200, 2), 300))
    drop1(condmedian(y ~ a + b, table, cluster = home, bandwidth = c(0.5, 1)), "b")$p.value
  }, 0)
  expect_lte(sum(p_values < 0.05), 7)
  expect_close(mean(p_values < 0.5), 0.5, 0.2)
})

test_that("plain and intricate effects, and a group's, are found among gross outliers", {
  effects <- list(function(b) 0.4 * b, function(b) 0.3 * b^2, function(b) 0.5 * sin(5 * b))
  for (effect in effects) {
    table <- two_covariates(effect = effect)
    table$y[1:15, ] <- 1000
    expect_lt(drop1(condmedian(y ~ a + b, table, smoother = "spline"), "b")$p.value, 0.001)
  }
  table <- transform(two_covariates(effect = function(b) b > 0), b = cut(b, c(-9, -1, 0, 1, 9)))
  expect_lt(drop1(condmedian(y ~ a + b, table), "b")$p.value, 0.001)
})

test_that("there is no p-value for a constant or equal curves, and none below what signs allow", {
  table <- transform(two_covariates(), constant = 1)
  p_value <- function(formula, ...) {
    suppressMessages(drop1(condmedian(formula, table, smoother = "spline", ...)))$p.value
  }
  expect_equal(is.na(p_value(y ~ a + constant)), c(FALSE, TRUE))
  expect_equal(p_value(0 * y ~ a), NA_real_)
  for (count in c(5, 7)) {
    expect_close(p_value(y ~ a, cluster = seq_len(300) %% count) * 2^(count - 1), 1.5, 0.51)
  }
})

test_that("a dozen rows, or a level for each row, give no more small p-values than chance", {
  withr::local_seed(1)
  p_value <- function(x) drop1(condmedian(matrix(rnorm(120), 12), x, smoother = "spline"))$p.value
  expect_lte(sum(replicate(40, p_value(runif(12))) < 0.05), 5)
  expect_gt(p_value(factor(1:12)), 0.2)
})

test_that("one huge reading leaves the change as it is", {
  with_reading <- function(value) {
    table <- two_covariates()
    table$y[5, 2] <- value
    drop1(condmedian(y ~ a, table, smoother = "spline"))$change
  }
  expect_equal(with_reading(1e20), with_reading(1e6), tolerance = 0.05)
})

test_that("group by visit is found, and two main effects do not pass for it", {
  tested <- function(seed, effect, smoother = "spline") {
    withr::local_seed(seed)
    rows <- expand.grid(visit = factor(1:3), id = 1:24)
    rows$group <- rows$id %% 2 == 0
    rows$y <- 2 * rnorm(24)[rows$id] + 3 * rows$group + matrix(rnorm(72 * 4), 72) +
      (2 + effect * rows$group) * as.integer(rows$visit)
    drop1(condmedian(y ~ group * visit, rows, cluster = id, smoother = smoother), ~ visit:group)
  }
  p_values <- vapply(1:50, function(seed) tested(seed, 0)$p.value, 0)
  expect_lte(sum(p_values < 0.05), 6)
  expect_close(mean(p_values < 0.5), 0.5, 0.2)
  found <- tested(1, 2)
  expect_lt(found$p.value, 0.001)
  expect_gt(found$change, 0.1)
  expect_equal(tested(1, 2, "kernel"), found)
})

test_that("an interaction is named as a formula or as text, in either order", {
  fit <- condmedian(y ~ a + b, two_covariates(), smoother = "spline")
  found <- drop1(fit, ~ a * b)
  expect_equal(rownames(found), c("a", "b", "a:b"))
  expect_equal(drop1(fit, "b:a"), found[3, ], ignore_attr = TRUE)
  expect_refusal(drop1(fit, ~ a:c), "`scope`")
})

test_that("subjects' own levels do not hide an effect within them", {
  withr::local_seed(1)
  rows <- transform(expand.grid(time = 0:3, id = 1:30), group = id %% 2 == 0)
  rows$y <- rnorm(30, sd = 50)[rows$id] + rows$time * rows$group + rnorm(120, sd = 0.5)
  fit <- condmedian(y ~ time + group, rows, cluster = id, smoother = "spline")
  expect_lt(drop1(fit, ~ time:group)$p.value, 1e-4)
})
