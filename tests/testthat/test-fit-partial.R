# Continuing a fit with more rows.

fit_rows <- function(sim, rows, ..., bandwidth = 0.2, control = one_pass()) {
  suppressWarnings(condmedian(sim$y[rows, , drop = FALSE], sim$x[rows],
                              c(-0.2, 0.9), bandwidth = bandwidth,
                              control = control, ...))
}

continue_rows <- function(fit, sim, rows, ...) {
  suppressWarnings(partial_fit(fit, sim$y[rows, , drop = FALSE], sim$x[rows], ...))
}

test_that("any split into chunks gives the result of one call", {
  sim <- brownian(400)
  gappy <- sim
  gappy$y[cbind(seq(150, 400, 3), 2)] <- NA
  cases <- list(
    list(), list(method = "robbins_monro"), list(degree = 1),
    list(kernel = "tricube", grid = (1:8)^2), list(bandwidth = bw_power(1, 0.3)),
    list(step = step_power(1, 0.75), bandwidth = bw_power(1, 0.3)),
    list(na.action = na.pass), list(control = one_pass(se = TRUE))
  )
  splits <- list(1:400, rep(1:4, c(3, 30, 1, 366)))
  for (case in cases) {
    data <- if (is.null(case$na.action)) sim else gappy
    whole <- do.call(fit_rows, c(list(data, 1:400), case))
    for (chunk in splits) {
      parts <- split(1:400, chunk)
      fit <- do.call(fit_rows, c(list(data, parts[[1]]), case))
      for (rows in parts[-1]) fit <- continue_rows(fit, data, rows)
      expect_close(coef(fit), coef(whole), 1e-12)
      expect_equal(fit[c("n_effective", "bandwidth")], whole[c("n_effective", "bandwidth")])
      expect_equal(nobs(fit), 400)
    }
  }
  expect_equal(vcov(fit, -0.2), vcov(whole, -0.2), tolerance = 1e-10)
})

test_that("a saved fit continues in a new process", {
  skip_without_processes()
  sim <- brownian(400)
  path <- withr::local_tempfile()
  saveRDS(fit_rows(sim, 1:100), path)
  continued <- callr::r(function(path, y, x) {
    condmedian::partial_fit(readRDS(path), y, x)
  }, list(path, sim$y[101:400, ], sim$x[101:400]))
  expect_close(coef(continued), coef(fit_rows(sim, 1:400)), 1e-12)
})

test_that("a fit without data does not grow, nor hide the data anywhere", {
  size <- function(n) {
    table <- brownian(n)$table
    shift <- function(x) x + 1
    fit <- do.call(condmedian, list(cbind(p1, p2) ~ shift(x), table, at = 1,
                                    bandwidth = 0.3, control = one_pass()))
    environment(fit$layout$terms)$shift <- NULL
    length(serialize(fit, NULL))
  }
  expect_equal(size(20000), size(500))
  sim <- brownian(5000)
  fit <- continue_rows(fit_rows(sim, 1:500), sim, 501:1000)
  expect_equal(object.size(continue_rows(fit, sim, 1001:5000)), object.size(fit))
})

test_that("the old fit is unchanged, also by a failure", {
  sim <- brownian(200)
  fit <- fit_rows(sim, 1:100)
  before <- serialize(fit, NULL)
  continue_rows(fit, sim, 101:200)
  expect_refusal(partial_fit(fit, replace(sim$y, 150, Inf), sim$x), "infinite")
  expect_identical(serialize(fit, NULL), before)
  expect_identical(coef(continue_rows(fit, sim, integer())), coef(fit))
})

test_that("later rows weigh as much as rows that were passed over many times", {
  sim <- brownian(3000)
  sim$y[1:60, ] <- sim$y[1:60, ] + 0.5
  fit <- continue_rows(fit_rows(sim, 1:60, bandwidth = 5, control = condmedian_control()),
                       sim, 61:3000)
  expect_close(coef(fit), coef(fit_rows(sim, 1:3000, bandwidth = 5, method = "static")),
               0.03)
})

test_that("a fit that keeps its data keeps the new rows too", {
  sim <- brownian(200)
  sim$y[c(3, 150), 1] <- NA
  w <- rep(1:2, each = 100)
  suppressMessages({
    fit <- fit_rows(sim, 1:100, control = condmedian_control(), na.action = na.exclude)
    fit <- continue_rows(fit, sim, 101:200, weights = w[101:200])
    whole <- fit_rows(sim, 1:200, control = condmedian_control(), weights = w,
                      na.action = na.exclude)
  })
  expect_equal(residuals(fit), residuals(whole))
})

test_that("a chunk of data is read through the formula, or by name", {
  sim <- brownian(300, 2)
  table <- transform(sim$table, w = 1:3)
  expected <- coef(fit_rows(sim, 1:300, weights = table$w))
  fit <- suppressWarnings(condmedian(cbind(p1, p2) ~ x, table[1:99, ], weights = w,
                                     at = c(-0.2, 0.9), bandwidth = 0.2,
                                     control = one_pass()))
  expect_equal(coef(partial_fit(fit, data = table[100:300, 4:1])), expected)
  expect_refusal(partial_fit(fit, data = table[-2]), "no column p1")

  fit <- suppressWarnings(with(list(y = sim$y[1:99, ], x = sim$x[1:99]), {
    condmedian(y, x, c(-0.2, 0.9), bandwidth = 0.2, control = one_pass())
  }))
  expect_equal(coef(partial_fit(fit, data = table[100:300, ])), coef(fit_rows(sim, 1:300)))
})

test_that("a chunk is never replaced by the data of the first call", {
  sim <- brownian(100, 2)
  y <- sim$y
  x <- sim$x
  w <- rep(1, 100)
  expect_refusal(partial_fit(condmedian(y ~ x), data = data.frame(x)), "no column y")
  expect_refusal(partial_fit(condmedian(sim$y ~ sim$x), data = sim$table), "sim")
  fit <- condmedian(cbind(p1, p2) ~ x, sim$table, weights = w, subset = p1 > 0)
  expect_refusal(partial_fit(fit, data = sim$table), "no column w")
  expect_equal(nobs(partial_fit(fit, data = sim$table, weights = p2^2)), 2 * sum(y[, 1] > 0))
  expect_equal(nobs(partial_fit(fit, y[1, ], x[1])), nobs(fit) + 1)
})

test_that("groups that arrive later stay apart", {
  sim <- brownian(300)
  x <- data.frame(x = sim$x, g = factor(rep(c("a", "b", "c"), each = 100)))
  y <- sim$y + 100 * as.integer(x$g)
  fit <- partial_fit(condmedian(y[1:100, ], x[1:100, ], 0, bandwidth = 0.3), y[-(1:100), ],
                     x[-(1:100), ])
  expect_close(predict(fit, data.frame(x = 0, g = c("b", "c"))), matrix(c(200, 300), 2, 8), 0.5)
})

test_that("what cannot be continued is refused", {
  sim <- brownian(100)
  fit <- fit_rows(sim, 1:100)
  expect_refusal(partial_fit(fit, sim$y[, -1], sim$x), "7 columns, but the fit has 8")
  expect_refusal(partial_fit(fit, sim$y[, 8:1], sim$x), "column 1 is p8, not p1")
  expect_refusal(partial_fit(fit, sim$y, .Date(sim$x)), "must be numeric")
  expect_refusal(partial_fit(fit, sim$y, sim$x, weights = rep(1e300, 100)), "too large")
  expect_refusal(partial_fit(fit, sim$y), "either")
  expect_refusal(partial_fit(fit, data = sim$y), "`data` must be a data frame")
  expect_refusal(partial_fit(sim, sim$y, sim$x), "`fit` must be a fit")
  expect_refusal(partial_fit(fit_rows(sim, 1:9, method = "static"), sim$y, sim$x), "static")
  expect_refusal(partial_fit(condmedian(unname(sim$y), sim$x), data = sim$table),
                 "no column names")
  expect_refusal(update(partial_fit(fit, sim$y, sim$x)), "continued or merged")
  newer <- replace(fit, "format_version", 99L)
  expect_refusal(partial_fit(newer, sim$y, sim$x), "format version 99")
  expect_refusal(predict(newer, 0), "format version 99")
  expect_refusal(partial_fit(utils::modifyList(fit, list(smoother = list(states = NULL))), sim$y,
                             sim$x), "damaged")
  fit$smoother$states[[1]]$iterate <- matrix(0, 1, 3)
  expect_error(partial_fit(fit, sim$y, sim$x), "damaged")
})
