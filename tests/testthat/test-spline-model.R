# The spline smoother, against its optimality condition, known effects and the kernel.

test_that("at its penalties, the fit meets the optimality condition of the exact loss", {
  withr::local_seed(1)
  rows <- draw_rows(400)
  rows$y[1:20, ] <- 50 * rows$y[1:20, ]
  rows$y[sample(2400, 100)] <- NA
  rows$w <- weights <- runif(400)
  fit <- condmedian(known, rows, weights = w, smoother = "spline", na.action = na.pass,
                    control = condmedian_control(tol = 1e-13))
  spline <- fit$smoother
  features <- all_features(spline$basis, fit$input$x)
  residuals <- rows$y - features %*% spline$coefficients
  expect_equal(unname(residuals(fit)), residuals)
  filled <- plain_fill(residuals, spline$scatter)
  pulls <- filled$residuals * weights * sum(weights) / sum(weights^2) / filled$lengths
  ridges <- rep(spline$penalties, term_sizes(spline$basis$terms))
  expect_close(crossprod(features, pulls), ridges * spline$coefficients, 1e-3)
  expect_gt(max(abs(ridges * spline$coefficients)), 0.1)
})

test_that("effects and pairs are found, and noise and outliers cost little", {
  withr::local_seed(1)
  rows <- draw_rows(1000)
  new <- draw_rows(500)
  fit <- spline_of(known, rows)
  error <- error_of(fit, new)
  expect_lt(error, 0.5 * error_of(suppressMessages(condmedian(known, rows)), new))
  expect_lt(error, 0.7 * error_of(spline_of(known, rows, interactions = FALSE), new))
  df <- with(summary(fit)$terms, setNames(df, term))
  expect_true(all(df[c("a", "b:c")] > 2))
  expect_lt(sum(df[c("a:b", "a:c", "a:g", "b:g", "c:g")]), 2)
  expect_output(print(summary(fit)), "b:c")

  spoilt <- rows
  wrong <- c(which.max(rows$a), 1:49)
  spoilt$y[wrong, ] <- 100 * spoilt$y[wrong, ]
  expect_lt(error_of(spline_of(known, spoilt), new), 1.25 * error)
  rows[paste0("n", 1:5)] <- runif(5000)
  new[paste0("n", 1:5)] <- runif(2500)
  expect_lt(error_of(spline_of(update(known, ~ . + n1 + n2 + n3 + n4 + n5), rows), new),
            1.25 * error)
})

test_that("nothing depends on threads, units, the order of terms or the other rows", {
  withr::local_seed(1)
  rows <- draw_rows(600)
  before <- .Random.seed
  fit <- spline_of(known, rows)
  curves <- predict(fit, rows)
  expect_identical(.Random.seed, before)
  expect_identical(predict(spline_of(known, rows, control = condmedian_control(threads = 1)), rows),
                   curves)
  expect_equal(predict(fit, rows[7, ]), curves[7, , drop = FALSE], ignore_attr = TRUE)
  expect_equal(predict(spline_of(y ~ g + c + b + a, rows), rows), curves, ignore_attr = TRUE)
  other <- transform(rows, a = 1000 - 7e5 * a)
  other$y <- 1e150 * (rows$y + 3)
  expect_close(predict(spline_of(known, other), other) / 1e150 - 3, curves, 1e-3)
  expect_equal(predict(spline_of(known, rows[rep(1:600, 3), ]), rows), curves, tolerance = 0.01)
  junk <- rbind(rows, transform(draw_rows(50), a = 9))
  junk$w <- rep(1:0, c(600, 50))
  expect_equal(predict(condmedian(known, junk, weights = w, smoother = "spline"), rows), curves,
               tolerance = 1e-3)
})

test_that("ties, exact curves and very few rows are fitted", {
  withr::local_seed(1)
  x <- runif(300)
  rain <- matrix(rexp(1800), 300) * (runif(300) < 0.2)
  expect_true(all(coef(spline_of(rain, x)) == 0))
  exact <- outer(x^2, hours_of)
  expect_close(fitted(spline_of(exact, x)), exact, 1e-3)
  for (n in 1:6) {
    expect_no_warning(fit <- spline_of(exact[1:n, , drop = FALSE] + rnorm(6 * n), x[1:n]))
    expect_true(all(is.finite(coef(fit))))
  }
  expect_close(coef(spline_of(exact ~ 1)), geometric_median(exact), 1e-3)
})

test_that("cycles close, and what lies beyond the data gets a rule and a warning", {
  withr::local_seed(1)
  date <- as.Date("2020-01-01") + sample(1400, 500)
  season <- function(date) cospi(2 * as.POSIXlt(date)$yday / 365)
  rows <- data.frame(date, x = runif(500), g = factor(sample(2, 500, TRUE), 1:3))
  rows$y <- season(date) + rows$x + 0.2 * wiener(500, 6)
  fit <- spline_of(y ~ cyclic(date, "year") + x + g, rows)
  new <- data.frame(date = as.Date("2030-01-01") + c(-1, 0, 180), x = 0.5, g = "1")
  expect_close(predict(fit, new)[, 1], season(new$date) + 0.5, 0.05)
  expect_warning(far <- predict(fit, transform(new[c(1, 1), ], x = c(2, 200))), "held constant")
  expect_equal(far[1, ], far[2, ])
  expect_warning(unseen <- predict(fit, transform(new, g = 1:3)), "has not seen")
  expect_equal(unname(is.na(unseen[, 1])), c(FALSE, FALSE, TRUE))
})

test_that("large designs work up to a stated limit", {
  withr::local_seed(1)
  x <- matrix(runif(12000), 600)
  truth <- outer(sin(3 * x[, 1]) + 8 * (x[, 19] - 0.5) * (x[, 20] - 0.5), hours_of)
  expect_message(fit <- spline_of(truth + 0.1 * wiener(600, 6), x), "no room for [0-9]+ pairs")
  expect_length(c(summary(fit)$terms$term, summary(fit)$left_out), 1 + 20 + choose(20, 2))
  expect_lte(sum(summary(fit)$terms$features), 2000)
  expect_lt(sqrt(mean((fitted(fit) - truth)^2)), 0.04)

  home <- rep(1:500, 6)
  level <- rnorm(500)
  fit <- spline_of(level[home] + 0.3 * wiener(3000, 6), data.frame(home = factor(home)))
  expect_gt(cor(predict(fit, factor(1:500))[, 1], level), 0.99)
  expect_lte(NROW(fit$at), 12)
  expect_refusal(spline_of(matrix(0, 3000, 2), factor(1:3000)), "2000 features")
})

test_that("intervals cover, for independent rows, homes and series", {
  withr::local_seed(1)
  home <- rep(1:40, 10)
  cases <- list(
    function() spline_of(known, draw_rows(400)),
    function() {
      rows <- draw_rows(400, 0.4 * (wiener(40, 6)[home, ] + wiener(400, 6)))
      spline_of(known, cbind(rows, home), cluster = "home")
    },
    function() {
      spline_of(known, draw_rows(400, 0.5 * autoregressive(wiener(400, 6), 0.6)), time = 1:400)
    }
  )
  for (case in cases) {
    expect_close(mean(replicate(15, {
      new <- draw_rows(20)
      mean(!outside(known_effects(new), predict(case(), new, interval = "confidence")))
    })), 0.95, 0.035)
  }
})

test_that("every method reads a spline, also after saving", {
  withr::local_seed(1)
  noise <- wiener(1500, 6) / 10 + outer(rnorm(1500), hours_of)
  rows <- draw_rows(1500, noise)
  rows$y[1, ] <- rows$y[1, ] + 20
  fit <- unserialize(serialize(spline_of(known, rows), NULL))
  at <- data.frame(a = 0.4, b = 0.5, c = 0.5, g = "u")
  expect_equal(sqrt(diag(vcov(fit, at))), predict(fit, at, se.fit = TRUE)$se.fit[1, ],
               tolerance = 0.01, ignore_attr = TRUE)
  expect_equal(tidy(fit, conf.int = TRUE)$conf.low, c(t(confint(fit)$lwr)))
  expect_equal(glance(fit)$method, "spline")
  expect_equal(augment(fit)$.fitted, c(t(fitted(fit))))
  expect_equal(unname(which.max(outlyingness(fit))), 1)
  expect_close(median(outlyingness(fit)), 1, 0.1)
  expect_equal(which.max(outliers(fit)$score), 1)
  expect_close(quantile(fit, 0.9, at)[[1]], known_effects(at) + qnorm(0.9) * hours_of, 0.25)
  expect_gt(abs(cor(prcomp(fit, at = at)$rotation[, 1], hours_of)), 0.99)
  expect_close(colMeans(k_medians(fit, 2, at = at)$centers), known_effects(at), 0.2)
  for (type in c("curves", "surface", "outliers", "boxplot", "odd", "components")) {
    expect_gt(nrow(ggplot2::layer_data(plot(fit, type = type))), 0)
  }
  light <- spline_of(known, rows, control = condmedian_control(keep_data = FALSE))
  expect_equal(predict(light, at), predict(fit, at))
})

test_that("what only a kernel can do is refused, with a way forward", {
  rows <- withr::with_seed(1, draw_rows(60))
  expect_refusal(spline_of(known, rows, bandwidth = 1, degree = 1), "`bandwidth` and `degree`")
  expect_refusal(spline_of(rows$y, rows$a, control = condmedian_control(se = TRUE)), "`se`")
  expect_refusal(condmedian(known, rows, interactions = FALSE), "spline")
  expect_output(print(summary(suppressMessages(condmedian(known, rows)))), "spline")
})

test_that("gaps near a target widen its interval, and a point unobserved there has none", {
  withr::local_seed(1)
  x <- runif(3000)
  y <- sin(12 * x) + matrix(rnorm(18000), 3000)
  y[x > 0.6, 1] <- NA
  y[x > 0.6 & runif(3000) < 0.75, 2] <- NA
  expect_warning(se <- predict(spline_of(y, x, na.action = na.pass), 0.85, se.fit = TRUE)$se.fit,
                 "too few rows")
  expect_true(is.na(se[1]))
  expect_close(se[2] / mean(se[3:6]), 2, 0.6)
})

test_that("doses over decades are told apart, and a fill value does no harm", {
  withr::local_seed(1)
  doses <- c(0, 10^(-2:3))
  effect <- function(dose) 20 * dose / (dose + 0.1)
  dose <- rep(doses, 30)
  fit <- spline_of(effect(dose) + wiener(210, 6), dose)
  expect_close(rowMeans(predict(fit, doses)), effect(doses), 0.6)

  x <- runif(300)
  y <- sin(3 * x) + 0.3 * wiener(300, 6)
  for (fills in list(1e20, c(-9999, 1e20))) {
    fit <- spline_of(y, replace(x, seq_along(fills), fills))
    expect_close(rowMeans(predict(fit, 1:9 / 10)), sin(3 * 1:9 / 10), 0.1)
  }
})

test_that("a number that never varied has no effect, and says so elsewhere", {
  rows <- withr::with_seed(1, transform(draw_rows(100), promo = 0))
  fit <- spline_of(y ~ a + promo, rows)
  expect_no_warning(usual <- predict(fit, data.frame(a = 0.5, promo = 0)))
  expect_warning(other <- predict(fit, data.frame(a = 0.5, promo = 1)), "promo never varied")
  expect_equal(other, usual, ignore_attr = TRUE)
})

test_that("curves and their limits stay within a floor and a cap that the data rest on", {
  withr::local_seed(1)
  x <- runif(400)
  y <- pmin(pmax(outer(4 * x - 2, rep(1, 6)) + outer(rnorm(400, 0, 0.3), hours_of), 0), 1)
  fit <- spline_of(y, x)
  expect_identical(range(fitted(fit)), c(0, 1))
  expect_identical(range(hushed(predict(fit, 0:20 / 20, interval = "confidence"))), c(0, 1))
  expect_close(predict(fit, c(0.1, 0.62, 0.9))[, 1], c(0, 0.48, 1), 0.05)
})

test_that("an interval moves with the level of the curves, and no more", {
  rows <- withr::with_seed(1, draw_rows(300))
  upper <- function(level) confint(spline_of(rows$y + level, rows$a))$upr - level
  expect_close(upper(1e9), upper(0), 1e-3)
})

test_that("a number's place along its line is that of the plain formula", {
  values <- withr::with_seed(1, c(rcauchy(600), -1e300, 1e300, NA))
  margin <- new_margin(values[1:500], 1L, list(list(type = "numeric")), 32, NULL)
  plain <- approx(margin$knots, margin$places, asinh((values - margin$centre) / margin$iqr / 2),
                  rule = 2)$y
  expect_equal(margin_places(margin, cbind(values, deparse.level = 0)), cos(pi * plain),
               tolerance = 1e-12)
})

test_that("all the pairs' scores at once are those of each pair's own features", {
  withr::local_seed(1)
  input <- spline_of(known, draw_rows(200))$input
  basis <- additive_basis(input)
  pairs <- interaction_terms(basis, t(combn(4:1, 2)))
  scores <- matrix(rnorm(600), 200)
  plain <- apply(pairs, 1, function(pair) {
    features <- term_features(basis, pair, input$x)
    by_chance <- sum(rowSums(features^2) * rowSums(scores^2))
    (sum(crossprod(features, scores)^2) / by_chance - 1) * sqrt(ncol(features))
  })
  expect_equal(pair_scores(basis, pairs, list(x = input$x, scores = scores)), plain)
})

test_that("the scores of directions are those of a singular value decomposition", {
  withr::local_seed(1)
  for (points in c(3, 60)) {
    y <- wiener(300, points)
    input <- checked_input(new_input(y), "na.omit")
    directions <- y / sqrt(rowSums(y^2))
    scores <- direction_scores(input, same_curve(numeric(points), 300), 4)
    expect_equal(abs(scores), abs(directions %*% svd(directions, 0, min(points, 4))$v),
                 tolerance = 0.01)
  }
})
