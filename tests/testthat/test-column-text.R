# Text is read by the same rules wherever it enters.

test_that("a file, a long table and a source agree on what is missing", {
  skip_if_not_installed("data.table")
  long <- data.frame(time = 1:6, value = c("1", "n/a", "-9999.900390625", "ERR", "-9999.9", "6"))
  path <- withr::local_tempfile()
  write.csv(long, path, row.names = FALSE)
  codes <- c("ERR", -9999.9)
  expected <- c(1, NA, NA, NA, NA, 6)
  curve <- function(data) {
    table <- hushed(pivot_curves(data, "value", "time", grid = 1:6, max_gap = 0, na = codes))
    as.vector(hushed(if (is.function(table)) table() else table)$value)
  }
  expect_equal(csv_chunks(path, na = codes)()$value, expected)
  expect_equal(curve(long), expected)
  expect_equal(curve(csv_chunks(path, types = c(value = "number"))), expected)
})

test_that("a covariate, a time and a stamp agree on what is a date", {
  days <- as.Date("2024-01-01") + 0:29
  table <- data.frame(day = replace(format(days, " %d/%m/%Y"), 5, "N/A"), y = sin(1:30), id = 1)
  known <- as.double(days[-5])
  streamed <- hushed(condmedian_stream(table, "y", "day", bandwidth = 3))
  expect_equal(c(streamed$tally$ranges, nobs(streamed)), c(range(known), 29))
  expect_equal(hushed(condmedian(y ~ 1, table, time = day))$input$time, known)
  wide <- hushed(pivot_curves(table, "y", "day", "id"))
  expect_equal(as.double(attr(wide$y, "grid"))[!is.na(wide$y)], known)
})

test_that("a large code takes no count near it, but does take its own value in single precision", {
  expect_equal(is_coded(c(99999999, 99999998, 100000003, 1e8, NA), 99999999),
               c(TRUE, FALSE, FALSE, TRUE, FALSE))
  expect_equal(is_coded(c(9.96920997e36, 9.9692e36, Inf), c(9.96921e36, 1e300)),
               c(TRUE, FALSE, FALSE))
})
