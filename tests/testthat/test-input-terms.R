# The interactions that a formula writes or subtracts, and other packages' terms.

trial <- withr::with_seed(1, {
  rows <- expand.grid(copy = 1:30, a = c("u", "v"), b = c("u", "v"), c = c("u", "v"))
  rows$x <- runif(240)
  rows$truth <- 12 * (rows$a == "v" & rows$b == "v" & rows$c == "v")
  rows$y <- rows$truth + wiener(240, 4)
  rows
})
interactions_of <- function(fit) grep(":", summary(fit)$terms$term, value = TRUE)

test_that("an interaction that is written is there, and one that is subtracted is not", {
  fit <- spline_of(y ~ a * b * c, trial)
  expect_close(fitted(fit)[, 1], trial$truth, 0.4)
  expect_equal(fitted(spline_of(y ~ c * a * b, trial)), fitted(fit))
  expect_equal(interactions_of(spline_of(y ~ a * x + b, trial, interactions = FALSE)), "a:x")
  expect_equal(interactions_of(spline_of(y ~ a + b + x - x:a, trial)), c("a:b", "b:x"))
  expect_equal(interactions_of(spline_of(y ~ (a + b + x)^2 - a:b, trial)), c("a:x", "b:x"))
  expect_equal(interactions_of(spline_of(y ~ . - copy - truth - c - a:b, trial)), c("a:x", "b:x"))
  scored <- spline_of(y ~ a * curve_scores(y, 2), trial, interactions = FALSE)
  expect_length(interactions_of(scored), 2)
})

test_that("update() keeps what a formula subtracts, until it is written again", {
  fit <- condmedian(y ~ a + b + x, trial, smoother = "spline")
  fewer <- update(fit, . ~ . - a:b)
  expect_equal(interactions_of(fewer), c("a:x", "b:x"))
  expect_equal(interactions_of(update(fewer, . ~ . - x + c)), c("a:c", "b:c"))
  expect_equal(interactions_of(update(fewer, . ~ . + b:a, interactions = FALSE)), "a:b")
})

test_that("a term that cannot be honoured is named", {
  expect_warning(spline_of(y ~ a * b * c * x, trial), "a:b:c:x of `formula` is left out")
  expect_warning(spline_of(y ~ a * b - a, trial), "subtracts a,")
  expect_warning(condmedian(y ~ a + b - a:b, trial), "subtracts a:b")
  many <- data.frame(g = factor(rep(1:450, 2)), x = 1:900, y = sin(1:900))
  expect_warning(fit <- spline_of(y ~ g * x, many), "no room for g:x")
  expect_output(print(summary(fit)), "lack of room: g:x")
  expect_refusal(condmedian(y ~ offset(x), trial), "offset\\(x\\)")
  expect_refusal(condmedian(y ~ cbind(x, x), trial), "curve_scores")
})

test_that("the terms of mgcv and lme4 get the formula to write instead", {
  instead <- function(model) {
    said <- conditionMessage(expect_error(spline_of(model, trial), class = "condmedian_error"))
    sub(".*Write `([^`]*)`.*", "\\1", gsub("\\s+", " ", said))
  }
  expect_equal(instead(y ~ s(x, k = 5) + a), 'y ~ x + a, smoother = "spline"')
  expect_equal(instead(as.formula("y ~ s(x, by = a) + mgcv::te(x, copy) + ti(x, truth)")),
               'y ~ x * a + x * copy + x:truth, smoother = "spline"')
  expect_equal(instead(y ~ x + (1 + x | b)), 'y ~ x + b, cluster = b, smoother = "spline"')
  expect_equal(instead(y ~ x + s(b, bs = "re")), 'y ~ x + b, cluster = b, smoother = "spline"')
  expect_equal(instead(y ~ x + (1 | a / b)), 'y ~ x + (a + b), cluster = b, smoother = "spline"')
  s <- function(x) 2 * x
  expect_equal(fitted(spline_of(y ~ s(x), trial)), fitted(spline_of(y ~ x, trial)))
})
