# Classed columns, wherever they enter.

test_that("integer64 is read by value, over its whole range", {
  skip_if_not_installed("bit64")
  text <- c("0", "-1", "2147483648", "-2147483648", "4294967296", "-9007199254740991", NA,
            "9223372036854775807")
  expect_identical(unwrap_storage(bit64::as.integer64(text)), as.double(text))
})

test_that("every argument reads its class", {
  table <- counts()
  y <- as.matrix(table[2:4])
  plain <- list(y = y, x = table$x, at = c(30, 60), bandwidth = 9, weights = table$w,
                grid = c(1, 2, 8))
  expected <- do.call(curves, plain)
  for (convert in list(as_integer64, as_labelled, I)) {
    for (name in names(plain)) {
      expect_identical(do.call(curves, replace(plain, name, list(convert(plain[[name]])))),
                       expected)
    }
    expect_identical(unname(predict(do.call(condmedian, plain), convert(c(30, 60)))), expected)
  }
  expect_identical(do.call(curves, lapply(plain, minutes)), expected)
})

test_that("a formula computes with values, not with their bits", {
  table <- counts()
  stored <- replace(table, 1:5, lapply(table[1:5], as_integer64))
  fit <- function(data) {
    curves(cbind(a, b / 2) ~ log(x), data, x > 10, sqrt(w), at = 3, bandwidth = 0.5)
  }
  expect_equal(fit(stored), fit(table))
  expect_equal(curves(stored$a ~ log(stored$x), bandwidth = 1),
               curves(table$a, log(table$x), bandwidth = 1))
})

test_that("SPSS's missing codes are missing", {
  values <- as_labelled(c(1, 2, 9, 99, -5, -7), na_values = 99, na_range = c(-9, -1))
  expect_message(expect_equal(geometric_median(values), 2), "Dropped 3")
})

test_that("durations are converted to the unit that came first", {
  table <- counts()
  y <- as.matrix(table[2:4])
  expected <- curves(y, table$x, 30, bandwidth = 15, weights = table$w, control = one_pass())
  first <- 1:20
  fit <- condmedian(minutes(y[first, ]), minutes(table$x[first]), hours(0.5),
                    bandwidth = hours(0.25), weights = minutes(table$w[first]),
                    control = one_pass())
  fit <- partial_fit(fit, hours(y[-first, ] / 60), hours(table$x[-first] / 60),
                     weights = hours(table$w[-first] / 60))
  expect_equal(unname(coef(fit)), expected)
  expect_equal(fit$at, minutes(30))
  half_hour <- structure(1800, units = "secs", class = c("hms", "difftime"))
  expect_equal(rownames(predict(fit, half_hour)), "30 mins")

  mixed <- data.frame(a = minutes(table$a), b = hours(table$b / 60), x = minutes(table$x))
  expect_equal(geometric_median(mixed[1:2]), geometric_median(y[, 1:2]))
  fit <- condmedian(cbind(a, b) ~ x, mixed, bandwidth = 15, grid = hours(1:2))
  expect_equal(unname(coef(fit)), curves(y[, 1:2], table$x, bandwidth = 15))
  expect_equal(plot(fit, "surface")$labels$x, "Point (hours)")
  expect_refusal(predict(condmedian(y, table$x, bandwidth = 9), minutes(3)), "not difftime")
  in_hours <- condmedian(hours(y), minutes(table$x), 30, bandwidth = 15)
  expect_refusal(merge_fits(list(in_hours, update(in_hours, y = minutes(y)))), "their units")
})

test_that("so are the measures of the units package", {
  skip_if_not_installed("units")
  measured <- function(values, unit) units::set_units(values, unit, mode = "standard")
  table <- counts()
  y <- data.frame(a = measured(table$a, "W"), b = measured(table$b / 1000, "kW"))
  fit <- condmedian(y, measured(table$x, "degC"), measured(303.15, "K"), bandwidth = 9)
  expect_equal(unname(coef(fit)), curves(table[2:3], table$x, 30, bandwidth = 9))
  expect_refusal(predict(fit, measured(1, "m")), "in m, which can't be converted")
})

test_that("a class that can't be converted is named", {
  odd <- structure(as.list(1:4), class = "odd")
  expect_refusal(geometric_median(odd), "`y` has class <odd>")
  expect_refusal(condmedian(quadrilateral, odd), "`x` has class <odd>")
  expect_refusal(condmedian(quadrilateral, 1:4, weights = odd), "`weights` has class <odd>")
  expect_refusal(geometric_median(data.frame(day = Sys.Date())), "column day is not")
})

test_that("curves may come as a list", {
  rows <- lapply(1:4, function(i) quadrilateral[i, ])
  expect_close(geometric_median(rows), c(0.8, 0.8), 1e-9)
  expect_message(geometric_median(c(rows, list(NULL, NA))), "Dropped 2 of 6")
  table <- data.frame(x = c(0, 0, 0, 0, 9), y = I(c(rows, list(c(9, 9)))))
  expect_close(curves(y ~ x, table, x < 1, bandwidth = 1), c(0.8, 0.8), 1e-9)
  expect_close(coef(condmedian_stream(table[1:4, ], "y", "x", bandwidth = 1)), c(0.8, 0.8), 1e-9)
  expect_refusal(geometric_median(c(rows, list(1:3))), "curve 5 \\(of length 3\\)")
  expect_refusal(geometric_median(list(c(a = 1, b = 2), c(b = 2, a = 1))), "share their points")
  expect_refusal(geometric_median(c(rows, list(letters[1:2]))), "curve 5 is a character")
})

test_that("a formula's terms see the class that the user gave", {
  skip_if_not_installed("bit64")
  table <- transform(counts(), id = bit64::as.integer64("1234567890123456789") + (g == "007"))
  expect_equal(nlevels(condmedian(a ~ factor(id), table)$at), 2)
  table$t <- hours(table$x)
  fit <- condmedian(a ~ scale(t), table, bandwidth = 0.3)
  expect_equal(predict(fit, data.frame(t = minutes(3000))), predict(fit, data.frame(t = hours(50))))
  unrelated <- function(table, x) condmedian(table$a ~ table$x, bandwidth = 9)
  expect_equal(nobs(unrelated(table)), 60)
})

test_that("a bandwidth in degrees Celsius is as many kelvins", {
  skip_if_not_installed("units")
  sim <- brownian(100)
  kelvins <- units::set_units(280 + 10 * sim$x, "K", mode = "standard")
  two <- units::set_units(2, "degC", mode = "standard")
  expect_equal(curves(sim$y, kelvins, bandwidth = two), curves(sim$y, kelvins, bandwidth = 2))
})
