# One progress bar for whatever is slow.

local_bars <- function(envir = parent.frame()) {
  withr::local_options(cli.progress_show_after = 0, cli.dynamic = FALSE, cli.progress_clear = FALSE,
                       .local_envir = envir)
}

test_that("a bar names the innermost task, and ends with the outermost", {
  local_bars()
  shown <- capture_messages(with_progress("Outer", {
    with_progress("Inner", tick(0.25))
    tick()
  }))
  expect_match(shown[1], "Inner [=====               ] 25%", fixed = TRUE)
  expect_match(shown[2], "Outer")
  expect_null(progress$bar)
  expect_silent(with_progress(NULL, with_progress("Hidden", tick())))
  expect_silent(tick())
})

test_that("an error leaves no bar behind, and quick work shows none", {
  expect_silent(with_progress("Quick", tick(0.5)))
  local_bars()
  expect_error(suppressMessages(with_progress("Failing", c(tick(), stop("lost")))), "lost")
  expect_equal(c(progress$bar, progress$task), NULL)
})

test_that("the core reports on long work", {
  local_bars()
  sim <- brownian(2000, 50)
  expect_match(capture_messages(condmedian(sim$y, sim$x)), "Cross-validating", all = FALSE)
  passes <- 10
  repeat {
    shown <- capture_messages(geometric_median(sim$y, method = "averaged", passes = passes))
    if (length(shown) > 0 || (passes <- 4 * passes) > 1e6) break
  }
  expect_match(shown, "Fitting", all = FALSE)
})
