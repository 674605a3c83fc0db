# Streams, checkpoints and queries.

test_that("a stream gives the result in memory", {
  sim <- brownian(500)
  table <- transform(sim$table, w = rep(1:2, 250))
  for (size in c(7, 500)) {
    fit <- stream(chunks_of(table, size), weights = "w")
    expect_close(coef(fit), in_memory(sim, weights = table$w), 1e-12)
  }
  expect_equal(nobs(partial_fit(fit, data = rev(table))), 1000)
})

test_that("missing values are dropped or passed, from the first chunk on", {
  sim <- brownian(500)
  sim$x[1:10] <- NA
  sim$y[c(11:20, 300), 2] <- NA
  table <- data.frame(x = sim$x, sim$y)
  expect_message(fit <- stream(chunks_of(table, 10)), "Dropped 21 of 500")
  suppressMessages({
    expect_close(coef(fit), in_memory(sim), 1e-12)
    expect_close(coef(stream(chunks_of(table, 10), na.action = na.pass)),
                 in_memory(sim, na.action = na.pass), 1e-12)
  })
})

test_that("unset targets and bandwidth come from the first chunk, and shrink", {
  sim <- brownian(16000)
  expect_no_warning(fit <- condmedian_stream(chunks_of(sim$table, 1000), 2:9, 1))
  first <- condmedian(sim$y[1:1000, ], sim$x[1:1000])
  expect_equal(fit$at, first$at)
  expect_equal(fit$bandwidth, first$bandwidth / 2)
  expect_close(coef(fit), curves(sim$y, sim$x, fit$at, bandwidth = 0.05), 0.03)
})

test_that("an unrepresentative first chunk is reported", {
  sim <- brownian(2000)
  sorted <- sim$table[order(sim$x), ]
  expect_warning(stream(chunks_of(sorted, 200), at = NULL), "unrepresentative")
  expect_warning(stream(chunks_of(sorted, 1500), bandwidth = "rule"), "unrepresentative")
  expect_no_warning(stream(chunks_of(sorted, 200)))
  expect_warning(stream(chunks_of(sim$table[1:50, ], 1), at = NULL), "only 1 usable row")

  table <- transform(sim$table, g = rep(c("a", "b"), each = 1000))
  grouped <- function(at) {
    condmedian_stream(chunks_of(table, 500), 2:9, c("x", "g"), at, bandwidth = 0.3)
  }
  expect_warning(grouped(0), "other values of g")
  expect_close(coef(grouped(data.frame(x = 0, g = "b"))),
               curves(sim$y[1001:2000, ], sim$x[1001:2000], 0, bandwidth = 0.3), 0.03)
})

test_that("bad sources and settings are refused", {
  table <- brownian(100)$table
  expect_refusal(stream("file.csv"), "`source` must be")
  expect_refusal(stream(function() 1), "must return a data frame or NULL")
  expect_refusal(stream(function() NULL), "no rows")
  expect_refusal(stream(table[0, ]), "no rows")
  expect_refusal(stream(table[1:5]), "`y` asks for columns")
  expect_refusal(stream(table, method = "static"), "recursive")
  expect_refusal(stream(table, weights = 1:2), "one column")
  expect_refusal(condmedian_stream(table, TRUE, 1), "names or positions")
  expect_refusal(condmedian_stream(table, 2, 1, control = list(passes = 2)), "`passes`")
  parts <- list(table, table[-3])
  changing <- function() {
    on.exit(parts <<- parts[-1])
    parts[[1]]
  }
  expect_refusal(stream(changing), "chunk 2, which starts at row 101")
})

test_that("a progress bar counts the rows", {
  withr::local_options(cli.progress_show_after = 0, cli.dynamic = FALSE,
                       cli.progress_clear = FALSE)
  table <- brownian(300)$table
  shown <- capture_messages(stream(chunks_of(table, 150)))
  expect_match(shown, "300 rows", all = FALSE)
  expect_silent(stream(chunks_of(table, 100), progress = FALSE))
  expect_equal(bar_of(0.25), "[=====               ] 25%")
})
