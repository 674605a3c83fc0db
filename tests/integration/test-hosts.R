# Shards on three hosts over SSH, each with files that the others cannot read.
skip_without_servers()

hosts <- paste0("10.77.0.", 1:3)
ssh <- c("-F", file.path(servers, "ssh_config"))
paths <- file.path(servers, "data", paste0("shard", 1:6, ".rds"))
homes <- c(1, 2, 2, 3, 3, 3)

local_hosts <- function(envir = parent.frame()) {
  local_plan(future::cluster, workers = hosts, rshopts = ssh, homogeneous = TRUE, envir = envir)
}

# Returns the shards, and leaves each on its host's disk alone.
deal <- function(rows, homes) {
  parts <- split(brownian_table(rows), 1:6)
  for (host in hosts) run("ssh", ssh, host, "find", dirname(paths[1]), "-type f -delete")
  for (i in 1:6) {
    file <- withr::local_tempfile()
    saveRDS(parts[[i]], file, compress = FALSE)
    for (host in hosts[homes[[i]]]) run("scp", "-O", ssh, file, paste0(host, ":", paths[i]))
  }
  parts
}

on_hosts <- function(read = readRDS, ...) shards(paths, read, readable = file.exists, ...)

# As the wires to the hosts count them, both ways.
bytes_so_far <- function() {
  wires <- grep("wire", readLines("/proc/net/dev"), value = TRUE)
  sum(utils::read.table(text = sub(":", " ", wires))[c(2, 10)])
}

test_that("the hosts give the one-machine fit, and what travels does not grow with the rows", {
  local_hosts()
  travelled <- sapply(c(12000, 120000), function(rows) {
    parts <- deal(rows, homes)
    expect_false(any(file.exists(paths)))
    seen <- future::value(lapply(1:3, function(i) future::future(file.exists(paths))))
    expect_equal(seen, lapply(1:3, `==`, homes))
    on_hosts()
    marks <- bytes_so_far()
    averaged <- on_hosts()
    marks[2] <- bytes_so_far()
    static <- on_hosts(method = "static")
    marks[3] <- bytes_so_far()
    expect_equal(coef(static), in_memory(do.call(rbind, parts)), tolerance = 1e-6)
    alone <- lapply(unname(parts), function(part) condmedian(part[-1], part$x, at, bandwidth = 0.1))
    expect_equal(coef(averaged), coef(merge_fits(alone)), tolerance = 1e-10)
    expect_equal(nobs(averaged), rows)
    c(rows = rows, averaged = diff(marks)[1], static = diff(marks)[2])
  })
  cat("Bytes on the wires:\n")
  print(t(travelled))
  expect_lt(max(travelled["averaged", ]), 2e6)
  expect_lt(max(travelled[-1, 2] / travelled[-1, 1]), 1.2)
})

test_that("the hosts sample their shards, and score them against a saved fit", {
  local_hosts()
  parts <- deal(6000, homes)
  all <- do.call(rbind, c(unname(parts), make.row.names = FALSE))
  some <- sample_rows(paths, 500, seed = 1, read = readRDS, readable = file.exists)
  expect_equal(some, all[row.names(some), ])
  saved <- withr::local_tempfile()
  saveRDS(condmedian(some[-1], some["x"], smoother = "spline"), saved)
  found <- suppressWarnings(outliers(readRDS(saved), paths, read = readRDS, readable = file.exists))
  expect_equal(found[-1], suppressWarnings(outliers(readRDS(saved), all)))
})

test_that("the hosts fit a spline of all their rows from a pilot", {
  local_hosts()
  all <- do.call(rbind, deal(60000, homes))
  some <- sample_rows(paths, 3000, seed = 2, read = readRDS, readable = file.exists)
  pilot <- condmedian(some[-1], some["x"], at, smoother = "spline")
  fit <- suppressWarnings(condmedian_shards(paths, readRDS, readable = file.exists, pilot = pilot))
  expect_equal(nobs(fit), 60000)
  exact <- coef(condmedian(all[-1], all["x"], at, smoother = "spline"))
  expect_lt(sum((coef(fit) - exact)^2), sum((coef(pilot) - exact)^2) / 20)
})

# Reads a shard in two chunks. Between those of shard 2, `mishap` happens on host 2, once.
interrupted <- function(mishap) {
  marker <- file.path(servers, "data", "happened")
  function(path) {
    chunks <- split(readRDS(path), 1:2)
    function() {
      if (length(chunks) == 1 && grepl("shard2", path) && !file.exists(marker) &&
          any(grepl("10.77.0.2/", system("ip -brief address", intern = TRUE), fixed = TRUE))) {
        file.create(marker)
        mishap()
      }
      on.exit(chunks <<- chunks[-1])
      if (length(chunks) > 0) chunks[[1]]
    }
  }
}

test_that("a killed worker is started again, for the shards that only its host has", {
  local_hosts()
  deal(6000, homes)
  expected <- on_hosts(interrupted(function() NULL))
  deal(6000, homes)
  fit <- on_hosts(interrupted(function() tools::pskill(Sys.getpid(), tools::SIGKILL)))
  expect_identical(coef(fit), coef(expected))
  expect_equal(nobs(fit), 6000)
  expect_length(run("ssh", ssh, hosts[2], "ls", file.path(servers, "data", "happened")), 1)
})

test_that("a host that is cut off is done without, or named if it can't be", {
  withr::defer(run("ip", "-n host2 link set eth0 up"))
  cut_off <- interrupted(function() system("ip link set eth0 down"))
  local_hosts()
  parts <- deal(6000, rep(list(1:3), 6))
  fit <- shards(paths, cut_off, method = "static", timeout = 10)
  expect_match(run("ip", "-n host2 -brief link show eth0"), "DOWN")
  expect_equal(coef(fit), in_memory(do.call(rbind, parts)), tolerance = 1e-6)
  expect_equal(nobs(fit), 6000)

  run("ip", "-n host2 link set eth0 up")
  deal(6000, homes)
  future::plan(future::sequential)
  cluster <- parallelly::makeClusterPSOCK(hosts, rshopts = ssh, homogeneous = TRUE)
  future::plan(future::cluster, workers = cluster)
  expect_error(on_hosts(cut_off, timeout = 10), "shard 2 .* and shard 3 .* failed",
               class = "condmedian_error")
})
