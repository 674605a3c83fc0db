# Small tables whose medians are known.

# The static method gives the known answer; the recursive ones, a finite one.
expect_median <- function(y, answer, within = 0, ...) {
  expect_close(geometric_median(y, ...), answer, within)
  for (method in all_methods[-1]) {
    testthat::expect_true(all(is.finite(geometric_median(y, method = method, ...))))
    testthat::expect_true(all(is.finite(
      geometric_median(y, method = method, step = step_power(1, 0.75), ...)
    )))
  }
}

test_that("a quadrilateral and a triangle have their classical medians", {
  expect_median(quadrilateral, c(0.8, 0.8), 1e-9)
  expect_median(triangle, rep((3 - sqrt(3)) / 6, 2), 1e-9)
})

test_that("equal rows, or one row, are their own median", {
  expect_median(rbind(c(2, -5), c(2, -5), c(2, -5)), c(2, -5))
  expect_median(rbind(c(2, -5)), c(2, -5))
  for (method in all_methods) {
    y <- matrix(c(2, -5), 500, 2, byrow = TRUE)
    expect_identical(geometric_median(y, method = method), c(2, -5))
  }
})

test_that("a start on a row that is not the median does not stick", {
  y <- rbind(c(0, 0), c(3, 0), c(3, 0), c(3, 0), c(-9, 0))
  expect_median(y, c(3, 0))
  expect_median(y, c(3, 0), init = c(0, 0))
})

test_that("a median that is a row is exact", {
  y <- rbind(triangle, c(0, 0), c(0, 0))
  expect_median(y, c(0, 0))
  expect_median(y + 0.1, c(0.1, 0.1), init = c(5, 7))
  many <- rbind(brownian(300)$y, matrix(0.3, 250, 8))
  expect_identical(unname(geometric_median(many)), rep(0.3, 8))
})

test_that("rows that differ by rounding alone do not stop the solver", {
  y <- rbind(c(0.3, 0.3), c(0.1 + 0.2, 0.3), 5 + quadrilateral, 5 + triangle)
  expect_lt(violation(geometric_median(y, init = c(0.3, 0.3)), y), 1e-7)
})

test_that("the iteration limit gives a finite answer and a warning", {
  expect_warning(m <- geometric_median(quadrilateral, max_iter = 1), "converge")
  expect_true(all(is.finite(m)))
  expect_warning(
    fit <- condmedian(quadrilateral, rep(0, 4), bandwidth = 1, method = "static",
                      control = condmedian_control(max_iter = 1)),
    "max_iter"
  )
  expect_false(fit$converged)
  expect_output(print(fit), "did not converge")
})

test_that("a weight of zero removes a row, and a negative one is an error", {
  y <- rbind(quadrilateral, c(9, 9))
  expect_median(y, c(0.8, 0.8), 1e-9, weights = c(1, 1, 1, 1, 0))
  for (method in all_methods) {
    expect_refusal(geometric_median(y, c(1, 1, 1, 1, -1), method), "`weights`")
  }
})

test_that("units do not matter", {
  expect_median(1e-9 * quadrilateral, 1e-9 * c(0.8, 0.8), 1e-18)
  expect_no_warning(expect_median(quadrilateral + 1e8, 1e8 + c(0.8, 0.8), 1e-7))
  wide <- cbind(quadrilateral, 1e15)
  expect_median(wide, c(0.8, 0.8, 1e15), 1e-8)
})

test_that("one column gives median()", {
  expect_median(cbind(c(1, 2, 7, 20, 100)), 7)
  expect_median(cbind(c(1, 2, 7, 20)), 4.5)
  withr::local_seed(1)
  for (n in c(1:12, 99, 100, 5000, 5001)) {
    for (values in list(rcauchy(n), round(rnorm(n)))) {
      expect_equal(geometric_median(values), median(values), tolerance = 1e-14)
    }
  }
})

test_that("a missing row is dropped and reported", {
  y <- rbind(quadrilateral, NA)
  for (method in all_methods) {
    expect_message(m <- geometric_median(y, method = method), "Dropped 1 of 5")
    expect_close(m, c(0.8, 0.8), 1e-9)
  }
})

test_that("a missing covariate drops its row, and na.exclude pads", {
  y <- rbind(quadrilateral[1, ], 50, quadrilateral[-1, ])
  for (method in all_methods) {
    expect_message(
      fit <- condmedian(y, c(0, NA, 0, 0, 0), at = 0, bandwidth = 1,
                        method = method, na.action = na.exclude),
      "Dropped 1 of 5"
    )
    expect_close(coef(fit), c(0.8, 0.8), 1e-9)
    expect_equal(unname(residuals(fit)), replace(y - 0.8, c(2, 7), NA))
  }
})

test_that("an empty window is NA for that target alone", {
  for (method in all_methods) {
    for (step in list(step_auto(), step_power(1, 0.75))) {
      expect_warning(
        fit <- condmedian(quadrilateral, rep(0, 4), at = c(0, 3), bandwidth = 1,
                          kernel = "epanechnikov", method = method, step = step),
        "reach of target \"3\""
      )
      expect_equal(unname(rowSums(is.na(coef(fit)))), c(0, 2))
      expect_equal(fit$converged, c(TRUE, FALSE))
      expect_equal(fit$n_effective, c(4, 0))
    }
  }
})

test_that("the bandwidth is a standard deviation or a half-width", {
  y <- rbind(0, matrix(5, 3, 2))
  at_zero <- function(...) {
    c(curves(y, c(0, 1.5, 1.5, 1.5), at = 0, method = "static", ...))
  }
  expect_identical(at_zero(bandwidth = 1, kernel = "epanechnikov"), c(0, 0))
  expect_identical(at_zero(bandwidth = 1), c(0, 0))
  expect_identical(at_zero(bandwidth = 2), c(5, 5))
})
