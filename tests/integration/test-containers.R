# Other packages' curves, made by those packages, against a plain matrix and its grid.

grid <- c(0, 0.1, 0.15, 0.4, 0.5, 0.7, 0.95, 1)
sim <- withr::with_seed(1, simulate_brownian(80, 8))
y <- unname(sim$y)
x <- sim$x
fit_of <- function(...) condmedian(..., at = c(-0.3, 0.3), bandwidth = 0.3)
curves <- function(...) unname(coef(fit_of(...)))

sampled <- list(
  tfd = tf::tfd(y, arg = grid),
  fdata = fda.usc::fdata(y, grid),
  funData = funData::funData(grid, y),
  fds = suppressWarnings(rainbow::fds(grid, t(y))),
  fts = rainbow::fts(grid, `colnames<-`(t(y), 1:80))
)

test_that("sampled containers bring their grid, as `y` and in formulas", {
  expected <- curves(y, x, grid = grid)
  expect_gt(max(abs(expected - curves(y, x))), 1e-3)
  for (container in sampled) {
    expect_equal(curves(container, x), expected)
    expect_equal(curves(container ~ x), expected)
    expect_equal(curves(v ~ x, list(v = container, x = x), subset = x > -0.5),
                 curves(y[x > -0.5, ], x[x > -0.5], grid = grid))
    expect_equal(unname(geometric_median(container)), geometric_median(y, grid = grid))
    fit <- fit_of(container, x)
    expect_equal(unique(tidy(fit)$grid), grid)
    expect_equal(nobs(partial_fit(fit, container, x)), 160)
    expect_s3_class(ggplot2::ggplot_build(plot(fit))$plot, "ggplot")
  }
  expect_error(partial_fit(fit_of(sampled$tfd, x), tf::tfd(y, arg = 2 * grid), x), "another grid")
})

test_that("a tf column works in a table, with missing curves and in a basis", {
  table <- tibble::tibble(x, v = sampled$tfd)
  table$v[3] <- NA
  fit <- suppressMessages(fit_of(v ~ x, table))
  expect_equal(unname(coef(fit)), curves(y[-3, ], x[-3], grid = grid))
  expect_equal(augment(fit, newdata = table[1:2, ])$.observed, c(t(y[1:2, ])))
  smooth <- suppressWarnings(tf::tfb(sampled$tfd, k = 5, verbose = FALSE))
  expect_equal(curves(smooth, x), curves(as.matrix(smooth), x, grid = grid))
})

test_that("an fd object is evaluated on a grid", {
  smooth <- fda::smooth.basis(grid, t(y), fda::create.bspline.basis(0:1, 6))
  expect_equal(curves(smooth$fd ~ x), curves(t(fda::eval.fd(0:100 / 100, smooth$fd)), x))
  expect_equal(curves(smooth ~ x, grid = grid),
               curves(t(fda::eval.fd(grid, smooth$fd)), x, grid = grid))
  expect_length(geometric_median(smooth$fd), 101)
  expect_error(fit_of(smooth$fd, x, grid = 0:2), "range")
})

test_that("irregular containers are interpolated", {
  times <- withr::with_seed(1, lapply(1:80, function(i) c(0, sort(runif(6)), 1)))
  values <- split(y, 1:80)
  expected <- t(mapply(function(t, v) approx(t, v, grid)$y, times, values))
  for (container in list(tf::tfd(values, arg = times), funData::irregFunData(times, values))) {
    expect_equal(curves(container, x, grid = grid), curves(expected, x, grid = grid))
    expect_message(fit <- fit_of(container ~ x), "Interpolated")
    expect_equal(nobs(partial_fit(fit, container, x)), 160)
  }
})

test_that("tf's steps stay steps", {
  times <- withr::with_seed(1, lapply(1:80, function(i) c(0, sort(runif(6)), 1)))
  values <- split(y, 1:80)
  expected <- t(mapply(function(t, v) approx(t, v, grid, "constant")$y, times, values))
  steps <- tf::tfd(values, arg = times, evaluator = tf_approx_locf)
  expect_equal(curves(steps, x, grid = grid), curves(expected, x, grid = grid))
})

test_that("images and several variables are refused", {
  image <- funData::funData(list(1:2, 1:4), array(y, c(80, 2, 4)))
  several <- funData::multiFunData(sampled$funData, sampled$funData)
  both <- fda::fd(array(0, c(4, 80, 2)), fda::create.bspline.basis(0:1, 4))
  for (container in list(image, several, both)) {
    expect_error(fit_of(container, x), "one number at each point", class = "condmedian_error")
  }
})

test_that("the grid of a long table's curves survives dplyr's verbs", {
  long <- data.frame(id = 1:80, x, t = rep(grid, each = 80), v = c(y))
  wide <- dplyr::as_tibble(pivot_curves(long, "v", "t", "id"))
  parts <- dplyr::bind_rows(dplyr::filter(wide, id > 40), dplyr::slice(wide, 1:40))
  joined <- dplyr::left_join(data.frame(id = 1:80), dplyr::arrange(parts, x), "id")
  changed <- dplyr::ungroup(dplyr::mutate(dplyr::group_by(joined, id %% 2), v = 2 * v))
  expect_equal(curves(v ~ x, changed), curves(2 * y, x, grid = grid))
})

test_that("zoo and xts series are cut as their long tables are", {
  stamp <- as.POSIXct("2023-03-20", "Europe/Paris") + 3600 * 0:499
  values <- cbind(a = sin(1:500), b = cos(1:500))
  dates <- as.Date("2021-01-01") + 0:499
  for (series in list(zoo::zoo, xts::xts)) {
    expect_equal(pivot_curves(series(values, stamp)),
                 pivot_curves(data.frame(stamp, values), c("a", "b"), "stamp", period = "day"))
    expect_equal(pivot_curves(series(values, dates), "b", period = "week")$b,
                 pivot_curves(data.frame(dates, values), "b", "dates", period = "week")$b)
    expect_equal(pivot_curves(series(c(nottem), zoo::as.yearmon(time(nottem)))),
                 pivot_curves(nottem))
  }
})
