# `cluster` and `time`: in cross-validation, in intervals, and when they are left out.

draw <- function(model, seed = 1) {
  withr::with_seed(seed, dependent_models[[grep(model, names(dependent_models))[1]]]())
}
fit_to <- function(sim, ...) {
  suppressMessages(condmedian(sim$y, sim$x, ..., cluster = sim[["cluster"]], time = sim[["time"]]))
}
covered <- function(fit) {
  limits <- confint(fit)
  mean(limits$lwr <= dependent_median(fit$at) & dependent_median(fit$at) <= limits$upr)
}

test_that("clustered errors are the sandwich of the clusters' sums", {
  sim <- withr::with_seed(1, homes(rep(10, 600), TRUE))
  fit <- fit_to(sim, 0.4, "static", 0.5)
  expect_equal(vcov(fit), plain_sandwich(c(coef(fit)), sim$y, dnorm(sim$x, 0.4, 0.5), sim$cluster),
               tolerance = 0.01, ignore_attr = TRUE)
  expect_identical(coef(fit), coef(condmedian(sim$y, sim$x, 0.4, "static", 0.5)))
})

test_that("copies of a row add nothing once they are declared", {
  sim <- brownian(300)
  rows <- rep(1:300, 5)
  once <- fit_to(sim, 0, "static", 0.3)
  copied <- fit_to(list(y = sim$y[rows, ], x = sim$x[rows], cluster = rows), 0, "static", 0.3)
  expect_equal(vcov(copied), vcov(once), tolerance = 0.01)
  expect_equal(confint(copied), confint(once), tolerance = 0.01)
})

test_that("equal clusters without a covariate have one degree of freedom less than their number", {
  sim <- draw("20 homes x 100, x varying")
  fit <- condmedian(sim$y ~ 1, cluster = sim$cluster, method = "static")
  parts <- predict(fit, fit$at, se.fit = TRUE, interval = "confidence")
  expect_close((parts$upr - parts$lwr) / 2 / parts$se.fit, rep(qt(0.975, 19), 24), 1e-3)
})

test_that("intervals cover with homes, with time and with both", {
  for (model in c("^100 homes", "^A series$", "ties, holes", "Homes and time")) {
    shares <- vapply(1:30, function(seed) covered(fit_to(draw(model, seed), bandwidth = 0.22)), 0)
    expect_close(mean(shares), 0.95, 0.03)
  }
})

test_that("only the order of times matters, and not that of the rows", {
  sim <- draw("^A series$")
  errors <- function(sim) predict(fit_to(sim, 0.4, "static", 0.2), 0.4, se.fit = TRUE)$se.fit
  rows <- order(sim$x)
  moved <- list(y = sim$y[rows, ], x = sim$x[rows], time = .Date(sim$time^2)[rows])
  expect_equal(errors(moved), errors(sim), tolerance = 0.1)
  expect_identical(errors(replace(sim, "time", list(format(.Date(sim$time))))), errors(sim))
})

test_that("cross-validation holds out whole clusters and blocks", {
  for (model in c("^100 homes", "Large", "x is time")) {
    sim <- draw(model)
    expect_gt(fit_to(sim)$bandwidth, 2 * fit_to(sim[c("y", "x")])$bandwidth)
  }
  sim <- draw("^100 homes")
  expect_close(log(fit_to(sim)$bandwidth), log(0.22), log(1.6))
  expect_message(condmedian(sim$y, sim$x, cluster = rep(1, 2000)), "can't hold it out")
})

test_that("too few clusters or times give NA and the reason", {
  sim <- brownian(400)
  expect_warning(limits <- confint(fit_to(c(sim, list(cluster = rep(1:4, 100))))), "few clusters")
  expect_true(all(is.na(limits$lwr)))
  expect_warning(vcov(fit_to(c(sim, list(time = rep(1:4, 100)))), 0), "blocks of `time`")
})

test_that("every front end reads them alike", {
  table <- transform(counts(120), home = rep(1:24, 5))
  errors <- function(fit) vcov(fit, 50)
  fit <- function(data = table, ...) condmedian(cbind(a, b, c) ~ x, data, bandwidth = 20, ...)
  expected <- errors(fit(cluster = home))
  for (other in list(fit(cluster = ~home), fit(cluster = "home"), fit(cluster = paste(home)),
                     fit(rbind(table, transform(table[1, ], home = NA)), cluster = home),
                     condmedian(table[2:4], table$x, bandwidth = 20, cluster = ~ table$home),
                     partial_fit(fit(table[1:50, ], cluster = home), data = table[51:120, ]))) {
    expect_equal(errors(other), expected)
  }
  expect_refusal(fit(cluster = 1:3), "`cluster` must have a value for each")
  expect_refusal(fit(cluster = ~ home + g), "one variable")
  expect_refusal(fit(time = g), "`time` must be numbers")
  expect_refusal(partial_fit(fit(cluster = home), table[2:4], table$x), "`cluster` must be given")
  expect_refusal(merge_fits(list(fit(), fit(cluster = home))), "use of `cluster`")
  expect_output(print(fit(cluster = home, time = x)), "within 24 clusters and in time")
})

test_that("identifiers too long for a double stay apart", {
  skip_if_not_installed("bit64")
  table <- data.frame(y = 1:4, id = bit64::as.integer64("9007199254740993000") + 0:3)
  expect_output(print(condmedian(y ~ 1, table, cluster = id)), "4 clusters")
})

test_that("streams and shards take clusters, however those are split", {
  skip_if_not_installed("future")
  options <- list(y = 3:26, x = "x", at = 0.4, bandwidth = 0.2, cluster = "home",
                  control = condmedian_control(se = TRUE))
  ratios <- vapply(1:6, function(seed) {
    sim <- draw("^50 homes", seed)
    table <- data.frame(x = sim$x, home = sim$cluster, sim$y)
    sharded <- function(by) do.call(condmedian_shards, c(list(split(table, by), identity), options))
    fits <- list(do.call(condmedian_stream, c(chunks_of(table, 500), options)), sharded(1:4),
                 sharded(table$home))
    variance <- function(fit) sum(diag(vcov(fit)))
    vapply(fits, variance, 0) / variance(fit_to(sim, 0.4, bandwidth = 0.2))
  }, numeric(3))
  expect_close(rowMeans(ratios), rep(1.1, 3), 0.3)
  table <- brownian(100)$table
  expect_refusal(condmedian_stream(table, 3:9, 1, time = 2, control = options$control),
                 "such as months")
  expect_refusal(confint(condmedian_stream(table, 3:9, 1, time = 2, bandwidth = 1)), "as `cluster`")
})

test_that("undeclared dependence gets one message, and a line in the summary", {
  fit <- condmedian(rentals ~ temperature, bikes, na.action = na.pass)
  expect_output(print(summary(fit)), "neighbouring rows are alike.*`cluster` or `time`")
  expect_length(grep("`cluster` or `time`", capture_messages(tidy(fit, conf.int = TRUE))), 1)
  expect_message(confint(update(fit, control = one_pass(se = TRUE))), "`cluster` or `time`")
  expect_silent(confint(update(fit, time = date)))
  sim <- draw("^100 homes")
  rows <- order(golden(2000))
  expect_equal(summary(condmedian(sim$y[rows, ], sim$x[rows]))$alike,
               "rows with the same covariate")
})

test_that("independent rows get none, sorted or tied as they may be", {
  withr::local_seed(1)
  alarms <- replicate(120, {
    n <- sample(c(40, 200, 1000), 1)
    x <- round(runif(n, -1.5, 1.5), sample(c(1, 9), 1))
    if (runif(1) < 0.7) x <- sort(x)
    y <- dependent_median(x) + sample(c(0.01, 0.2, 1), 1) * brownian_noise(n)
    !is.null(summary(condmedian(y, x, bandwidth = 1))$alike)
  })
  expect_lte(mean(alarms), 0.02)
})

test_that("a weekly rhythm does not hide slow dependence", {
  withr::local_seed(1)
  weekend <- outer(1:1400 %% 7 < 2, rep(2, 24))
  slow <- autoregressive(brownian_noise(1400), 0.97) / 2 + brownian_noise(1400)
  count <- function(y) max(variance_blocks(condmedian(y ~ 1, time = 1:1400)))
  expect_lt(count(weekend + slow), 20)
  expect_gt(count(brownian_noise(1400)), 100)
})

test_that("a point that one cluster alone observes has no standard error", {
  sim <- draw("^50 homes")
  sim$y[sim$cluster > 1, 1] <- NA
  fit <- fit_to(sim, 0.4, bandwidth = 0.3, na.action = na.pass)
  expect_warning(errors <- predict(fit, 0.4, se.fit = TRUE)$se.fit, "1 point that too few")
  expect_equal(which(is.na(errors)), 1)
})

test_that("under `time`, a kernel keeps the seasons of many years", {
  withr::local_seed(1)
  for (years in c(6, 20)) {
    day <- seq_len(365 * years)
    season <- 10 * cospi(2 * day / 365)
    noise <- 2 * autoregressive(matrix(rnorm(3 * length(day)), ncol = 3), 0.5)
    fit <- suppressMessages(condmedian(season + noise, day, time = day))
    expect_lt(sqrt(mean((fitted(fit) - season)^2)), 1)
  }
})
