# Merging fits to parts of the data.

part_fits <- function(sim, part, ..., bandwidth = 0.1) {
  lapply(split(seq_along(sim$x), part), function(rows) {
    suppressWarnings(condmedian(sim$y[rows, , drop = FALSE], sim$x[rows], 0.39,
                                bandwidth = bandwidth, ...))
  })
}

test_that("eight unequal parts are as accurate as one, split by x or not", {
  sizes <- rep(1:8, c(600, 400, 300, 120, 20, 80, 180, 300))
  for (degree in 0:1) {
    errors <- vapply(1:25, function(seed) {
      sim <- brownian(2000, 100, seed)
      vapply(list(1, sizes, sizes[rank(sim$x)]), function(part) {
        fit <- merge_fits(part_fits(sim, part, degree = degree))
        mean((coef(fit) - brownian_median(0.39))^2)
      }, 0)
    }, numeric(3))
    expect_lt(max(rowSums(errors)[-1]) / sum(errors[1, ]), 1.15)
  }
})

test_that("a part full of outliers has only the pull of its weight", {
  sim <- brownian(3000)
  sim$y[1:400, ] <- 1e9 + sim$y[1:400, ]
  merged <- merge_fits(part_fits(sim, rep(1:3, c(400, 1300, 1300))))
  expect_close(coef(merged), curves(sim$y, sim$x, 0.39, "static", 0.1), 0.1)
})

test_that("tiny parts merge exactly, and empty windows stay empty", {
  sim <- list(y = quadrilateral, x = rep(0.39, 4))
  expect_close(coef(merge_fits(part_fits(sim, 1:4))), c(0.8, 0.8), 1e-9)
  sim$x <- rep(9, 4)
  expect_warning(merge_fits(part_fits(sim, 1:2)), "reach")
})

test_that("a merged fit has the totals, errors and gaps of all, and continues", {
  sim <- brownian(4000)
  sim$y[1:1000, 2] <- NA
  merged <- merge_fits(part_fits(sim, rep(1:4, each = 1000), na.action = na.pass,
                                 control = one_pass(se = TRUE)))
  whole <- part_fits(sim, 1, na.action = na.pass)[[1]]
  expect_close(coef(merged), coef(whole), 0.02)
  expect_equal(merged$n_effective, whole$n_effective)
  expect_equal(diag(vcov(merged)) / diag(vcov(whole)), rep(1, 8), tolerance = 0.2,
               ignore_attr = TRUE)
  twice <- partial_fit(merged, sim$y, sim$x)
  expect_equal(nobs(twice), 8000)
  expect_close(coef(twice), coef(whole), 0.02)
})

test_that("groups are merged by name", {
  sim <- brownian(400)
  g <- rep(c("a", "b"), 200)
  fits <- lapply(list(c("a", "b"), c("b", "a")), function(levels) {
    condmedian(sim$y + 100 * (g == "b"), data.frame(x = sim$x, g = factor(g, levels)), 0,
               bandwidth = 0.3)
  })
  expect_close(coef(merge_fits(fits)), coef(fits[[1]]), 1e-6)
})

test_that("power recursions merge and continue too", {
  sim <- brownian(8000)
  merged <- merge_fits(part_fits(sim, 1:2, step = step_power(2, 0.7)))
  static <- curves(sim$y, sim$x, 0.39, "static", 0.1)
  expect_close(coef(merged), static, 0.03)
  expect_close(coef(partial_fit(merged, sim$y, sim$x)), static, 0.03)
})

test_that("fits that do not belong together are refused", {
  sim <- brownian(100)
  fit <- function(...) part_fits(sim, 1, ...)[[1]]
  expect_refusal(merge_fits(fit()), "`fits` must be a list")
  expect_refusal(merge_fits(list(fit(), 3)), "`fits\\[\\[2\\]\\]` must be a fit")
  expect_refusal(merge_fits(list(fit(), fit(bandwidth = 1))), "differ in their `bandwidth`")
  expect_refusal(merge_fits(list(fit(grid = 1:8), fit(grid = 2:9))), "`grid`")
  scaled <- lapply(split(sim$table, sim$x > 0), function(part) {
    condmedian(cbind(p1, p2) ~ scale(x), part, at = 0, bandwidth = 1)
  })
  expect_refusal(merge_fits(scaled), "differ in their formula")
  streamed <- lapply(1:2, function(x) condmedian_stream(sim$table, 3:4, x, 0, bandwidth = 1))
  expect_refusal(merge_fits(streamed), "differ in their covariates")
  expect_refusal(merge_fits(list(fit(method = "static"))), "static")
  expect_refusal(merge_fits(list(fit(method = "robbins_monro"))), "not averaged")
  # No change of bandwidth would mend these.
  expect_refusal(merge_fits(list(fit(bandwidth = 1), fit(method = "static"))), "static")
  expect_refusal(merge_fits(list(fit(bandwidth = 1), fit(method = "robbins_monro"))),
                 "not averaged")
})
