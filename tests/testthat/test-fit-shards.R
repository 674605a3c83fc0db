# Shards on worker processes.

skip_if_not_installed("future")

# Each part of a table in a file of its own.
shard_files <- function(table, part) {
  vapply(split(table, part), function(rows) {
    path <- tempfile(fileext = ".rds")
    saveRDS(rows, path)
    path
  }, "", USE.NAMES = FALSE)
}

shards <- function(paths, read = readRDS, ..., bandwidth = 0.2) {
  condmedian_shards(paths, read, 2:9, "x", c(-0.2, 0.4), bandwidth = bandwidth, ...)
}

test_that("worker processes give the answers in memory", {
  local_workers()
  sim <- brownian(3000)
  paths <- shard_files(sim$table, cut(sim$x, c(-9, -1, 0, 0.3, 9)))
  static <- curves(sim$y, sim$x, c(-0.2, 0.4), "static", 0.2)
  expect_close(coef(shards(paths, method = "static")), static, 1e-6)
  read <- function(path) {
    stopifnot(Sys.getpid() != coordinator)
    readRDS(path)
  }
  coordinator <- Sys.getpid()
  fit <- shards(paths, read)
  expect_close(coef(fit), static, 0.02)
  expect_equal(nobs(fit), 3000)
})

test_that("an error in `read` is named, and is not retried", {
  local_workers()
  paths <- shard_files(brownian(300)$table, 1:3)
  names(paths) <- c("north", "south", "west")
  log <- withr::local_tempfile()
  failing <- function(path) {
    if (path != paths[2]) return(readRDS(path))
    cat("try\n", file = log, append = TRUE)
    stop("disk gone")
  }
  expect_refusal(shards(paths, failing), "because shard 2 \\(south\\) failed")
  expect_length(readLines(log), 1)
})

test_that("a shard whose worker dies or hangs is run again, three times at most", {
  skip_on_os("windows")
  paths <- shard_files(brownian(600)$table, 1:4)
  local_plan(future::sequential)
  expected <- shards(paths, method = "static")
  # Fails after the first of its chunks, the first so many times.
  run <- function(mishap, times, ...) {
    local_workers()
    log <- withr::local_tempfile(lines = character())
    read <- function(path) {
      rows <- readRDS(path)
      calls <- 0
      function() {
        calls <<- calls + 1
        if (calls == 2 && path == paths[2] && length(readLines(log)) < times) {
          cat("try\n", file = log, append = TRUE)
          mishap()
        }
        if (calls == 1) rows
      }
    }
    suppressWarnings(shards(paths, read, method = "static", ...))
  }
  die <- function() tools::pskill(Sys.getpid(), tools::SIGKILL)
  # A sound worker must answer in time, however slowly this machine starts one.
  patience <- max(8, system.time(once <- run(die, 1))[["elapsed"]])
  for (fit in list(once, run(die, 2), run(die, 1, readable = function(path) TRUE),
                   run(function() Sys.sleep(2.5 * patience), 1, timeout = patience))) {
    expect_identical(coef(fit), coef(expected))
    expect_equal(nobs(fit), 600)
  }
  expect_refusal(run(die, 3), "shard 2 .* failed")
})

test_that("shards that only some workers can read are each counted once", {
  local_workers()
  paths <- shard_files(brownian(600)$table, 1:5)
  ids <- unlist(future::value(lapply(1:2, function(i) future::future(Sys.getpid()))))
  holders <- list(ids[1], ids[2], ids, ids[2], ids[2])
  readable <- function(i) Sys.getpid() %in% holders[[i]]
  read <- function(i) if (readable(i)) readRDS(paths[i]) else stop("not here")
  expect_identical(coef(shards(1:5, read, readable = readable)), coef(shards(paths)))
  holders[[4]] <- 0
  expect_refusal(shards(1:5, read, readable = readable), "shard 4 failed")
  expect_refusal(shards(paths, readable = 1), "`readable`")
  expect_refusal(shards(paths, timeout = 0), "`timeout`")
})

test_that("a job that was left behind keeps no worker from a later fit", {
  skip_on_os("windows")
  local_workers()
  parts <- split(brownian(400)$table, 1:4)
  ids <- function() unlist(future::value(lapply(1:2, function(i) future::future(Sys.getpid()))))
  slow <- ids()[2]
  shards(1:2, readable = function(i) TRUE, function(i) {
    if (Sys.getpid() == slow) Sys.sleep(3)
    parts[[i]]
  })
  # One worker has the odd shards, and any other the even ones.
  first <- future::value(future::future(Sys.getpid()))
  has <- function(i) (Sys.getpid() == first) == (i %% 2 == 1)
  expect_equal(nobs(shards(1:4, function(i) parts[[i]], readable = has)), 400)
})

test_that("a cluster that can't be started again goes on with its other nodes", {
  skip_on_os("windows")
  skip_without_processes()
  skip_on_covr() # future then writes to every node whenever it counts them
  nodes <- parallel::makeCluster(2)
  withr::defer(for (i in 2:1) try(parallel::stopCluster(nodes[i]), silent = TRUE))
  doomed <- parallel::clusterCall(nodes, Sys.getpid)[[1]]
  local_plan(future::cluster, workers = nodes)
  parts <- split(brownian(400)$table, 1:4)
  fit <- suppressMessages(suppressWarnings(shards(parts, function(part) {
    if (Sys.getpid() == doomed) tools::pskill(doomed, tools::SIGKILL)
    part
  })))
  expect_equal(nobs(fit), 400)
})

test_that("a late job is stopped, where future can", {
  skip_if_not_installed("future", "1.49.0")
  skip_if_not(file.exists("/proc/self/stat"))
  local_workers()
  log <- withr::local_tempfile()
  expect_refusal(suppressWarnings(shards(1, timeout = 3, function(i) {
    cat(Sys.getpid(), "\n", file = log, append = TRUE)
    Sys.sleep(60)
  })), "shard 1 failed")
  status <- sprintf("/proc/%d/stat", scan(log, integer(), quiet = TRUE)[1])
  expect_true(!file.exists(status) || grepl("[)] Z", readLines(status)))
})

test_that("static rounds match in every kind of fit", {
  local_plan(future::sequential)
  sim <- brownian(600)
  part <- rep(1:3, c(10, 190, 400))
  massed <- replace(sim$y, row(sim$y) %% 5 < 2, 0.25)
  cases <- list(list(sim$y, degree = 1), list(massed, kernel = "biweight"),
                list(sim$y * 1e200, grid = (1:8)^2))
  for (case in cases) {
    paths <- shard_files(data.frame(x = sim$x, case[[1]]), part)
    in_chunks <- function(path) chunks_of(readRDS(path), 150)
    fit <- do.call(shards, c(list(paths, in_chunks, method = "static"), case[-1]))
    expected <- do.call(curves, c(case, list(x = sim$x, at = fit$at, bandwidth = 0.2,
                                             method = "static")))
    expect_equal(unname(coef(fit)), expected, tolerance = 1e-6)
  }
  values <- data.frame(x = 0, y = c(1, 2, 7, 20))
  fit <- condmedian_shards(split(values, 1:2), identity, "y", "x", 0, method = "static")
  expect_equal(c(coef(fit)), 4.5)
})

test_that("the default bandwidth is the rule of thumb for all the rows", {
  local_plan(future::sequential)
  sim <- brownian(3000)
  paths <- shard_files(sim$table, sim$x > 0.5)
  expect_equal(shards(paths, bandwidth = "rule")$bandwidth / bw.nrd0(sim$x), 1,
               tolerance = 0.02)
})

test_that("groups may each lie in a shard of their own", {
  local_plan(future::sequential)
  sim <- brownian(400)
  table <- transform(sim$table, g = rep(c("b", "a"), each = 200))
  at <- data.frame(x = 0, g = c("a", "b"))
  fit <- condmedian_shards(split(table, table$g), identity, 2:9, c("x", "g"), at,
                           bandwidth = 0.3, method = "static")
  expect_close(coef(fit), curves(sim$y, list(x = sim$x, g = factor(table$g)), at,
                                 "static", 0.3), 1e-6)
})

test_that("empty shards are reported, and bad requests refused", {
  local_plan(future::sequential)
  table <- brownian(200)$table
  expect_message(shards(list(table, table[0, ]), identity), "No usable row in shard 2")
  expect_refusal(shards(list(table[0, ]), identity, bandwidth = "rule"), "None of")
  expect_equal(nobs(shards(expression(1:50, 51:200), function(rows) table[eval(rows), ])), 200)
  expect_warning(shards(list(table), identity, degree = 1, control = one_pass(se = TRUE)),
                 "no standard errors")
  expect_refusal(shards(list(), identity), "`shards`")
  expect_refusal(shards(1:2, "readRDS"), "`read`")
  expect_refusal(shards(1:2, identity), "shard 1 and shard 2 failed")
  expect_refusal(shards(1, identity, bandwidth = "cv"), "`bandwidth`")
  expect_refusal(shards(1, identity, method = "robbins_monro"), "`method`")
  expect_refusal(condmedian_shards(1, identity, 2, 1), "`at`")
  shrinking <- function(shard) table <<- table[-1, ]
  expect_refusal(shards(1, shrinking, method = "static"), "other rows")
})

test_that("the user's globals reach the workers, whatever their names", {
  local_workers()
  table <- brownian(200)$table
  for (name in c("shard", "read", "task", "arguments", "work")) {
    assign(name, split(table, 1:2), globalenv())
    read <- eval(bquote(function(i) .(as.name(name))[[i]]), globalenv())
    expect_equal(nobs(shards(1:2, read)), 200)
    expect_equal(nobs(shards(list(list(make = read)), function(shard) shard$make(1))), 100)
    rm(list = name, envir = globalenv())
  }
})

test_that("`read` finds attached packages, under the sequential plan too", {
  local_plan(future::sequential)
  path <- withr::local_tempfile()
  write.csv(brownian(50)$table, path, row.names = FALSE)
  expect_equal(nobs(shards(path, eval(quote(function(path) read.csv(path)), globalenv()))), 50)
})

test_that("a seed repeats the workers' random numbers, under any plan", {
  read <- function(i) with(condmedian::simulate_brownian(100, 8), data.frame(x, y))
  run <- function(...) coef(shards(1:2, read, ...))
  starts <- condmedian_control(starts = 2)
  local_plan(future::sequential)
  alone <- withr::with_seed(1, list(run(control = starts), run(), run(method = "static")))
  expect_gt(max(abs(alone[[1]] - alone[[2]])), 0.05)
  local_workers()
  withr::local_seed(1)
  expect_equal(list(run(control = starts), run(), run(method = "static")), alone)
  parts <- split(brownian(200)$table, 1:2)
  before <- .Random.seed
  shards(parts, identity)
  expect_identical(.Random.seed, before)
})

test_that("workers get the options, one core's threads, and no connection", {
  local_workers()
  paths <- shard_files(brownian(200)$table, 1:2)
  workers <- new_workers(paths, readRDS, threads = 8)
  expect_equal(workers$round(function(source, threads) threads), list(1, 1))
  withr::with_options(list(condmedian.memory_limit = 1000), {
    expect_match(conditionMessage(expect_refusal(shards(paths), "failed")$parent), "limit is 1 kB")
  })
  con <- withr::local_connection(file(paths[1], "rb"))
  expect_refusal(shards(1, function(i) readRDS(con)), "`con`.*inside `read`")
  expect_refusal(shards(list(con), readRDS), "`shards`")
  opening <- function(path) {
    con <- gzfile(path, "rb")
    on.exit(close(con))
    readRDS(con)
  }
  expect_equal(nobs(shards(paths, opening)), 200)
})
