# A spline of many rows, against the exact rounds and its optimality condition.

in_rounds <- function(code) {
  local_replaced("condmedian", "is_large", function(input) FALSE)
  code
}

# By how much of the standard error's square a Weiszfeld step would move the fit.
step_left <- function(fit, rows) {
  spline <- fit$smoother
  features <- all_features(spline$basis, fit$input$x)
  residuals <- rows$y - features %*% spline$coefficients
  weights <- 1 / sqrt(rowSums(residuals^2))
  ridges <- rep(spline$penalties, term_sizes(spline$basis$terms))
  descent <- crossprod(features, weights * residuals) - ridges * spline$coefficients
  step <- solve(crossprod(features * sqrt(weights)) + diag(ridges), descent)
  sum(descent * step) / (spline$typical * sum(spline$terms$df))
}

test_that("two passes come near the optimum, and a given tolerance is met", {
  rows <- withr::with_seed(1, draw_rows(10000))
  fit <- spline_of(known, rows)
  expect_equal(fit$iterations, 2)
  expect_true(all(fit$converged))
  expect_lt(step_left(fit, rows), 0.01)
  edited <- condmedian_control()
  edited$tol <- 1e-9
  for (control in list(condmedian_control(tol = 1e-8), edited)) {
    strict <- spline_of(known, rows, control = control)
    expect_lt(step_left(strict, rows) * sum(strict$smoother$terms$df) / 10000, 1e-8)
  }
  one <- spline_of(known, rows, control = condmedian_control(threads = 1))
  expect_identical(coef(one), coef(fit))
  expect_equal(fitted(spline_of(y ~ g + c + b + a, rows)), fitted(fit))
})

test_that("passes are as accurate as rounds, on awkward rows too", {
  withr::local_seed(1)
  n <- 8000
  new <- draw_rows(1000)
  plain <- draw_rows(n)
  tables <- list(
    sorted = plain[order(plain$a), ],
    collinear = draw_rows(n, rnorm(n) + 0.02 * wiener(n, 6)),
    outliers = draw_rows(n, wiener(n, 6) * ifelse(runif(n) < 0.2, 100, 0.5)),
    quiet = draw_rows(n, 0.001 * wiener(n, 6)),
    gaps = replace(plain, "y", list(replace(plain$y, sample(6 * n, n / 2), NA)))
  )
  errors <- function() {
    vapply(tables, function(rows) error_of(spline_of(known, rows, na.action = na.pass), new), 0)
  }
  ratios <- (errors() / in_rounds(errors()))^2
  expect_lt(mean(ratios), 1.05)
  expect_lt(max(ratios), 1.1)
})

test_that("a level that the pilot misses is reached, and a point mass exactly", {
  withr::local_seed(1)
  rows <- draw_rows(8000)
  rare <- setdiff(1:40, evenly(1000, 8000))[1:12]
  rows$g[rare] <- "rare"
  rows$y[rare, ] <- rows$y[rare, ] + 30
  expect_close(fitted(spline_of(known, rows))[rare, ], known_effects(rows[rare, ]) + 30, 2)

  closed <- rows$g == "u"
  rows$y[closed & runif(8000) < 0.8, ] <- 0
  expect_lt(max(abs(predict(spline_of(y ~ g, rows), data.frame(g = "u")))), 1e-4)
  rows$y[runif(8000) < 0.6, ] <- 0
  expect_equal(range(fitted(spline_of(y ~ a + b, rows))), c(0, 0))
})

test_that("held-out fits from the folds' sums are those from their rows", {
  withr::local_seed(1)
  rows <- draw_rows(20000)
  rows$id <- rep(1:200, 100)
  rows$day <- rep(1:100, each = 200)
  rows$y <- rows$y + rnorm(200, 0, 0.3)[rows$id]
  for (fit in list(spline_of(y ~ a + g, rows), spline_of(y ~ a + g, rows, cluster = id),
                   spline_of(y ~ a + g, rows, cluster = id, time = day))) {
    folds <- deal_folds(fit$input, short_blocks(fit$input$time))
    moved <- function() expand_curves(held_out_spline(fit$input, fit$smoother, folds)) - fitted(fit)
    quick <- moved()
    local_replaced("condmedian", "refit_tol", 1e-9)
    exact <- in_rounds(moved())
    local_replaced("condmedian", "refit_tol", 1e-3)
    expect_lt(sum((quick - exact)^2) / sum(exact^2), if (is.null(fit$input$cluster)) 0.02 else 0.4)
  }
})
