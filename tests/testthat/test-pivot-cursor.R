# Long sources, against the same table in memory.

homes <- local({
  stamp <- seq(as.POSIXct("2023-10-10 07:00", "Europe/Paris"), by = 3600, length.out = 24 * 30)
  day <- as.double(as.Date(format(stamp)))
  long <- data.frame(home = rep(c("007", "01", "1"), each = length(stamp)), stamp,
                     warmth = sin(day))
  transform(long, load = round(100 * warmth + 50 * sin(seq_along(home))), noise = seq_along(home))
})
as_days <- function(data, ...) pivot_curves(data, "load", "stamp", "home", "day", ...)
days <- suppressMessages(as_days(homes))
fit_days <- function(source, ...) {
  suppressMessages(condmedian_stream(source, "load", "warmth", c(-0.5, 0.5), bandwidth = 0.5,
                                     na.action = na.pass, control = one_pass(), ...))
}
expected <- coef(condmedian(load ~ warmth, days, at = c(-0.5, 0.5), bandwidth = 0.5,
                            na.action = na.pass, control = one_pass()))

test_that("curves may span chunks of any size, and each message comes once", {
  for (size in c(7, 24, 500, 1e4)) {
    source <- as_days(chunks_of(homes, size))
    parts <- list()
    said <- capture_messages(while (!is.null(part <- source())) parts <- c(parts, list(part)))
    expect_length(said, 1)
    expect_equal(do.call(rbind, lapply(parts, `[[`, "load")), days$load[, ], ignore_attr = TRUE)
    expect_equal(do.call(c, lapply(parts, `[[`, "start")), days$start)
  }
  expect_equal(coef(fit_days(as_days(chunks_of(homes, 100)))), expected)
})

test_that("files can be fitted, checkpointed and sharded", {
  for (package in c("data.table", "future")) skip_if_not_installed(package)
  written <- transform(homes, stamp = format(stamp), noise = c(1:2000, rep("?!", 160)))
  path <- withr::local_tempfile()
  write.csv(written, path, row.names = FALSE)
  from_file <- function(path) as_days(csv_chunks(path, 100), tz = "Europe/Paris")
  fit <- fit_days(from_file(path), cluster = "home")
  expect_equal(coef(fit), expected)
  expect_equal(tidy(fit)$grid[1:24], hours(0:23 + 0))

  checkpoint <- withr::local_tempfile()
  chunks <- chunks_of(homes[1:1000, ], 100)
  failing <- function() chunks() %||% stop("cut off")
  expect_error(fit_days(as_days(failing), checkpoint = checkpoint), "cut off")
  expect_gt(readRDS(checkpoint)$rows, 30)
  resume <- function(...) fit_days(as_days(chunks_of(homes, 100), ...), checkpoint = checkpoint)
  expect_refusal(resume(max_gap = 7200), "other options")
  expect_equal(coef(resume()), expected)

  for (method in c("averaged", "static")) {
    said <- capture_messages(sharded <- condmedian_shards(unique(homes$home), function(home) {
      as_days(chunks_of(homes[homes$home == home, ], 100))
    }, "load", "warmth", 0, bandwidth = 0.5, method = method, na.action = na.pass))
    expect_length(said, 1)
    expect_match(said, "clocks go back.*shard 1.*shard 2.*shard 3")
  }
  whole <- condmedian_shards(list(days), identity, "load", "warmth", 0, bandwidth = 0.5,
                             method = "static", na.action = na.pass)
  expect_equal(coef(sharded), coef(whole), tolerance = 1e-6)
})

test_that("so can queries", {
  skip_if_not_installed("RSQLite")
  con <- withr::local_db_connection(DBI::dbConnect(RSQLite::SQLite()))
  DBI::dbWriteTable(con, "long", transform(homes, stamp = format(stamp)))
  query <- dbi_chunks(con, "SELECT * FROM long", 100)
  expect_equal(coef(fit_days(as_days(query, tz = "Europe/Paris"))), expected)
})

test_that("a curve that comes back is an error, near or far", {
  for (size in c(50, 1e4)) {
    late <- homes[c(1:29, 31:900, 30, 901:2160), ]
    expect_refusal(fit_days(as_days(chunks_of(late, size))),
                   '"007 2023-10-11" comes back in row 900')
  }
  expect_refusal(fit_days(as_days(chunks_of(homes[order(homes$stamp), ], 200))), "sort it")
})

test_that("what the first curves could not show is not lost in silence", {
  mornings <- homes[format(homes$stamp, "%H") < "12" | homes$home == "1", ]
  expect_refusal(fit_days(as_days(chunks_of(mornings, 100))), "whole `grid`")
  expect_equal(nobs(fit_days(as_days(chunks_of(mornings, 100), grid = hours(0:23)))), 93)
  homes$warmth[2000] <- 9
  expect_refusal(fit_days(as_days(chunks_of(homes, 100))), "warmth.*changes within a curve")
})

test_that("a column whose type changes between chunks keeps its values", {
  ids_of <- function(...) {
    chunks <- lapply(list(...), function(ids) {
      list2DF(list(id = take_rows(ids, rep(seq_along(ids), each = 2)), t = rep(1:2, length(ids)),
                   v = seq_len(2 * length(ids))))
    })
    next_chunk <- function() {
      on.exit(chunks <<- chunks[-1])
      if (length(chunks) > 0) chunks[[1]]
    }
    source <- pivot_curves(next_chunk, "v", "t", "id")
    found <- NULL
    while (!is.null(chunk <- source())) found <- c(found, as.vector(unwrap_storage(chunk$id)))
    found
  }
  expect_equal(ids_of(-2:0, as_integer64(1:3), 4:6), -2:6)
  expect_equal(ids_of(c(0.5, 0.75), as_integer64(1:3)), c(0.5, 0.75, 1:3))
  expect_equal(ids_of(factor(c("b", "c")), c("d", "e")), c("b", "c", "d", "e"))
  expect_equal(unwrap_storage(widen_integers(c(NA, -7L))), c(NA, -7))
  hours <- as.POSIXct("2023-10-28 20:30", tz = "Europe/Paris") + 3600 * 0:11
  expect_equal(do.call(ids_of, as.list(hours)), as.double(hours))
})

test_that("a checkpoint of format 2 goes on where its curves have since been corrected", {
  path <- withr::local_tempfile()
  as_format_2 <- function(...) {
    saved <- readRDS(path)
    job <- with(saved$settings, list(at = at, bandwidth = smoother$bandwidth, columns = columns,
                                     settings = c(na_rule = na_rule, smoother["control"])))
    changes <- list(format_version = 2L, digest = 1, job = job, ...)
    saveRDS(utils::modifyList(saved, changes, keep.null = TRUE), path)
  }
  resume <- function(long = homes, ...) {
    fit_days(as_days(chunks_of(long, 100), ...), checkpoint = path)
  }
  resume()
  as_format_2()
  expect_warning(fit <- resume(), "other curves")
  expect_equal(coef(fit), expected)
  as_format_2(rows = 1)
  expect_refusal(resume(), "other data")

  unlink(path)
  written <- transform(homes, stamp = format(stamp, "%FT%T%z"), warmth = as.double(home == "1"))
  fit <- hushed(resume(written, tz = "UTC"))
  as_format_2(identity = list(pivot = list(tz = NULL)))
  expect_refusal(resume(written), 'tz = "UTC"')
  expect_equal(coef(hushed(resume(written, tz = "UTC"))), coef(fit))
})

test_that("a file's columns may be given by position, though only some are read", {
  skip_if_not_installed("data.table")
  long <- data.frame(unused = 0, stamp = sprintf("2024-01-%02d %02d:00", rep(1:9, each = 24), 0:23),
                     load = 1:216, warmth = rep(1:9, each = 24))
  path <- withr::local_tempfile()
  write.csv(long, path, row.names = FALSE)
  fit <- function(time, x = "warmth") {
    days <- pivot_curves(csv_chunks(path, 50), "load", time, period = "day")
    coef(condmedian_stream(days, "load", x, 5, bandwidth = 2))
  }
  expect_identical(fit(2), fit("stamp"))
  expect_refusal(fit("stamp", "heat"), 'no column "heat".*"warmth"')
})
