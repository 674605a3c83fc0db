# One bad curve, or one bad cluster, is never the answer.

sim <- withr::with_seed(1, list(x = rnorm(500), y = matrix(rnorm(4000), 500)))
spoilt <- function(far, copies = 1, ...) {
  suppressMessages(condmedian(rbind(sim$y + sim$x, matrix(1000, copies, 8)),
                              c(sim$x, rep(far, copies)), ...))
}

test_that("a lone bad row decides no target, under any automatic bandwidth", {
  cases <- expand.grid(far = c(5, 1000), degree = 0:1, bandwidth = c("cv", "rule"),
                       method = c("averaged", "static"), kernel = c("gaussian", "biweight"),
                       stringsAsFactors = FALSE)
  for (i in seq_len(nrow(cases))) {
    fit <- do.call(spoilt, c(cases[i, ], at = list(c(0, cases$far[i]))))
    expect_lt(max(abs(coef(fit))), 12)
    expect_lt(max(abs(fitted(fit)[501, ])), 12)
    expect_equal(predict(do.call(spoilt, cases[i, ]), fit$at[2]), coef(fit)[2, , drop = FALSE])
  }
})

test_that("the widening is the least that leaves a row a quarter, and is reported", {
  fit <- spoilt(5, at = c(0, 5), method = "static")
  w <- dnorm(c(sim$x, 5), 5, fit$bandwidth * fit$widening[2])
  expect_close(max(w) / sum(w), 0.245, 0.005)
  expect_equal(fit$widening[1], 1)
  expect_lt(violation(coef(fit)[2, ], rbind(sim$y + sim$x, 1000), w), 1e-7)
  expect_output(print(fit), "widened where rows are sparse.*widening")

  fit <- spoilt(5, at = 5, degree = 1, bandwidth = "rule")
  x <- c(sim$x, 5)
  line <- lm(x^2 ~ x, weights = dnorm(x, 5, fit$bandwidth * fit$widening))
  expect_close(max(hatvalues(line)), 0.24, 0.01)
})

test_that("a given bandwidth is used as given", {
  fit <- spoilt(5, at = 5, bandwidth = 0.2)
  expect_equal(c(fit$widening, coef(fit)), c(1, rep(1000, 8)))
})

test_that("a bad cluster counts as one", {
  for (degree in 0:1) {
    fit <- function(...) spoilt(5, 30, at = 5, degree = degree, bandwidth = "rule", ...)
    expect_equal(c(coef(fit())), rep(1000, 8), tolerance = 1e-3)
    expect_lt(max(abs(coef(fit(cluster = c(1:500, rep(0, 30)))))), 15)
  }
})

test_that("a stream widens by each chunk or warns, and shards widen together", {
  skip_if_not_installed("future")
  table <- data.frame(x = c(5, sim$x), rbind(1000, sim$y))
  expect_lt(max(abs(coef(condmedian_stream(chunks_of(table, 300), 2:9, 1, 5, bandwidth = "rule")))),
            2)
  late <- table[c(2:501, 1), ]
  late$x[501] <- 9
  fit <- condmedian_stream(chunks_of(late, 300), 2:9, 1, 9, bandwidth = "rule")
  expect_lt(max(abs(coef(fit))), 2)
  expect_warning(condmedian_stream(chunks_of(late, 500), 2:9, 1, 9, bandwidth = "rule"),
                 "one may decide")
  for (method in all_methods[1:2]) {
    for (degree in 0:1) {
      fit <- condmedian_shards(split(table, 1:3), identity, 2:9, 1, c(0, 5), method = method,
                               degree = degree)
      expect_lt(max(abs(coef(fit))), 3)
      expect_equal(fit$widening > 1, c(FALSE, TRUE))
    }
  }
})

test_that("a window narrows again once later rows fill it", {
  withr::local_seed(1)
  x <- rnorm(20000)
  y <- matrix(rnorm(80000, sd = 0.3), ncol = 4) + x
  first <- condmedian(y[1:100, ], x[1:100], at = 3, bandwidth = "rule")
  continued <- partial_fit(first, y[-(1:100), ], x[-(1:100)])
  expect_gt(continued$widening, 1.5)
  expect_close(coef(continued), curves(y, x, 3, bandwidth = first$bandwidth), 0.05)
  given <- condmedian(y[101:200, ], x[101:200], 3, bandwidth = first$bandwidth)
  merged <- lapply(list(list(given, first), list(first, given)), merge_fits)
  expect_equal(merged[[1]]$widening, first$widening)
  later <- lapply(merged, partial_fit, rbind(y[201:240, ], 1000), c(x[201:240], 3))
  expect_equal(later[[1]][c("coefficients", "widening")], later[[2]][c("coefficients", "widening")],
               tolerance = 1e-6)
  expect_lt(max(coef(later[[1]])), 5)
  empty <- suppressWarnings(update(first, at = 8))
  expect_warning(partial_fit(empty, rep(1000, 4), 8), "one may decide")
})

test_that("a bad cluster counts as one in a later chunk, and across shards", {
  skip_if_not_installed("future")
  table <- data.frame(x = c(sim$x, rep(4, 20)), home = c(rep(1:50, 10), rep(0, 20)),
                      rbind(sim$y, matrix(1000, 20, 8)))
  fits <- list(
    condmedian_stream(chunks_of(table, 260), 3:10, 1, 4, bandwidth = "rule", cluster = 2),
    condmedian_shards(split(table, 1:2), identity, 3:10, 1, 4, cluster = 2)
  )
  for (fit in fits) expect_lt(max(abs(coef(fit))), 2)
})

test_that("shards widen as far as a fit in memory does, and warn where that is not enough", {
  skip_if_not_installed("future")
  withr::local_seed(1)
  table <- data.frame(x = c(rnorm(20000), 1e4), g = "many", home = c(rep(1:200, 100), 0),
                      matrix(c(rnorm(20000), 1000), 20001, 2))
  table$x[table$home == 1] <- 6
  at <- c(0, 4.5, 6, 1e4)
  for (cluster in list(NULL, "home")) {
    sharded <- expect_no_warning(
      condmedian_shards(split(table, 1:3), function(part) chunks_of(part, 2500), 4:5, "x", at,
                        cluster = cluster)
    )
    whole <- condmedian(cbind(X1, X2) ~ x, table, at = at, bandwidth = "rule", cluster = cluster)
    expect_close(log(sharded$widening / whole$widening), numeric(4), 0.1)
    expect_lt(max(abs(coef(sharded))), 3)
  }
  table$g[20001] <- "one"
  warnings <- capture_warnings(condmedian_shards(split(table, 1:3), identity, 4:5, c("x", "g"),
                                                 data.frame(x = 1e4, g = c("many", "one"))))
  expect_match(warnings, "near \"10000, one\" that", all = FALSE)
  expect_match(warnings, "target \"10000, many\", so", all = FALSE)
})

test_that("a continued fit warns of one cluster only where a wider window would hold others", {
  withr::local_seed(1)
  table <- data.frame(x = runif(1600), meter = 1:8, site = factor(rep(1:4, each = 2)))
  table$y <- table$x + matrix(rnorm(6400), 1600)
  continued <- function(formula, table) {
    fit <- hushed(condmedian(formula, table[1:1592, ], cluster = meter, at = 0.9))
    partial_fit(fit, data = table[1593:1600, ])
  }
  expect_no_warning(continued(y ~ x + factor(meter), table))
  expect_no_warning(continued(y ~ x + site, table))
  # One meter alone is near the target, and the rest of its site come too late to outweigh it.
  table$x <- ifelse(table$meter == 1, table$x, table$x / 2)
  table$meter[table$meter > 1] <- 2:1401
  chunks <- chunks_of(table[order(table$meter), ], 200)
  expect_warning(withCallingHandlers(
    condmedian_stream(chunks, "y", "x", 0.9, bandwidth = "rule", cluster = "meter"),
    warning = function(w) if (!grepl("So few", conditionMessage(w))) invokeRestart("muffleWarning")
  ), "So few rows or clusters")
})

test_that("a cluster that decides a window is warned of, also when it is half of its group", {
  fit <- weekly_fit()
  for (copies in c(100, 1000)) {
    more <- one_week(copies)
    expect_warning(partial_fit(fit, data = more), "one may decide")
  }
  expect_no_warning(partial_fit(fit, data = one_week(1)))
})
