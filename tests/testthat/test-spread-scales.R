# The spread, on data that are tied, bounded, tiny or of very different sizes.

white <- function(n, d = 12) matrix(rnorm(n * d), n)
awkward_kinds <- list(
  rain = function(x, n) ceiling(5 * white(n)^2) / 100 * (white(n) > 0.8) * (runif(n) < 0.1 + x / 2),
  standby = function(x, n) 0.05 + 0.001 * white(n) + 7 * (white(n) > 1) * (runif(n) < 0.4),
  switch = function(x, n) (white(n) + rnorm(n) < 2 * x - 1) + 0,
  coarse = function(x, n) 5 * round((20 + 3 * x + 2 * white(n)) / 5),
  percent = function(x, n) pmax(pmin(130 * x - 15 + rnorm(n, 0, 8) + 4 * white(n), 100), 0),
  owed = function(x, n) -matrix(rpois(12 * n, 0.3 * x), n),
  decades = function(x, n) exp(7 * x + white(n) / 2),
  anchored = function(x, n) cbind(0, wiener(n, 10), 1) * x
)
draw_kind <- function(kind, n) {
  x <- runif(n)
  list(y = kind(x, n), x = x)
}
analyse <- function(rows, new, ...) {
  suppressWarnings(suppressMessages({
    fit <- condmedian(rows$y, rows$x, na.action = na.pass, ...)
    band <- function(band) predict(fit, new$x, interval = "prediction", level = 0.9, band = band)
    list(points = band("pointwise"), whole = band("simultaneous"), odd = outliers(fit, new))
  }))
}

test_that("bands hold and few curves are flagged, on every kind of clean data", {
  withr::local_seed(1)
  for (kind in names(awkward_kinds)) {
    rows <- draw_kind(awkward_kinds[[kind]], 600)
    new <- draw_kind(awkward_kinds[[kind]], 1500)
    for (smoother in c("kernel", "spline")) {
      found <- analyse(rows, new, smoother = smoother)
      held <- held_whole(new$y, found$whole)
      label <- paste(kind, smoother)
      expect_gt(min(mean(held), mean(!outside(new$y, found$points))), 0.86, label = label)
      expect_gt(min(tapply(held, cut(new$x, 5), mean)), 0.75, label = label)
      expect_lt(mean(found$odd$outlier), 0.05, label = label)
    }
  }
})

test_that("for any data, limits stay near the data, scores are finite, and units do not matter", {
  withr::local_seed(1)
  for (case in 1:32) {
    rows <- draw_kind(awkward_kinds[[1 + case %% 8]], sample(c(12, 30, 100), 1))
    rows$y <- rows$y[, seq_len(sample(c(1, 2, 12), 1)), drop = FALSE]
    if (case %% 3 == 0) rows$y[1, ] <- 1e6
    if (case %% 5 == 0) rows$y[sample(length(rows$y), 2)] <- NA
    new <- list(y = rbind(rows$y[3:5, , drop = FALSE], 1e9, 0), x = c(rows$x[3:5], -0.1, 1.1))
    smoother <- sample(c("kernel", "spline"), 1)
    found <- analyse(rows, new, smoother = smoother)
    limits <- function(found) unlist(lapply(found[1:2], `[`, c("lwr", "upr")))
    ends <- range(rows$y, na.rm = TRUE)
    expect_length(limits(found), 4 * length(new$y))
    expect_true(all(abs(limits(found) - mean(ends)) <= 1.5001 * diff(ends)))
    expect_false(any(is.infinite(found$odd$score)))
    expect_gt(mean(!is.na(found$odd$score)), 0.5)
    rescaled <- function(rows) list(y = 1e-30 * rows$y, x = 1000 * rows$x)
    again <- analyse(rescaled(rows), rescaled(new), smoother = smoother)
    expect_equal(1e30 * limits(again), limits(found), tolerance = 0.01, label = case)
    expect_equal(again$odd$score, found$odd$score, tolerance = 0.01, label = case)
  }
})

test_that("a band respects the floor and the cap that readings sit on", {
  withr::local_seed(1)
  rows <- draw_kind(function(x, n) awkward_kinds$percent(x, n) - 40, 400)
  whole <- analyse(rows, rows)$whole
  expect_equal(range(whole$lwr, whole$upr), c(-40, 60))
})

test_that("groups of very different sizes each get their own band, however many they are", {
  withr::local_seed(1)
  for (groups in c(4, 150)) {
    draw <- function(n) {
      group <- rep_len(seq_len(groups), n)
      size <- 10^(3 * (group - 1) / (groups - 1))
      list(y = size * (5 + white(n)), x = factor(group), size = size)
    }
    new <- draw(3000)
    found <- analyse(draw(3000), new[1:2])
    by_size <- function(values) tapply(values, cut(log(new$size), 4), mean)
    expect_close(by_size(rowMeans(!outside(new$y, found$points))), rep(0.9, 4), 0.05)
    expect_close(by_size(held_whole(new$y, found$whole)), rep(0.9, 4), 0.06)
    expect_lt(max(by_size(found$odd$outlier)), 0.04)
  }
})

test_that("the width follows a cycle and the place on the curve", {
  withr::local_seed(1)
  sd <- function(x) 1.2 + cospi(outer(x, 1:12, "-") / 6)
  x <- runif(3000, 0, 12)
  band <- predict(condmedian(sd(x) * white(3000), cyclic(x, 12), smoother = "spline"), c(0, 3),
                  interval = "prediction", level = 0.9)
  expect_close((band$upr - band$lwr) / (2 * qnorm(0.95) * sd(c(0, 3))), matrix(1, 2, 12), 0.35)
})

test_that("the measures of a residual are those of plain R", {
  withr::local_seed(1)
  y <- replace(round(3 * white(40, 17)), sample(680, 60), NA)
  y[1, ] <- 2
  fit <- condmedian(y ~ 1, grid = (1:17)^2, na.action = na.pass)
  zero <- list(curves = matrix(0, 1, 17), nodes = place_nodes(fit$input$x))
  some <- new_residuals(fit$input, zero)
  scale <- runif(17)
  scales <- replace(zero, "curves", list(t(scale)))
  plain <- t(apply(y, 1, function(r) {
    mean_of <- function(values) weighted.mean(values, fit$input$cells, na.rm = TRUE)
    steps <- function(lag) diff(r, lag) / pmax(head(scale, -lag), tail(scale, -lag))
    z <- r / scale
    runs <- rle(r[!is.na(r)])
    c(abs(mean_of(z)), sqrt(c(mean_of(z^2), mean_of((z - mean_of(z))^2),
                              mean(steps(1)^2, na.rm = TRUE), mean(steps(3)^2, na.rm = TRUE))),
      max(abs(steps(1)), na.rm = TRUE), max(runs$lengths[runs$values != 0]))
  }))
  z <- t(t(y) / scale)
  for (path in cpp_simd_paths()) {
    withr::local_options(condmedian.simd = path)
    some <- new_residuals(fit$input, zero)
    found <- measure_departures(some, scales, fit$input$cells,
                                list(floor = 0, cap = NA, idle = TRUE))
    expect_equal(unname(found[, 1:7]), plain)
    expect_equal(found[, "observed"], rowSums(!is.na(y)))
    worst <- apply(abs(z), 1, which.max)
    expect_equal(found[, c("worst", "worst_by")], cbind(worst, worst_by = y[cbind(1:40, worst)]))
    expect_equal(found[, "offset"], apply(y, 1, weighted.mean, fit$input$cells, na.rm = TRUE))
    twice <- replace(scales, "curves", list(2 * scales$curves))
    expect_equal(measure_excursions(some, scales, twice, 1)[, 1],
                 apply(pmax(-z, z / 2), 1, max, na.rm = TRUE))
  }
  expect_equal(measure_bins(some, scales, 1, TRUE)[, 1], rowMeans(sqrt(abs(z)), na.rm = TRUE))
  expect_equal(measure_bins(some, scales, 17, FALSE), cbind(pmin(z, 0), pmax(z, 0))^2)
})
