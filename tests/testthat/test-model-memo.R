# What the memo holds, and what it forgets.

local_empty_memo <- function(envir = parent.frame()) {
  memo$fits <- list()
  withr::defer(memo$fits <- list(), envir)
}
memo_bytes <- function() vapply(memo$fits, `[[`, 0, "bytes", USE.NAMES = FALSE)
small_fit <- function(seed) with(brownian(200, seed = seed), condmedian(y, x, bandwidth = 0.3))

test_that("all that any analysis remembers is counted", {
  withr::local_seed(1)
  x <- data.frame(a = runif(2500), b = runif(2500))
  y <- matrix(rnorm(2500 * 400), 2500)
  local_empty_memo()
  fitted(condmedian(y, x, bandwidth = 0.05))
  expect_gt(sum(memo_bytes()), 1e6)
  for (smoother in c("kernel", "spline")) {
    fit <- hushed(condmedian(y[1:300, 1:20], x[1:300, ], time = 1:300, smoother = smoother))
    hushed(list(outliers(fit, list(y = y[1:9, 1:20], x = x[1:9, ])), outlyingness(fit),
                summary(fit), confint(fit), predict(fit, interval = "prediction"), drop1(fit)))
  }
  held <- vapply(memo$fits, function(entry) length(serialize(entry, NULL)), 0, USE.NAMES = FALSE)
  expect_length(held, 3)
  expect_true(all(held < 1.1 * memo_bytes()))
})

test_that("the least recently used fits are forgotten at a sixteenth of the memory limit", {
  local_empty_memo()
  fits <- lapply(1:6, small_fit)
  outliers(fits[[1]])
  withr::local_options(condmedian.memory_limit = 16 * 3.5 * memo_bytes())
  for (i in c(2, 3, 1, 4, 1, 5)) outliers(fits[[i]])
  expect_equal(names(memo$fits), vapply(fits[c(4, 1, 5)], memo_key, ""))
  withr::local_options(condmedian.memory_limit = 16 * memo_bytes()[1] / 2)
  outlyingness(fits[[5]])
  expect_equal(names(memo$fits), memo_key(fits[[5]]))
})

test_that("entries that hold next to nothing are forgotten too", {
  local_empty_memo()
  fit <- small_fit(1)
  for (key in seq_len(most_remembered + 5)) remember(with_fields(fit, key = key), "nothing", NULL)
  expect_length(memo$fits, most_remembered)
  expect_gt(min(memo_bytes()), 0)
})
