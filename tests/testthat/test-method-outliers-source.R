# Scores of sources and of shards.

homes <- function(n) {
  sim <- brownian(n)
  table <- data.frame(x = sim$x, g = rep_len(c("a", "b"), n))
  table$y <- replace(sim$y, seq(3, length(sim$y), 97), NA)
  table
}

test_that("a source is scored as its rows are in memory, by either smoother", {
  table <- homes(600)
  table$x[101:150] <- NA
  for (smoother in c("kernel", "spline")) {
    fit <- suppressMessages(condmedian(y ~ x + g, sample_rows(table, 300, 1), smoother = smoother))
    expect_equal(quietly(outliers(fit, chunks_of(table, 50), cutoff = 2)),
                 quietly(outliers(fit, table, cutoff = 2)), tolerance = 1e-12)
  }
})

test_that("a long file is sampled, fitted and scored, with its ids and days", {
  skip_if_not_installed("data.table")
  long <- expand.grid(hour = 0:23, day = 0:39, home = c("a", "b"), stringsAsFactors = FALSE)
  long$stamp <- format(as.POSIXct("2024-01-01", tz = "UTC") + 3600 * (long$hour + 24 * long$day))
  long$load <- withr::with_seed(1, rnorm(nrow(long))) + 9 * (long$home == "b" & long$day == 30)
  path <- withr::local_tempfile()
  write.csv(long, path, row.names = FALSE)
  days <- pivot_curves(csv_chunks(path, 500), "load", "stamp", "home", "day")
  found <- outliers(condmedian(load ~ home, sample_rows(days, 60, 1)), days)
  expect_named(found[1:6], c("home", "start", "score", "kind", "outlier", "p.value"))
  expect_equal(as.list(found[which.max(found$score), c(1, 2, 4)]),
               list(home = factor("b", c("a", "b")), start = as.Date("2024-01-31"),
                    kind = "magnitude"))
})

test_that("a file is read as the fit needs it, and no further", {
  skip_if_not_installed("data.table")
  sim <- brownian(1200, 3)
  table <- data.frame(unname(sim$y), x = sim$x, code = c("01", "02"),
                      remark = rep(c(NA, "wd"), c(1100, 100)))
  path <- withr::local_tempfile()
  write.csv(table, path, row.names = FALSE, na = "")
  fits <- list(condmedian(cbind(X1, X2, X3) ~ scale(x) + code, table, bandwidth = 1),
               condmedian(table[1:3], table[c("x", "code")], bandwidth = 1))
  for (fit in fits) {
    expect_no_warning(found <- outliers(fit, csv_chunks(path, 500)))
    expect_equal(found, outliers(fit, table))
  }
  expect_refusal(predict(fit, csv_chunks(path)), "sample_rows")
  write.csv(table[-2], path, row.names = FALSE)
  for (fit in fits) expect_refusal(outliers(fit, csv_chunks(path)), "X2")
})

test_that("a term that depends on the other rows gets a warning", {
  table <- homes(200)
  fit <- condmedian(y ~ I(x - mean(x)), table, bandwidth = 1, na.action = na.pass)
  expect_warning(outliers(fit, chunks_of(table, 100)), "depends on the other rows")
})

test_that("named curves keep their names, and rows without a score are counted", {
  table <- homes(100)
  rownames(table$y) <- paste("day", 1:100)
  fit <- condmedian(y ~ x, table, bandwidth = 1, na.action = na.pass)
  table$x[1:3] <- NA
  expect_message(found <- outliers(fit, chunks_of(table, 40)), "3 of 100 rows have no score")
  expect_equal(found$name, rownames(table$y))
})

test_that("a curve with one point is no spike, however its measures round", {
  table <- homes(200)
  fit <- condmedian(y ~ x, table, bandwidth = 1, na.action = na.pass)
  table$y[, -1] <- NA
  kinds <- outliers(fit, table)$kind
  expect_gt(sum(!is.na(kinds)), 190)
  expect_false("spike" %in% kinds)
})

test_that("a source warns once, and an error gives the rows", {
  table <- homes(300)
  fit <- suppressMessages(condmedian(y ~ x + g, table))
  table$g[c(120, 290)] <- c("c", "d")
  warnings <- capture_warnings(found <- outliers(fit, chunks_of(table, 100)))
  expect_length(warnings, 1)
  expect_match(warnings, "rows 101 to 200")
  expect_equal(which(is.na(found$score)), c(120, 290))
  expect_refusal(outliers(fit, chunks_of(table[1:2], 100)), "rows 1 to 100")
  expect_refusal(outliers(fit, function() NULL), "no rows")
  expect_refusal(outliers(fit, "days.csv"), "shards with `read`")
  expect_refusal(outliers(condmedian_stream(brownian(99)$table, 2:9, "x")), "sample_rows")
})

test_that("a shard's warning names the shard and the rows", {
  skip_if_not_installed("future")
  table <- homes(300)
  fit <- suppressMessages(condmedian(y ~ x + g, table))
  table$g[c(220, 290)] <- c("c", "d")
  parts <- split(table, rep(c("early", "late"), each = 150))
  warnings <- capture_warnings(outliers(fit, parts, read = function(part) chunks_of(part, 50)))
  expect_length(warnings, 1)
  expect_match(warnings, "rows 51 to 100.*shard 2 \\(late\\)")
  expect_warning(outliers(fit, table), class = "condmedian_warning")
})

test_that("workers score shards with the spread and the functions that they are sent", {
  skip_if_not_installed("future")
  local_workers()
  table <- homes(400)
  assign("doubled", function(x) 2 * x, globalenv())
  withr::defer(rm("doubled", envir = globalenv()))
  fit <- suppressMessages(condmedian(as.formula("y ~ doubled(x)", globalenv()), table))
  found <- outliers(fit, split(table, rep(1:2, c(150, 250))), read = identity)
  expect_equal(found, cbind(shard = rep(1:2, c(150, 250)), outliers(fit, table)))
  measured <- lapply(1:2, function(i) {
    future::future(lapply(asNamespace("condmedian")$memo$fits, function(fit) names(fit$values)))
  })
  expect_length(grep("^(residuals|spread)", unlist(future::value(measured))), 0)
})
