# Quantile curves, against their optimality condition and the quantiles of numbers.

# By how much q fails to balance the tilt u, as a share of the weight.
imbalance <- function(q, y, w, u) {
  r <- distances(q, y)
  pull <- colSums((w / r * sweep(y, 2, q))[r > 0, , drop = FALSE]) / sum(w) + u
  max(sqrt(sum(pull^2)) - sum(w[r == 0]) / sum(w), 0)
}

test_that("quantiles are optimal, with weights, groups and a grid", {
  sim <- brownian(400, 5)
  table <- data.frame(x = sim$x, g = c("a", "b"), w = 1:4, y = I(sim$y))
  grid <- c(0, 1, 3, 4, 9)
  root <- sqrt(c(1, 1.5, 1.5, 3, 5) / 2.4)
  fit <- condmedian(y ~ x + g, table, weights = w, at = 0.2, bandwidth = 0.3, grid = grid)
  w <- table$w * dnorm(sim$x, 0.2, 0.3) * (table$g == "b")
  probs <- c(0.001, 0.3, 0.5, 0.95)
  for (direction in list(NULL, c(1, 0, -2, 0, 0))) {
    found <- quantile(fit, probs, direction = direction)
    expect_named(found, c("0.1%", "30%", "50%", "95%"))
    expect_identical(dimnames(found[[1]]), dimnames(coef(fit)))
    u <- root * (direction %||% prcomp(fit, fit$at[2, ])$rotation[, 1])
    for (k in seq_along(probs)) {
      expect_lt(imbalance(root * found[[k]][2, ], sweep(sim$y, 2, root, `*`), w,
                          (2 * probs[k] - 1) * u / sqrt(sum(u^2))), 1e-6)
    }
  }
  for (degree in 0:1) {
    expect_equal(quantile(update(fit, degree = degree), 0.5)[[1]],
                 coef(update(fit, degree = degree, method = "static")), tolerance = 1e-6)
  }
})

test_that("one column gives the weighted quantile", {
  withr::local_seed(1)
  probs <- c(0.02, 0.1, 0.25, 0.77, 0.99)
  for (n in c(1, 7, 40, 500)) {
    y <- round(rexp(n), 2)
    expect_equal(unlist(quantile(condmedian(y ~ 1), probs)), quantile(y, probs, type = 2))
    x <- runif(n)
    w <- dnorm(x, 0.5, 0.2)[order(y)]
    expect_equal(unname(unlist(quantile(condmedian(y, x, 0.5, bandwidth = 0.2), probs))),
                 sort(y)[findInterval(probs, cumsum(w) / sum(w)) + 1])
  }
})

test_that("real days with gaps have ordered quantiles, and bad requests are refused", {
  fit <- condmedian(rentals ~ temperature, bikes, at = c(10, 25), na.action = na.pass)
  found <- quantile(fit, at = c(10, NA, 25))
  expect_true(all(is.na(found[[1]][2, ])))
  expect_true(all(rowSums(found[[1]])[-2] < rowSums(coef(fit))))
  expect_true(all(rowSums(found[[2]])[-2] > rowSums(coef(fit))))
  expect_warning(quantile(fit, at = 1000), "reach")
  expect_refusal(quantile(fit, ppoints(1e6)), "probs.*1000 at most")
  for (probs in list(0, 1, NA, "a", numeric())) expect_refusal(quantile(fit, probs), "probs")
  for (direction in list(1:3, numeric(24), rep("a", 24), matrix(1, 3, 24))) {
    expect_refusal(quantile(fit, direction = direction), "direction")
  }
  expect_refusal(quantile(update(fit, control = one_pass())), "needs the data")
})
