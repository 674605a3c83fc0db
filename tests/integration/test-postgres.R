# A real PostgreSQL server, through RPostgres. It listens on a socket file only.
skip_without_servers()

home <- file.path(servers, "postgres")
postgres <- function(tool, ...) {
  path <- utils::tail(Sys.glob(file.path("/usr/lib/postgresql/*/bin", tool)), 1)
  withr::with_dir(home, run("runuser", "-u postgres --", path, "-D", file.path(home, "data"), ...))
}
start_server <- function() {
  postgres("pg_ctl", "-w -l log -o", shQuote(paste("-c listen_addresses= -k", home)), "start")
}
connect <- function() DBI::dbConnect(RPostgres::Postgres(), host = home, user = "postgres")

dir.create(home)
run("chown", "postgres", home)
postgres("initdb", "--no-sync -A trust")
start_server()

# Meters' numbers are too long for a double to tell apart.
con <- connect()
DBI::dbExecute(con, "
  CREATE TABLE days AS SELECT
    i, 9007199254740992 + i % 50 AS meter,
    timestamptz '2020-01-01 00:00+00' + i * interval '10 min' AS stamp,
    CASE WHEN i % 97 > 0 THEN round((i * 37 % 1000) / 7.0, 3) END AS a,
    5000000000 + i * 91 % 1000 AS b,
    CASE WHEN i % 89 > 0 THEN i * 53 % 1000 END AS c
  FROM generate_series(1::bigint, 200000) AS i")
DBI::dbDisconnect(con)
i <- 1:200000
days <- data.frame(meter = i %% 50, stamp = as.POSIXct("2020-01-01", "UTC") + 600 * i)
days$y <- cbind(a = ifelse(i %% 97 > 0, round((i * 37) %% 1000 / 7, 3), NA),
                b = 5e9 + (i * 91) %% 1000, c = ifelse(i %% 89 > 0, (i * 53) %% 1000, NA))
targets <- days$stamp[c(5e4, 15e4)]
control <- condmedian_control(order = "given", passes = 1, se = TRUE)

query <- function(con) dbi_chunks(con, "SELECT * FROM days ORDER BY i", 10000)
stream <- function(source, ...) {
  condmedian_stream(source, c("a", "b", "c"), "stamp", targets, bandwidth = 1e7, cluster = "meter",
                    na.action = na.pass, control = control, ...)
}
expected <- condmedian(y ~ stamp, days, at = targets, bandwidth = 1e7, cluster = meter,
                       na.action = na.pass, control = control)

test_that("bigint, numeric, timestamptz and NULL are read as their values", {
  fit <- stream(query(withr::local_db_connection(connect())))
  expect_lt(max(abs(coef(fit) - coef(expected))), 1e-3)
  expect_equal(nobs(fit), 200000)
  expect_gt(sum(fit$smoother$cluster_weights$group[1, ] > 0), 30)
})

test_that("a long table is cut into days by the clock", {
  con <- withr::local_db_connection(connect())
  long <- dbi_chunks(con, "SELECT stamp, b FROM days ORDER BY i", 30000)
  median_day <- function(data) {
    curves <- suppressMessages(pivot_curves(data, "b", "stamp", NULL, "day", tz = "Europe/Paris"))
    coef(suppressMessages(condmedian_stream(curves, "b", NULL, na.action = na.pass,
                                            control = condmedian_control(order = "given"))))
  }
  expect_equal(median_day(long), median_day(data.frame(stamp = days$stamp, b = days$y[, "b"])),
               tolerance = 1e-12)
})

test_that("a stream whose server stops is resumed to the same result", {
  checkpoint <- withr::local_tempfile()
  whole <- stream(query(withr::local_db_connection(connect())))
  # Stops the server as soon as a checkpoint is there.
  halt <- callr::r_bg(function(checkpoint, home) {
    while (!file.exists(checkpoint)) Sys.sleep(0.002)
    server <- readLines(file.path(home, "data", "postmaster.pid"), 1)
    tools::pskill(as.integer(server), tools::SIGQUIT)
  }, list(checkpoint, home))
  Sys.sleep(2)
  con <- connect()
  expect_error(suppressWarnings(stream(query(con), checkpoint = checkpoint)), "Can't fetch",
               class = "condmedian_error")
  expect_lt(readRDS(checkpoint)$rows, 200000)
  halt$wait()
  while (file.exists(file.path(home, "data", "postmaster.pid"))) Sys.sleep(0.1)
  start_server()
  resumed <- stream(query(withr::local_db_connection(connect())), checkpoint = checkpoint)
  expect_identical(coef(resumed), coef(whole))
  expect_identical(confint(resumed), confint(whole))
  expect_equal(nobs(resumed), 200000)
})
