# Database queries as sources.
skip_if_not_installed("RSQLite")

test_that("a database query streams", {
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
test_that("the first chunk settles what text is, for all the others", {
  fit <- function(text) {
    table <- data.frame(a = seq_along(text), text)
    condmedian_stream(chunks_of(table, 2), "a", "text", bandwidth = 100)
  }
  expect_message(dated <- fit(c("", "", "13/01/2024", "", "02/01/2024", " ")), "Dropped 4 of 6")
  expect_equal(dated$tally$ranges, cbind(as.double(as.Date(c("2024-01-02", "2024-01-13")))))
  expect_equal(nobs(suppressWarnings(fit(c("a", "7", "7", "7", "2024-01-01")))), 5)
  expect_equal(levels(fit(c("007", "012"))$at), c("007", "012"))
  expect_refusal(fit(c("2024-01-01", "2024-01-02", "soon")), "chunk 2")
  for (text in list(c("2024-01-01", "2024-02-30"), c("02/01/2024", "03/01/2024"))) {
    expect_warning(grouped <- fit(text), "looks like dates")
    expect_equal(levels(grouped$at), text)
  }
})

test_that("a driver need not have dbIsValid()", {
  con <- DBI::dbConnect(RSQLite::SQLite())
  withr::defer(DBI::dbDisconnect(con))
  result <- DBI::dbSendQuery(con, "SELECT 7 AS a")
  replaced <- list(dbIsValid = function(...) stop("no method"), dbSendQuery = function(...) result)
  for (name in names(replaced)) local_replaced("DBI", name, replaced[[name]])
  source <- dbi_chunks(con, "SELECT 7 AS a")
  expect_equal(list(source(), source()), list(data.frame(a = 7), NULL))
})

test_that("a code is one group however a chunk stores it", {
  chunks <- list(data.frame(a = 1, CODE = 100000L), data.frame(a = 2:3, CODE = 1e5))
  source <- function() {
    on.exit(chunks <<- chunks[-1])
    if (length(chunks) > 0) chunks[[1]]
  }
  fit <- suppressWarnings(condmedian_stream(source, "a", "code", data.frame(code = factor(1e5))))
  expect_equal(c(fit$n_effective, predict(fit, data.frame(CODE = "100000"))), c(3, 2))
  expect_refusal(condmedian_stream(data.frame(a = 1, day = "01Jan2024"), 1, 2, Sys.Date()),
                 "not read as dates")
})
