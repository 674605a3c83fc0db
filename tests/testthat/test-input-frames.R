# Curves, covariates and options as they enter.

test_that("matrices, data frames and formulas give one answer", {
  sim <- brownian(120, 3)
  fit <- function(...) curves(..., bandwidth = 0.3)
  expected <- fit(sim$y, sim$x)
  expect_identical(fit(as.data.frame(sim$y), sim$x), expected)
  expect_identical(fit(sim$y, sim$table["x"]), expected)
  expect_identical(fit(ts(sim$y), cbind(sim$x)), expected)
  expect_identical(fit(cbind(p1, p2, p3) ~ x, sim$table), expected)
  expect_identical(fit(formula = y ~ x, data = sim[1:2]), expected)
  expect_identical(fit(sim$y ~ sim$x), expected)
  expect_identical(fit(data.frame(a = sim$y[, 1], I(sim$y[, 2:3])), sim$x), expected)
  counts <- round(100 * sim$y)
  expect_identical(fit(`storage.mode<-`(counts, "integer"), sim$x),
                   fit(counts, sim$x))
})

test_that("tibbles and data.tables work, and are not changed", {
  skip_if_not_installed("tibble")
  skip_if_not_installed("data.table")
  sim <- brownian(120, 3)
  expected <- coef(condmedian(sim$y, sim$x))
  for (convert in list(tibble::as_tibble, data.table::as.data.table)) {
    table <- convert(sim$table)
    y <- convert(sim$table[-1])
    before <- serialize(list(table, y), NULL)
    fit <- condmedian(y, convert(sim$table[1]))
    expect_identical(coef(fit), expected)
    expect_identical(coef(condmedian(cbind(p1, p2, p3) ~ x, table)), expected)
    expect_identical(predict(fit, table), predict(fit, sim$x))
    expect_equal(nobs(partial_fit(fit, data = table)), 240)
    expect_identical(serialize(list(table, y), NULL), before)
  }
  table$w <- 1
  fit <- condmedian(cbind(p1, p2) ~ x, table, weights = w)
  before <- predict(fit, 0.1)
  data.table::set(table, 1:60, names(table), list(0, 0, 0, 0, 0))
  expect_identical(predict(fit, 0.1), before)
  expect_refusal(predict(condmedian(sim$y, sim$table[1]), list(z = 0.1)), "a column for x")
})

test_that("no call changes its arguments", {
  sim <- brownian(200)
  arguments <- list(sim$y, sim$x, at = c(0, 0.2), bandwidth = 0.3, grid = (1:8)^2,
                    weights = rep(1e200, 200),
                    control = condmedian_control(init = rep(1, 8)))
  before <- serialize(arguments, NULL)
  for (method in all_methods) {
    fit <- do.call(condmedian, c(arguments, method = method))
    saved <- serialize(unclass(fit)[c("input", "states", "coefficients")], NULL)
    outlyingness(fit)
    expect_identical(
      serialize(unclass(fit)[c("input", "states", "coefficients")], NULL), saved
    )
  }
  expect_identical(serialize(arguments, NULL), before)
})

test_that("a double matrix is not copied", {
  skip_if_not(capabilities("profmem"))
  sim <- brownian(2000, 200)
  sim$y[1, 1] <- NA
  log <- withr::local_tempfile()
  Rprofmem(log, threshold = 2000 * 200 * 8 / 2)
  suppressMessages({
    condmedian(sim$y, sim$x)
    condmedian(y ~ x, sim[1:2], method = "static", bandwidth = 0.2)
    geometric_median(sim$y)
  })
  Rprofmem(NULL)
  expect_identical(grep("^[0-9]", readLines(log), value = TRUE), character())
})

test_that("subset and weights are looked up in the data", {
  sim <- brownian(200, 2)
  sim$table$w <- rep(1:4, 50)
  sim$table$z <- c(NA, sim$x[-1])
  kept <- which(sim$table$z > 0)
  expected <- coef(condmedian(sim$y[kept, ], sim$x[kept], weights = sim$table$w[kept]))
  for (rows in list(quote(z > 0), kept, as.character(kept))) {
    fit <- eval(bquote(condmedian(data = sim$table, formula = cbind(p1, p2) ~ x,
                                  subset = .(rows), weights = w)))
    expect_identical(coef(fit), expected)
    expect_named(outlyingness(fit), as.character(kept))
  }
  expect_equal(unique(augment(fit, sim$table)[c(".row", "z")]),
               data.frame(.row = kept, z = sim$x[kept]), ignore_attr = TRUE)
  expect_refusal(augment(fit, sim$table[1:5, ]), "`data`")
  expect_refusal(condmedian(cbind(p1, p2) ~ x, sim$table, c(0.2, 0.5)), "`subset`")
})

test_that("rows of weight zero do not steer the defaults", {
  sim <- brownian(300)
  kept <- sim$x < 0
  parts <- c("at", "bandwidth")
  expect_equal(condmedian(sim$y, sim$x, weights = +kept, bandwidth = "rule")[parts],
               condmedian(sim$y[kept, ], sim$x[kept], bandwidth = "rule")[parts])
})

test_that("dates and date-times are covariates", {
  y <- brownian(200)$y
  days <- as.Date("2024-01-01") + 0:199
  expected <- curves(y, 0:199, 50, bandwidth = 20)
  fit <- condmedian(y, days, days[51], bandwidth = 20)
  expect_equal(unname(coef(fit)), expected)
  expect_equal(fit$at, days[51])
  expect_equal(rownames(predict(fit, days[1])), "2024-01-01")
  expect_refusal(predict(fit, 50), "days must be Date in `newdata`")

  times <- as.POSIXct("2024-01-01", tz = "Asia/Tokyo") + 3600 * 0:199
  fit <- condmedian(y, as.POSIXlt(times), times[51],
                    bandwidth = as.difftime(20, units = "hours"))
  expect_equal(unname(coef(fit)), expected)
  expect_equal(fit$at, times[51])
})

test_that("a logical or factor term gives one fit for each group", {
  fit <- condmedian(rentals ~ temperature + working_day, bikes, at = c(10, 20),
                    bandwidth = 3, method = "static")
  expect_equal(fit$at, data.frame(temperature = c(10, 20, 10, 20),
                                  working_day = c(FALSE, FALSE, TRUE, TRUE)))
  alone <- update(fit, . ~ temperature, subset = working_day)
  expect_close(coef(fit)[3:4, ], coef(alone), 1e-4)
  expect_identical(
    predict(fit, data.frame(working_day = TRUE, other = 1, temperature = 20)),
    coef(fit)[4, , drop = FALSE]
  )

  y <- brownian(90)$y
  group <- factor(rep(c("b", "a", "c"), 30), c("c", "b", "unused", "a"))
  fit <- condmedian(y, group, method = "static")
  expect_equal(as.character(fit$at), c("c", "b", "a"))
  expect_close(predict(fit, "a"), geometric_median(y[group == "a", ]), 1e-7)
  expect_warning(unknown <- predict(fit, "z"), "has not seen.*\"z\"")
  expect_true(all(is.na(unknown)))
})

test_that("terms are evaluated in new data with their first constants", {
  days <- bikes[complete.cases(bikes$rentals), ]
  fit <- condmedian(rentals ~ scale(temperature) + log(humidity), days,
                    bandwidth = c(0.5, 0.3))
  expect_equal(unname(predict(fit, days[5:6, c("humidity", "temperature")])),
               unname(fitted(fit)[5:6, ]))
  temperature <- 1
  expect_refusal(predict(fit, days[1, "humidity", drop = FALSE]), "no column temperature")
})

test_that("bad curves and covariates are refused by name", {
  y <- quadrilateral
  x <- 1:4
  for (method in all_methods) {
    fit <- function(...) condmedian(..., method = method)
    expect_refusal(fit(letters, x), "`y` must be a numeric")
    expect_refusal(fit(array(0, c(4, 2, 2)), x), "`y` must be a numeric")
    expect_refusal(fit(data.frame(a = x, b = "text"), x), "column b is not")
    expect_refusal(fit(y[0, ], x[0]), "`y` has no rows")
    expect_refusal(fit(y[, 0], x), "`y` has no columns")
    expect_refusal(fit(y * NA, x), "Every row has a missing value")
    expect_refusal(fit(replace(y, 7, Inf), x), "`y` has an infinite value in row 3")
    expect_refusal(geometric_median(replace(y, 7, -Inf), method = method), "row 3")
    expect_refusal(fit(y), "`x` is missing")
    expect_refusal(fit(y, 1:3), "`x` must have a value for each of the 4 rows")
    expect_refusal(fit(y, c(1, Inf, 2, 3)), "`x` has an infinite")
    expect_refusal(fit(y, x + 1i), "is complex")
    expect_refusal(fit(y, NULL), "`x` must be a vector")
    expect_refusal(fit(y, matrix(1, 4, 9)), "at most 8")
  }
  expect_refusal(geometric_median(), "`y` is missing")
  expect_refusal(condmedian(~x), "left-hand side")
  expect_refusal(condmedian(y ~ poly(x, 2) + offset(x)), "unlike `poly.* and `offset")
  expect_refusal(condmedian(bikes, y ~ x), "must come first")
  expect_refusal(geometric_median(y, na.rm = TRUE), "Unknown argument: `na.rm`")
  expect_refusal(condmedian(y ~ 1, at = 2), "no covariate")
  expect_refusal(condmedian(y ~ absent), "Can't evaluate `formula`")
  expect_refusal(condmedian(y ~ x, 3), "`data` must be a data frame")
})

test_that("bad options are refused by name", {
  bad <- list(
    at = list("a", NA, numeric(), Inf, cbind(1, 2)), method = list("mean", 1),
    bandwidth = list(0, -1, NA, Inf, 1:2, "wide", NULL), kernel = list("box"),
    degree = list(2, "1"), weights = list(1:3, c(1, Inf, 1, 1), rep(0, 4), "a"),
    grid = list(1:3, c(1, 1), c(1, NA), c("a", "b")), step = list(0.5),
    na.action = list(mean), control = list(1, list(speed = 1)), colour = list(1)
  )
  for (name in names(bad)) {
    for (value in bad[[name]]) {
      option <- rlang::set_names(list(value), name)
      for (data in list(list(quadrilateral, 1:4), list(quadrilateral ~ seq(4)))) {
        expect_error(do.call(condmedian, c(data, option)), name)
      }
    }
  }
  expect_refusal(condmedian(quadrilateral, 1:4, tol = 1), "condmedian_control")
  expect_refusal(geometric_median(quadrilateral, init = 1:3), "`init`")
  expect_refusal(geometric_median(quadrilateral, se = TRUE), "averaged")
  expect_refusal(
    condmedian(quadrilateral, cbind(a = 1:4, b = 1:4), bandwidth = c(a = 1, z = 1)),
    "names of `bandwidth`"
  )
})

test_that("bad controls and sequences are refused by name", {
  bad <- list(starts = 0, burn_in = 1, passes = 1.5, order = "random", init = NA,
              tol = 0, max_iter = Inf, keep_data = NA, threads = -1, se = "yes")
  for (name in names(bad)) {
    expect_refusal(do.call(condmedian_control, bad[name]), paste0("`", name, "`"))
  }
  edited <- replace(condmedian_control(), "threads", 0)
  expect_refusal(geometric_median(quadrilateral, control = edited), "`threads`")
  expect_refusal(step_power(0, 0.5), "`c`")
  expect_refusal(step_power(1, 1.5), "`gamma`")
  expect_refusal(bw_power("a", 0.5), "`c`")
  expect_refusal(bw_power(1, 1), "`h`")
  withr::local_options(condmedian.simd = "quantum")
  expect_refusal(geometric_median(quadrilateral), "condmedian.simd")
})

test_that("a missing suggested package is named", {
  expect_refusal(check_installed("absent.package", "This"), "needs the absent.package")
})
