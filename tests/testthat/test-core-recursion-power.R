# The paper's recursion, against a plain loop.

power_curve <- function(sim, method, bandwidth, ..., control = list()) {
  control <- do.call(condmedian_control, c(order = "given", control))
  coef(condmedian(sim$y, sim$x, at = 0.3, method = method, bandwidth = bandwidth,
                  step = step_power(2, 0.75), control = control, ...))[1, ]
}

test_that("both recursions equal a plain loop under every kernel", {
  sim <- brownian(300, 11)
  for (kernel in names(densities)) {
    fixed <- paper_loop(sim$y, sim$x, 0.3, 2, 0.75, function(k) 0.2,
                        densities[[kernel]])
    shrinking <- paper_loop(sim$y, sim$x, 0.3, 2, 0.75, function(k) 0.9 * k^-0.3,
                            densities[[kernel]])
    for (method in names(fixed)) {
      expect_close(power_curve(sim, method, 0.2, kernel = kernel),
                   fixed[[method]], 1e-11)
      expect_close(power_curve(sim, method, bw_power(0.9, 0.3), kernel = kernel),
                   shrinking[[method]], 1e-11)
    }
  }
})

test_that("burn_in, init and weights equal the loop across many tiles", {
  sim <- brownian(1500, 200)
  weights <- rep(c(0.5, 0, 2), 500)
  init <- seq(0, 1, length.out = 200)
  for (burn_in in c(0.2, 0.333)) {
    loop <- paper_loop(sim$y, sim$x, 0.3, 2, 0.75, function(k) 0.05, init = init,
                       burn_in = burn_in, weights = weights)
    for (method in names(loop)) {
      expect_close(
        power_curve(sim, method, 0.05, weights = weights,
                    control = list(init = init, burn_in = burn_in)),
        loop[[method]], 1e-11
      )
    }
  }
})

test_that("further passes continue the sequences", {
  sim <- brownian(100)
  rows <- rep(1:100, 3)
  loop <- paper_loop(sim$y[rows, ], sim$x[rows], 0.3, 2, 0.75, function(k) k^-0.2,
                     burn_in = 0.5)
  expect_close(power_curve(sim, "averaged", bw_power(1, 0.2),
                           control = list(passes = 3, burn_in = 0.5)),
               loop$averaged, 1e-11)
})

test_that("each target can have its own start", {
  sim <- brownian(50)
  init <- rbind(rep(-1, 8), 1)
  fit <- curves(sim$y, sim$x, c(0, 0.3), bandwidth = 0.3,
                step = step_power(2, 0.75), control = one_pass(init = init))
  for (i in 1:2) {
    loop <- paper_loop(sim$y, sim$x, c(0, 0.3)[i], 2, 0.75, function(k) 0.3,
                       init = init[i, ])
    expect_close(fit[i, ], loop$averaged, 1e-11)
  }
})

test_that("the start is a row of the target's group that has weight", {
  sim <- brownian(600)
  group <- rep(c(FALSE, TRUE), each = 300)
  y <- rbind(1e6, sim$y + 100 * group)
  x <- data.frame(x = c(0, sim$x), group = c(TRUE, group))
  fit <- function(rows, ...) {
    condmedian(y[rows, ], x[rows, ], data.frame(x = 0, group = c(FALSE, TRUE)), bandwidth = 0.3,
               weights = +(rows > 1), step = step_power(3, 0.6), control = one_pass())
  }
  expect_close(coef(fit(1:601)), matrix(c(0, 100), 2, 8), 1.5)
  continued <- partial_fit(suppressWarnings(fit(1:99)), y[100:601, ], x[100:601, ])
  expect_close(coef(continued), coef(fit(1:601)), 1e-11)
})

test_that("several starts keep each target's least risk", {
  sim <- brownian(200)
  at <- c(-0.3, 0.3)
  for (method in all_methods[-1]) {
    withr::local_seed(3)
    fit <- condmedian(sim$y, sim$x, at, method = method, bandwidth = 0.2,
                      step = step_power(2, 0.75),
                      control = condmedian_control(starts = 6))
    orders <- with_seed(fit$smoother$seed, replicate(6, sample.int(200)))
    for (i in 1:2) {
      tried <- apply(orders, 2, function(rows) {
        paper_loop(sim$y[rows, ], sim$x[rows], at[i], 2, 0.75,
                   function(k) 0.2)[[method]]
      })
      risks <- apply(tried, 2, risk, sim$y, dnorm(sim$x, at[i], 0.2))
      expect_close(coef(fit)[i, ], tried[, which.min(risks)], 1e-11)
    }
  }
})

test_that("starts obey set.seed(), and predictions repeat", {
  sim <- brownian(200)
  fit <- function(seed) {
    withr::with_seed(seed, condmedian(sim$y, sim$x, bandwidth = 0.3, degree = 1,
                                      control = condmedian_control(starts = 3)))
  }
  expect_identical(coef(fit(1)), coef(fit(1)))
  expect_false(identical(coef(fit(1)), coef(fit(2))))
  first <- fit(1)
  expect_identical(predict(first, 0.123), predict(first, 0.123))
})

test_that("a local linear power recursion finds a line at the edge", {
  sim <- brownian(20000, 4)
  y <- outer(sim$x, 1:4) + (sim$y - sim$x) / 4
  fit <- function(degree) {
    curves(y, sim$x, 1, bandwidth = 0.5, degree = degree,
           step = step_power(3, 0.6))
  }
  truth <- curves(y, sim$x, 1, bandwidth = 0.5, degree = 1, method = "static")
  expect_close(fit(1), truth, 0.05)
  expect_gt(max(abs(fit(0) - truth)), 1)
})

test_that("summary() names the region of the exponents", {
  sim <- brownian(50)
  summarise <- function(gamma, h) {
    summary(condmedian(sim$y, sim$x, 0, step = step_power(1, gamma),
                       bandwidth = bw_power(1, h)))
  }
  expect_equal(summarise(0.75, 0)$region, "none")
  expect_equal(summarise(0.7, 0.5)$region, "none")
  expect_equal(summarise(0.9, 0.2)$region, "convergence")
  expect_equal(summarise(0.9, 0.3)$region, "rate")
  expect_equal(summarise(1, 0.4)$region, "rate")
  expect_output(print(summarise(0.9, 0.4)), "central limit theorem")
  expect_null(summary(condmedian(sim$y, sim$x, bandwidth = 1))$region)
})
