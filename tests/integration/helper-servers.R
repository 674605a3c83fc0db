# The servers of tools/integration.sh.

servers <- Sys.getenv("SERVERS")

skip_without_servers <- function() testthat::skip_if(servers == "", "run by `make integration`")

run <- function(command, ...) {
  output <- suppressWarnings(system2(command, c(...), stdout = TRUE, stderr = TRUE))
  if (!is.null(attr(output, "status"))) stop(command, " failed: ", toString(output))
  output
}

local_plan <- function(..., envir = parent.frame()) {
  future::plan(...)
  withr::defer(future::plan(future::sequential), envir = envir)
}

brownian_table <- function(n, seed = 1) {
  sim <- withr::with_seed(seed, condmedian::simulate_brownian(n, 24))
  data.frame(x = sim$x, sim$y)
}

at <- c(-0.2, 0.4)

shards <- function(paths, read, ...) {
  condmedian::condmedian_shards(paths, read, 2:25, "x", at, bandwidth = 0.1, ...)
}

in_memory <- function(table) {
  coef(condmedian::condmedian(table[-1], table$x, at, "static", 0.1))
}
