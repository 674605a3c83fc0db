# Saving and resuming a stream.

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

test_that("a full disk leaves the last checkpoint whole", {
  skip_if_not(file.exists("/dev/full"))
  table <- brownian(300)$table
  path <- withr::local_tempfile()
  source <- chunks_of(table, 100)
  filling <- function() {
    if (file.exists(path)) file.symlink("/dev/full", paste0(path, ".partial"))
    source()
  }
  expect_refusal(stream(filling, checkpoint = path), "Can't write the `checkpoint`")
  expect_equal(readRDS(path)$rows, 100)
  expect_identical(coef(stream(chunks_of(table, 100), checkpoint = path)),
                   coef(stream(chunks_of(table, 100))))
})

test_that("the digest is the standard CRC-32", {
  expect_equal(cpp_checksum(charToRaw("56789"), cpp_checksum(charToRaw("1234"), 0)), 0xCBF43926)
})

test_that("a setting that a checkpoint lacks is taken to be at its default", {
  table <- brownian(300)$table
  path <- withr::local_tempfile()
  expected <- coef(stream(table, checkpoint = path))
  saved <- readRDS(path)
  saved$settings$smoother$shape <- NULL
  saved$settings$smoother$control$tol <- NULL
  saveRDS(saved, path)
  expect_identical(coef(stream(table, checkpoint = path)), expected)
  expect_refusal(stream(table, checkpoint = path, kernel = "tricube"), "other settings")
  saveRDS(replace(saved, "format_version", 99), path)
  expect_refusal(stream(table, checkpoint = path), "format version 99")
})

test_that("a column that is not used may hold anything", {
  table <- brownian(50)$table
  table$notes <- rep(list(y ~ x, sum), 25)
  expect_equal(nobs(stream(table, checkpoint = withr::local_tempfile())), 50)
})

test_that("the misreadings of format 1 are recognized", {
  fit <- function(y, x) condmedian(y, x, bandwidth = 1)
  expect_false(format_1_misread(fit(quadrilateral, Sys.Date() + 1:4)))
  expect_true(format_1_misread(fit(quadrilateral, as.Date("0021-01-01") + 1:4)))
  expect_true(format_1_misread(fit(unclass(as_integer64(quadrilateral)), 1:4)))
})

test_that("text that began as groups goes on as groups, though it could be read as dates", {
  skip_if_not_installed("data.table")
  table <- data.frame(a = 1:12, day = factor(c("13/01/2024", "14/01/2024")))
  file <- withr::local_tempfile()
  path <- withr::local_tempfile()
  write.csv(table, file, row.names = FALSE)
  fit <- function(source, ...) suppressWarnings(condmedian_stream(source, "a", "day", ...))
  add <- add_chunk
  local({
    local_replaced("condmedian", "guess_date_style", function(...) NULL)
    local_replaced("condmedian", "add_chunk", function(state, ...) {
      if (state$chunks == 1) stop("lost") else add(state, ...)
    })
    expect_error(fit(csv_chunks(file, 4), checkpoint = path), "lost")
  })
  expect_identical(coef(fit(csv_chunks(file, 4), checkpoint = path)),
                   coef(fit(chunks_of(table, 4))))
})

test_that("a checkpoint keeps its file mode, and its name is no pattern", {
  skip_on_os("windows")
  folder <- withr::local_tempdir()
  path <- file.path(folder, "run[1].rds")
  file.create(file.path(folder, "run1.rds.partial"))
  chunks <- chunks_of(brownian(300)$table, 100)
  stream(function() {
    chunk <- chunks()
    if (!is.null(chunk)) Sys.chmod(path, "600")
    chunk
  }, checkpoint = path)
  expect_equal(format(file.mode(path)), "600")
  expect_setequal(list.files(folder), c("run[1].rds", "run1.rds.partial"))
})
