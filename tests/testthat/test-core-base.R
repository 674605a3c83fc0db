# Extreme magnitudes, memory, forks and interrupts.

test_that("y may lie near either end of the range of a double", {
  sim <- brownian(300)
  for (method in all_methods[1:2]) {
    fit <- function(y) condmedian(y, sim$x, c(0, 0.3), method, degree = 1)
    plain <- suppressMessages(fit(sim$y))
    for (size in c(1e-307, 1e-170, 1e170, 1e307)) {
      scaled <- suppressMessages(fit(sim$y * size))
      expect_close(coef(scaled) / size, coef(plain), 1e-6)
      expect_close(confint(scaled)$upr / size, confint(plain)$upr, 1e-4)
      expect_close(outlyingness(scaled), outlyingness(plain), 1e-5)
      expect_refusal(vcov(scaled, 0), "range of a double")
    }
  }
  expect_close(geometric_median(quadrilateral * 2^-1060) * 2^530 * 2^530,
               c(0.8, 0.8), 1e-4)
  expect_close(geometric_median((quadrilateral - 2) * 8e307) / 8e307,
               c(-1.2, -1.2), 1e-8)
})

test_that("windows may differ in magnitude by hundreds of powers of ten", {
  y <- rbind(quadrilateral * 1e-100, quadrilateral * 1e100)
  fit <- curves(y, rep(0:1, each = 4), 0:1, "static", 0.01)
  expect_close(fit / c(1e-100, 1e100), rep(0.8, 4), 1e-8)
  expect_error(geometric_median(rbind(quadrilateral * 1e-300, 1e300)),
               "`y` holds values too far apart")
})

test_that("only the ratios of weights matter", {
  sim <- brownian(300)
  w <- rep(1:3, 100)
  for (method in all_methods) {
    fit <- function(w) curves(sim$y, sim$x, method = method, weights = w)
    for (size in c(2^-1070, 1e-200, 1e-30, 1e30, 1e200, 5e307)) {
      expect_close(fit(w * size), fit(w), 1e-7)
    }
  }
  expect_refusal(
    condmedian(sim$y, sim$x, bandwidth = 1e-300, weights = w * 1e300,
               step = step_power(1, 1)),
    "`step` times `weights` over `bandwidth`"
  )
})

test_that("a vast bandwidth is a global fit, and a tiny one an exact match", {
  sim <- brownian(300)
  fit <- function(...) curves(sim$y, sim$x, sim$x[7], "static", ...)
  expect_close(fit(1e308), geometric_median(sim$y), 1e-7)
  expect_close(fit(1e308, degree = 1), fit(1e6, degree = 1), 1e-7)
  expect_identical(c(fit(5e-324)), unname(sim$y[7, ]))
})

test_that("x may be of any magnitude", {
  sim <- brownian(300)
  expected <- curves(sim$y, sim$x)
  for (size in c(1e-300, 1e300)) {
    expect_close(curves(sim$y, sim$x * size), expected, 1e-7)
  }
})

test_that("a constant covariate gives the overall median", {
  y <- brownian(100)$y
  expect_message(fit <- condmedian(y, rep(3, 100), method = "static"), "distinct")
  expect_equal(fit$at, 3)
  expect_close(coef(fit), geometric_median(y), 1e-7)
})

test_that("a target far outside the data gets a warning", {
  sim <- brownian(100)
  expect_warning(fit <- curves(sim$y, sim$x, 1e300, bandwidth = 0.1), "`at`")
  expect_true(all(is.na(fit)))
  expect_warning(curves(sim$y, sim$x, max(sim$x) + 0.5, bandwidth = 0.1),
                 "outside the data")
})

test_that("requests beyond the memory limit are refused", {
  sim <- brownian(50, 300)
  fit <- condmedian(sim$y, sim$x, 0, bandwidth = 1)
  expect_refusal(condmedian(sim$y, sim$x, seq_len(1e6)), "limit is 4 GB")
  expect_refusal(simulate_brownian(1e9), "condmedian.memory_limit")
  withr::local_options(condmedian.memory_limit = 1e6)
  expect_refusal(vcov(fit), "300 x 300 covariance")
  expect_refusal(predict(fit, 1:500), "`newdata`")
  expect_refusal(update(fit, control = condmedian_control(se = TRUE)), "`se = TRUE`")
  withr::local_options(condmedian.memory_limit = "lots")
  expect_refusal(vcov(fit), "positive number")
})

test_that("the refusal comes before any large allocation", {
  skip_without_processes()
  skip_if_not(Sys.info()[["sysname"]] == "Linux")
  skip_if(nzchar(Sys.getenv("ASAN_OPTIONS")), "AddressSanitizer reserves terabytes")
  script <- withr::local_tempfile(lines = c(
    "y <- matrix(as.double(1:2e6), 20)",
    "say <- function(e) cat(class(e)[1], '')",
    "fit <- condmedian::condmedian(y, 1:20, 10, bandwidth = 9)",
    "tryCatch(vcov(fit), error = say)",
    "tryCatch(update(fit, at = 1:1e4), error = say)",
    "options(condmedian.memory_limit = Inf)",
    "tryCatch(update(fit, control = list(se = TRUE)), error = say)"
  ))
  rscript <- shQuote(file.path(R.home("bin"), "Rscript"))
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = ":"), R_TESTS = "",
                      OPENBLAS_NUM_THREADS = 1)
  said <- system(paste("ulimit -v 1500000;", rscript, shQuote(script)), intern = TRUE)
  expect_equal(said, "condmedian_error condmedian_error std::bad_alloc ")
})

test_that("the package works as before once R has run out of memory within a call", {
  skip_without_processes()
  found <- callr::r(function() {
    package <- asNamespace("condmedian")
    y <- matrix(sin(1:8e6), 2e4)
    spline <- function() package$condmedian(y, cos(1:2e4), smoother = "spline")
    fit <- spline()
    fitted <- package$row_curves(fit)
    mem.maxVSize(gc()[2, 4] + 1)
    filler <- list()
    try(repeat filler[[length(filler) + 1]] <- numeric(1e6), silent = TRUE)
    filler[1:2] <- NULL
    said <- replicate(3, try(package$measure_directions(fit$input, fitted), silent = TRUE))
    mem.maxVSize(Inf)
    list(said = said, same = identical(coef(spline()), coef(fit)))
  })
  expect_match(found$said, "memory")
  expect_true(found$same)
})

test_that("fits work in forked processes after a threaded fit", {
  skip_on_os("windows")
  sim <- brownian(3000, 100)
  fit <- function(i) curves(sim$y, sim$x, bandwidth = 0.2)
  expected <- fit(0)
  expect_identical(parallel::mclapply(1:2, fit, mc.cores = 2), list(expected, expected))
})

test_that("an interrupt stops a fit that would never end, and spoils nothing", {
  skip_without_processes()
  skip_on_os("windows")
  skip_if(Sys.which("perl") == "")
  # A job in the background ignores SIGINT, and from 4.5 so does an R that it starts.
  starter <- withr::local_tempfile()
  writeLines(c(paste0("#!", Sys.which("perl")), '$SIG{INT} = "DEFAULT";',
               sprintf("exec '%s', @ARGV;", file.path(R.home("bin"), "R"))), starter)
  Sys.chmod(starter, "700")
  ready <- withr::local_tempfile()
  process <- callr::r_bg(function(ready) {
    sim <- condmedian::simulate_brownian(5000)
    fit <- function(passes) {
      condmedian::geometric_median(sim$y, method = "averaged", passes = passes)
    }
    before <- fit(1)
    stopped <- tryCatch(file.create(ready) && fit(2e9), interrupt = function(i) "yes")
    list(stopped, identical(fit(1), before))
  }, list(ready), arch = starter)
  withr::defer(process$kill())
  while (!file.exists(ready) && process$is_alive()) Sys.sleep(0.05)
  Sys.sleep(0.3)
  process$interrupt()
  process$wait(60000)
  expect_equal(process$get_result(), list("yes", TRUE))
})
