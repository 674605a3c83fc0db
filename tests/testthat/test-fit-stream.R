# Streams, checkpoints and queries.

stream <- function(source, ..., at = c(-0.2, 0.4), bandwidth = 0.2) {
  condmedian_stream(source, 2:9, "x", at, bandwidth = bandwidth, ...,
                    control = one_pass())
}

in_memory <- function(sim, ...) {
  coef(condmedian(sim$y, sim$x, c(-0.2, 0.4), bandwidth = 0.2,
                  control = one_pass(), ...))
}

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

test_that("a checkpoint resumes after a failure, and counts no row twice", {
  sim <- brownian(600)
  path <- withr::local_tempfile()
  fit <- function(source) condmedian_stream(source, 2:9, 1, checkpoint = path)
  source <- chunks_of(sim$table, 100)
  calls <- 0
  expect_error(fit(function() if ((calls <<- calls + 1) > 3) stop("lost") else source()))
  expected <- condmedian_stream(chunks_of(sim$table, 100), 2:9, 1)
  for (again in 1:2) {
    resumed <- fit(chunks_of(sim$table, 100))
    expect_identical(coef(resumed), coef(expected))
    expect_equal(nobs(resumed), 600)
  }
})

test_that("a run that is killed resumes to the same result", {
  skip_without_processes()
  skip_if_not_installed("data.table")
  sim <- brownian(3000)
  file <- withr::local_tempfile()
  path <- withr::local_tempfile()
  write.csv(sim$table, file, row.names = FALSE)
  run <- function(file, path) {
    condmedian::condmedian_stream(condmedian::csv_chunks(file, 10), 2:9, 1, 0,
                                  bandwidth = 0.3, checkpoint = path)
  }
  # Slowed down, so that it cannot finish before it is killed.
  process <- callr::r_bg(function(run, ...) {
    trace("add_chunk", quote(Sys.sleep(0.2)), where = asNamespace("condmedian"), print = FALSE)
    run(...)
  }, list(run, file, path))
  while (!file.exists(path) && process$is_alive()) Sys.sleep(0.005)
  process$kill()
  expect_lt(readRDS(path)$rows, 3000)
  expect_identical(coef(run(file, path)), coef(run(file, NULL)))
  expect_equal(readRDS(path)$rows, 3000)

  write.csv(sim$table[-3000, ], file, row.names = FALSE)
  expect_refusal(run(file, path), "another file")
})

test_that("a checkpoint of other settings or data is refused and kept", {
  table <- brownian(300)$table
  path <- withr::local_tempfile()
  stream(chunks_of(table, 100), checkpoint = path)
  before <- tools::md5sum(path)
  again <- function(table, ...) stream(chunks_of(table, 100), checkpoint = path, ...)
  expect_refusal(again(table, bandwidth = 0.21), "other settings")
  expect_refusal(again(replace(table, cbind(250, 3), 0)), "other data")
  expect_refusal(again(table[1:100, ]), "longer source")
  expect_identical(tools::md5sum(path), before)
  writeLines("precious", path)
  expect_refusal(again(table), "not a checkpoint")
  expect_identical(readLines(path), "precious")
  expect_refusal(stream(table, checkpoint = file.path(path, "no", "x")), "Can't write")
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

test_that("a database query streams", {
  skip_if_not_installed("RSQLite")
  sim <- brownian(500)
  con <- DBI::dbConnect(RSQLite::SQLite(), withr::local_tempfile())
  DBI::dbWriteTable(con, "curves", sim$table)
  for (rows in list(NULL, 100, 33)) {
    source <- dbi_chunks(con, "SELECT * FROM curves ORDER BY rowid", rows)
    expect_close(coef(stream(source)), in_memory(sim), 1e-12)
  }
  expect_output(print(source), "SELECT")
  by_text <- function(column) {
    condmedian_stream(dbi_chunks(con, paste("SELECT p1, p2,", column, "FROM curves")), 1:2, 3)
  }
  expect_s3_class(suppressMessages(by_text("date('2024-01-01', rowid || ' days')"))$at, "Date")
  expect_refusal(by_text("CAST(x AS TEXT)"), "numbers as text")
  expect_refusal(stream(dbi_chunks(con, "SELECT * FROM absent")), "refused `statement`")
  DBI::dbExecute(con, "UPDATE curves SET p3 = 'oops' WHERE rowid = 250")
  expect_refusal(stream(source), "mixed types")
  expect_no_warning(DBI::dbDisconnect(con))
  expect_refusal(stream(source), "disconnected")
  expect_refusal(dbi_chunks("file.db", "SELECT 1"), "`con`")
})
