# A spline's terms for clusters and time, against dense algebra, nlme and known effects.

noise_of <- function(n, points = 6) matrix(rnorm(n * points), n)

# Each subject has a curve of their own, and perhaps an effect of `v` of their own.
study <- function(visits, within = 1, between = 0, own_effects = 0) {
  id <- factor(rep(seq_along(visits), visits))
  rows <- data.frame(id, v = c("a", "b")[sequence(visits) %% 2 + 1], x = rnorm(length(id)),
                     arm = c("p", "q")[as.integer(id) %% 2 + 1])
  effects <- within + own_effects * noise_of(length(visits))[id, ]
  rows$truth <- 3 * noise_of(length(visits))[id, ] + (rows$v == "b") * effects +
    between * (rows$arm == "q")
  rows$y <- rows$truth + noise_of(length(id))
  rows
}
b_less_a <- function(fit) compare_curves(fit, data.frame(v = "b"), data.frame(v = "a"))
rms <- function(errors) sqrt(mean(errors^2))

test_that("at its penalties, the fit is the fixed point of a dense mixed model", {
  withr::local_seed(1)
  rows <- study(c(1, 3, rep(20, 6)), own_effects = 2)
  rows$day <- c(5, 2, 2, 9, replicate(6, sort(sample(30, 20))))
  rows$y <- rows$y + 2 * autoregressive(noise_of(124), 0.8)
  rows$y[50:56, ] <- rows$y[50:56, ] + 1000
  rows$y[sample(744, 60)] <- NA
  rows$y[rows$id == 3, 2] <- NA
  fit <- condmedian(y ~ v + id, rows, cluster = id, time = day, smoother = "spline",
                    na.action = na.pass, control = condmedian_control(tol = 1e-14))
  # As the penalties are chosen: each point is fitted to the rows that observe it.
  spline <- with_fields(fit$smoother, scatter = NULL)
  expect_true(all(summary(fit)$terms$df > 0))

  # The drift has a coefficient for each day of each subject, after all the others.
  features <- all_features(spline$basis, fit$input$x)
  nodes <- unique(data.frame(id = as.integer(rows$id), day = rank_times(rows$day)))
  design <- cbind(features, outer(paste(as.integer(rows$id), rank_times(rows$day)),
                                  do.call(paste, nodes), "=="))
  linked <- which(diff(nodes$id) == 0)
  gaps <- diff(nodes$day)[linked]
  steps <- diff(diag(nrow(nodes)))[linked, ] * sqrt(mean(gaps) / gaps)
  penalties <- spline$absorbed$penalties
  common <- rep(spline$penalties, term_sizes(common_part(spline)$basis$terms))
  own <- -seq_along(common)
  term <- rep(1:3, c(8, 16, nrow(nodes)))
  subject <- c(1:8, rep(1:8, each = 2), nodes$id)
  drift <- -seq_len(ncol(features))
  middle <- function(sizes) sort(sizes)[length(sizes) %/% 2 + 1]
  # Each subject's last time has a step of zero, which counts in their median.
  relative <- function(sizes, ...) sizes / stats::ave(sizes, ..., FUN = middle)

  weights <- rep(1, 124)
  factors <- rep(1, length(term))
  levels <- rep(1, nrow(nodes))
  links <- rep(1, length(linked))
  for (round in 1:150) {
    penalty <- diag(c(common, penalties[term] * c(rep(1, 24), levels)))
    penalty[drift, drift] <- penalty[drift, drift] + penalties[4] * crossprod(steps, links * steps)
    penalty <- penalty * c(common^0, factors)
    beta <- vapply(1:6, function(j) {
      seen <- weights * !is.na(rows$y[, j])
      solve(crossprod(design, seen * design) + penalty,
            crossprod(design, seen * replace(rows$y[, j], seen == 0, 0)))
    }, numeric(ncol(design)))
    precision <- (crossprod(design, weights * design) + penalty) / spline$typical
    posterior <- solve(precision[own, own])
    weights <- 1 / sqrt(6 * rowMeans((rows$y - design %*% beta)^2, na.rm = TRUE) +
                          rowSums(design[, own] %*% posterior * design[, own]))
    moments <- tapply((rowSums(beta[own, ]^2) + diag(posterior)) * c(rep(1, 24), levels),
                      list(subject, term), mean)
    factors <- (5 / (4 + relative(moments, col(moments))))[cbind(subject, term)]
    path <- tcrossprod(beta[drift, ]) + solve(precision[drift, drift])
    levels <- 5 / (4 + relative(diag(path), nodes$id))
    jumps <- replace(0 * levels, linked, diag(steps %*% path %*% t(steps)))
    links <- pmin(25 / relative(jumps, nodes$id)[linked], 1)
  }
  found <- solve_spline(spline_input(fit$input), spline)$coefficients
  expect_close(features %*% found, features %*% beta[-drift, ], 1e-4)
})

test_that("effects and predictions agree with lme(), balanced or not", {
  withr::local_seed(1)
  for (visits in list(rep(4, 60), sample(c(1, 2, 3, 12), 60, TRUE))) {
    rows <- study(visits, between = 5)
    fit <- spline_of(y ~ v + arm + id, rows, cluster = "id", interactions = FALSE)
    peers <- lapply(1:6, function(j) nlme::lme(z ~ v + arm, cbind(rows, z = rows$y[, j]), ~ 1 | id))
    curves <- predict(fit, data.frame(v = c("a", "b", "a"), arm = c("p", "p", "q")))
    effects <- t(t(curves[-1, ]) - curves[1, ])
    errors <- sapply(peers, function(peer) sqrt(diag(vcov(peer))))[-1, ]
    expect_lt(rms((effects - sapply(peers, nlme::fixef)[-1, ]) / errors), 0.5)
    expect_lt(rms(fitted(fit) - rows$truth), 1.06 * rms(sapply(peers, fitted) - rows$truth))
    expect_close(summary(fit)$variation$size / c(3, 1), c(1, 1), 0.15)
  }
})

test_that("one cluster in ten, multiplied by ten, hardly harms the others", {
  withr::local_seed(1)
  errors <- rowMeans(replicate(5, {
    rows <- study(rep(8, 40))
    rows$y <- rows$y + 20
    others <- as.integer(rows$id) > 4
    error <- function(rows, kept) {
      fit <- spline_of(y ~ v + x + id, rows[kept, ], cluster = "id")
      c(rms(predict(fit, rows[others, ]) - 20 - rows$truth[others, ]),
        rms(predict(fit, data.frame(v = c("a", "b"), x = 0)) - 20:21))
    }
    c(error(rows, others), error(transform(rows, y = I(y * ifelse(others, 1, 10))), TRUE))
  }))
  expect_lt(max(errors[3:4] / errors[1:2]), 1.05)
})

test_that("a subject's response does not follow one wild reading", {
  withr::local_seed(1)
  rows <- data.frame(id = gl(40, 5), x = -2:2)
  truth <- 3 * rnorm(40)[rows$id] + rnorm(40)[rows$id] * rows$x + rnorm(40)[rows$id] * rows$x^2 / 4
  rows$y <- truth + 0.3 * rnorm(200) + 1000 * (1:200 %in% c(1, 10, 13, 25))
  expect_lt(max(abs(fitted(spline_of(y ~ x + id, rows, cluster = "id")) - truth)), 10)
})

test_that("rows that are alike within their clusters tell as much as one row of each", {
  withr::local_seed(1)
  id <- gl(30, 20)
  fit <- spline_of(noise_of(30)[id, ] + 0.1 * noise_of(600), runif(600), cluster = id)
  expect_close(fit$n_effective / 30, rep(1, length(fit$n_effective)), 0.2)
})

test_that("a covariate that decides each cluster's side is found, in any order of rows", {
  withr::local_seed(1)
  p_values <- replicate(8, {
    fit <- spline_of(uptake ~ conc + Type + Treatment, as.data.frame(CO2)[sample(84), ],
                     cluster = "Plant", time = "conc")
    drop1(fit, "Type")$p.value
  })
  expect_lt(max(p_values), 0.05)
})

test_that("a paired effect is recovered and found, with the subject in the formula or not", {
  withr::local_seed(1)
  rows <- study(rep(2, 20), within = 2)
  for (model in c(y ~ v + x, y ~ v + x + id)) {
    fit <- spline_of(model, rows, cluster = "id")
    found <- b_less_a(fit)
    expect_close(mean(found$fit), 2, 0.3)
    expect_lt(max(found$p.value, drop1(fit, "v")$p.value), 0.01)
    expect_lt(mean(found$upr - found$lwr), 3)
  }
})

test_that("subjects stay a sample when they are in the formula", {
  withr::local_seed(1)
  p_values <- replicate(20, {
    fit <- spline_of(y ~ v + id, study(rep(12, 12), within = 0, own_effects = 2), cluster = "id")
    c(b_less_a(fit)$p.value, drop1(fit, "v")$p.value)
  })
  expect_lte(max(rowSums(p_values < 0.05)), 3)

  fit <- spline_of(y ~ arm + id, study(rep(6, 24), between = 10), cluster = "id")
  expect_lt(max(drop1(fit)$p.value), 0.01)
  expect_false("arm:id" %in% summary(fit)$terms$term)
})

test_that("each subject has its own curves, and without one there is the population's", {
  withr::local_seed(1)
  rows <- study(rep(30, 30), own_effects = 2)
  fit <- spline_of(y ~ v + id, rows, cluster = "id")
  expect_lt(rms(fitted(fit) - rows$truth), 0.33)
  limits <- predict(fit, rows, interval = "confidence")
  expect_close(mean(!outside(rows$truth, limits)), 0.95, 0.03)
  expect_lt(mean(limits$upr - limits$lwr), 1.5)

  population <- data.frame(v = c("a", "b"))
  expect_lt(rms(predict(fit, population) - rowsum(rows$truth, rows$v) / 450), 0.3)
  expect_identical(predict(fit, c("a", "b")), predict(fit, population))
  expect_equal(augment(fit, newdata = population)$.fitted, c(t(predict(fit, population))))
  light <- spline_of(y ~ v + id, rows, cluster = "id",
                     control = condmedian_control(keep_data = FALSE))
  expect_equal(predict(light, population), predict(fit, population))
  new <- study(rep(2, 200), own_effects = 2)
  band <- predict(fit, new["v"], interval = "prediction", level = 0.9)
  expect_close(mean(!outside(new$y, band)), 0.93, 0.05)
  expect_warning(unseen <- predict(fit, data.frame(v = "a", id = "31")), "has not seen")
  expect_true(all(is.na(unseen)))
})

test_that("a cluster variable may have any number of levels, each with its own slope", {
  withr::local_seed(1)
  rows <- data.frame(meter = factor(rep(1:2500, each = 6)), x = runif(15000, -1, 1))
  truth <- noise_of(2500, 2)[rows$meter, ] * rows$x
  rows$y <- truth + 0.1 * noise_of(15000, 2)
  expect_no_message(fit <- spline_of(y ~ x + meter, rows, cluster = "meter"))
  expect_lt(rms(fitted(fit) - truth), 0.1)
})

test_that("sparse visits in long form are predicted about as well as by lme()", {
  withr::local_seed(1)
  id <- factor(rep(1:200, sample(2:7, 200, TRUE)))
  rows <- data.frame(id, age = stats::ave(runif(length(id)), id, FUN = sort))
  rows$y <- rows$age^2 + rnorm(200)[id] + 2 * rnorm(200)[id] * (rows$age - 0.5) +
    rnorm(length(id), 0, 0.4)
  last <- !duplicated(id, fromLast = TRUE) & as.integer(id) %% 2 == 0
  error <- function(fit) mean(abs(predict(fit, rows[last, ]) - rows$y[last]))
  expect_no_warning(fit <- spline_of(y ~ age + id, rows[!last, ], cluster = "id"))
  expect_lt(error(fit), 1.15 * error(nlme::lme(y ~ poly(age, 2), rows[!last, ], ~ age | id)))
})

test_that("under `time`, seasons stay, and slow noise is not fitted as a trend", {
  withr::local_seed(1)
  for (years in c(10, 3)) {
    day <- seq_len(365 * years)
    season <- 10 * cospi(2 * day / 365)
    fit <- spline_of(season + 2 * autoregressive(noise_of(length(day)), 0.5), day, time = day)
    expect_lt(rms(fitted(fit) - season), 0.7)
  }
  expect_lt(drop1(fit)$p.value, 1e-4)
  expect_output(print(summary(fit)), "over time +1[.]")

  day <- 1:1000
  errors <- rowMeans(replicate(10, {
    y <- autoregressive(noise_of(1000) + rnorm(1000), 0.95)
    c(spline = mean(fitted(spline_of(y, day, time = day))^2), flat = mean(colMeans(y)^2))
  }))
  expect_lt(errors[["spline"]], 1.5 * errors[["flat"]])
})

test_that("under `time`, a spell of outliers moves no curve and widens no band", {
  withr::local_seed(1)
  x <- runif(600)
  clean <- 3 * x + autoregressive(noise_of(600), 0.8) + noise_of(600)
  found <- vapply(c(0, 5, 1000, 1e300), function(size) {
    fit <- spline_of(clean + size * (1:600 %in% 201:260), x, time = 1:600)
    band <- compare_curves(fit, 0.8, 0.2)
    c(error = rms(fitted(fit) - 3 * x), width = mean(band$upr - band$lwr))
  }, numeric(2))
  expect_lt(max(found / found[, 1]), 1.5)
})

test_that("under a Gaussian drift, a standard error is a little above that of the mean", {
  withr::local_seed(1)
  errors <- replicate(6, {
    x <- runif(1000)
    y <- 3 * x + 3 * autoregressive(rnorm(1000), 0.8)[, 1] + noise_of(1000)
    band <- predict(spline_of(y, x, time = 1:1000), 0.5, interval = "confidence",
                    band = "pointwise")
    mean(band$upr - band$lwr) / 2 / stats::qnorm(0.975)
  })
  of_mean <- 3 * sqrt((1 + 0.8) / (1 - 0.8) / 1000)
  expect_gt(mean(errors), of_mean)
  expect_lt(mean(errors), 1.3 * of_mean)
})

test_that("under `time`, a skewed drift leaves the curve nearer its median than its mean", {
  withr::local_seed(1)
  y <- exp(autoregressive(noise_of(1000, 1), 0.8))[, 1] + 0.3 * noise_of(1000)
  level <- mean(coef(spline_of(y, runif(1000), time = 1:1000)))
  expect_lt(abs(level - stats::median(y)), abs(level - mean(y)) / 2)
})

test_that("nothing depends on threads, on units, or on the order of terms, levels and rows", {
  withr::local_seed(1)
  rows <- study(rep(40, 30), own_effects = 1)
  rows$day <- sequence(rep(40, 30))
  rows$y <- rows$y + autoregressive(noise_of(1200), 0.8)
  curves <- function(model, data, ...) {
    unname(predict(spline_of(model, data, cluster = "id", time = "day", ...), rows))
  }
  usual <- curves(y ~ v + x + id, rows)
  expect_identical(curves(y ~ v + x + id, rows, control = condmedian_control(threads = 1)), usual)
  other <- transform(rows, id = factor(id, sample(30)), y = I(1e100 * y))[sample(1200), ]
  expect_close(curves(y ~ id + x + v, other) / 1e100, usual, 1e-3)
})

test_that("clusters that say nothing, and one that decides a curve, are handled", {
  withr::local_seed(1)
  rows <- study(rep(10, 12))
  plain <- fitted(spline_of(y ~ v, rows))
  expect_identical(fitted(spline_of(y ~ v, rows, cluster = 1:120)), plain)
  expect_close(fitted(spline_of(y ~ v, rows, cluster = rep(1, 120))), plain, 0.2)
  rows$family <- (as.integer(rows$id) + 1) %/% 2
  expect_warning(confint(spline_of(y ~ id, rows, cluster = "family", at = "1")), "too few clusters")
  expect_message(spline_of(y ~ v + family, rows, cluster = ~family), "factor\\(family\\)")
})

test_that("with `cluster` and `time`, effects between and within clusters are both found", {
  withr::local_seed(1)
  rows <- study(rep(30, 40), between = 5)
  rows$day <- sequence(rep(30, 40))
  for (model in c(y ~ v + arm, y ~ v + arm + id)) {
    fit <- spline_of(model, rows, cluster = "id", time = "day")
    expect_lt(max(drop1(fit, c("v", "arm"))$p.value), 0.01)
  }
  reversed <- spline_of(model, transform(rows, id = factor(id, 40:1)), cluster = "id", time = "day")
  expect_equal(log(drop1(reversed, "id")$p.value), log(drop1(fit, "id")$p.value), tolerance = 0.01)
  expect_equal(summary(spline_of(y ~ v, rows, cluster = "id", time = 0 * rows$x))$variation$term,
               c("(cluster)", "(rows)"))
})

test_that("the other methods and the plots answer for the population too", {
  withr::local_seed(1)
  fit <- spline_of(y ~ v + id, study(rep(6, 150), within = 4), cluster = "id")
  at <- data.frame(v = "b")
  expect_close(sqrt(mean(diag(vcov(fit, at)))), 3 / sqrt(150), 0.06)
  expect_close(sqrt(mean(prcomp(fit, at = at)$sdev^2)), sqrt(10), 0.5)
  expect_close(mean(quantile(fit, 0.5, at)[[1]]), 4, 0.5)
  expect_equal(drawn(plot(fit))$GeomLine$y, c(t(predict(fit, c("a", "b")))))
  expect_equal(levels(plot(fit, "effects")$data$panel), "v\nless a")
})

test_that("curves that are exact within each cluster are fitted as they are", {
  rows <- withr::with_seed(1, study(rep(5, 20), within = 0))
  expect_no_warning(fit <- spline_of(truth ~ x + id, rows, cluster = "id"))
  expect_close(fitted(fit), rows$truth, 1e-4)
})

test_that("the effect of `time` itself is held from the end of the data, and another's goes on", {
  withr::local_seed(1)
  days <- data.frame(day = 1:200)
  days$y <- days$day / 10 + matrix(rnorm(600, 0, 0.1), 200)
  rise <- function(...) diff(rowMeans(predict(spline_of(y ~ day, days, ...), c(200, 210))))
  expect_equal(unname(rise(time = day)), 0)
  expect_gt(rise(), 0.4)
})
