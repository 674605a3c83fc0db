# The paper's models and tables.

test_that("Brownian curves have the model's moments", {
  sim <- brownian(20000, 10)
  expect_close(cov(sim$y), outer(sim$grid, sim$grid, pmin), 0.03)
  expect_equal(sim$x, rowMeans(sim$y))
  expect_equal(100 * mean(brownian_median(0.39)^2), 18.42, tolerance = 1e-3)
  expect_equal(brownian_median(1:2, 2), rbind(c(1.125, 1.5), c(2.25, 3)))
})

test_that("synthetic audiences are shaped like the paper's", {
  sim <- withr::with_seed(1, simulate_audience(1500))
  expect_equal(dim(sim$y), c(1500, 1440))
  expect_equal(range(sim$y), 0:1)
  at <- quantile(sim$x, c(0.25, 0.5, 0.75, 0.9), names = FALSE)
  expect_close(at, c(0.06, 0.128, 0.225, 0.348), 0.02)
  hour <- function(y, hours) y[, match(hours, round(sim$grid, 6))]
  means <- colMeans(hour(sim$y, c(5, 10, 13, 17, 21)))
  expect_equal(sign(diff(means)), c(1, 1, -1, 1))
  profiles <- hour(curves(sim$y, sim$x, at[3:4], bandwidth = 0.05), c(15, 21))
  expect_gt(profiles[2, 1] / profiles[1, 1], 1.5)
  expect_lt(profiles[2, 2] / profiles[1, 2], 1.2)
})

test_that("the study reproduces the published table", {
  study <- withr::with_seed(1, simulation_study(500, 100, progress = FALSE))
  expect_named(study, c("n", "method", "c_gamma", "bandwidth", "error_x100", "se",
                        "published"))
  expect_equal(unique(study$bandwidth), c("0.05", "0.10", "0.15", "0.20", "0.25", "n^-0.3"))
  expect_equal(study$published[c(1, 11, 53)], c(0.349, 2.458, 0.170))
  off <- abs(study$error_x100 - study$published) > 0.05 * study$published + 3 * study$se
  expect_equal(which(off), which(study$published == 0.252 & study$c_gamma == 3))
  expect_output(print(study), "Static kernel +0\\.3.. \\(0\\.349\\)")
  expect_output(print(study[1:2, ]), "error_x100")
  layers <- ggplot2::ggplot_build(plot(study))$data
  expect_equal(sort(10^layers[[2]]$y), sort(study$error_x100[-(1:5)]))
})

test_that("a cell is what condmedian() gives under the protocol", {
  sim <- brownian(300, 100)
  cells <- data.frame(
    method = c("static", rep(c("robbins_monro", "averaged"), each = 2)),
    c_gamma = c(NA, 3, 3, 3, 3), bandwidth = c("0.10", rep(c("0.10", "n^-0.3"), 2))
  )
  errors <- withr::with_seed(2, study_errors(sim, cells, study_protocols$tables))
  for (i in 1:5) {
    fixed <- cells$bandwidth[i] == "0.10"
    fit <- withr::with_seed(2, curves(
      sim$y, sim$x, 0.39, cells$method[i],
      if (fixed) 0.1 / sqrt(2) else bw_power(1 / sqrt(2), 0.3),
      step = step_power(3 * sqrt(50), if (fixed) 0.75 else 0.9),
      control = condmedian_control(starts = 10, burn_in = 0.2)
    ))
    expect_equal(errors[i], 100 * mean((fit - brownian_median(0.39))^2))
  }
})

test_that("the literal text does not reproduce it, and a seed repeats it", {
  run <- function(n) withr::with_seed(1, simulation_study(n, 5, "text", FALSE))
  study <- run(500)
  expect_gt(max(study$error_x100 / study$published), 3)
  expect_identical(run(500), study)
  expect_true(all(is.na(run(50)$published)))
})

test_that("bad sizes are refused by name", {
  expect_refusal(simulate_brownian(0), "`n`")
  expect_refusal(simulate_brownian(5, "a"), "`d`")
  expect_refusal(brownian_median(NA), "`x`")
  expect_refusal(simulate_audience(2.5), "`n`")
  expect_refusal(simulation_study(500, 1), "`reps`")
  expect_refusal(simulation_study(500, 5, "guess"), "`protocol`")
})
