# Plans of the future package, for the length of a test.

local_plan <- function(..., envir = parent.frame()) {
  before <- future::plan(...)
  withr::defer(future::plan(before), envir = envir)
}

local_workers <- function(envir = parent.frame()) {
  skip_without_processes()
  local_plan(future::multisession, workers = 2, envir = envir)
}
