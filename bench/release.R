# Today's package beside release 0.2.0, which is built from this repository's history. Each runs in
# a process of its own, and the two take turns.
source(file.path("bench", "common.R"))

library <- file.path("_build", "release", "library")
if (!dir.exists(file.path(library, "condmedian"))) {
  dir.create(library, recursive = TRUE, showWarnings = FALSE)
  archive <- file.path(dirname(library), "condmedian.tar.gz")
  stopifnot(system2("git", c("archive --prefix=condmedian/ -o", archive, "4071793")) == 0)
  utils::install.packages(archive, library, repos = NULL, quiet = TRUE)
}

# Leaves the `work` in the process that runs it.
prepare <- function() {
  source(file.path("bench", "common.R"))
  set.seed(1)
  sim <- simulate_brownian(5422, 1440)
  y <- sim$y
  x <- sim$x
  small <- simulate_brownian(1000, 48)$y
  long <- simulate_brownian(1e6, 24)$y
  four <- stats::quantile(x, c(0.25, 0.5, 0.75, 0.9), names = FALSE)
  hundred <- stats::quantile(x, stats::ppoints(100), names = FALSE)
  # A fit that is new to its process, so that nothing is remembered of it.
  analyse <- function() {
    fit <- condmedian(y, x + stats::runif(1, 0, 1e-6))
    seconds(function() {
      summary(fit)
      confint(fit)
      predict(fit, fit$at, interval = "prediction")
      outliers(fit)
    })
  }
  timed <- function(work) function() seconds(work, repeats(work))
  work <- list(
    "Averaged median" = timed(function() geometric_median(y, method = "averaged")),
    "Static, 4 targets" = timed(function() condmedian(y, x, four, "static", 0.1)),
    "Averaged, 100 targets" = timed(function() condmedian(y, x, hundred, bandwidth = 0.1)),
    "The default call" = timed(function() condmedian(y, x)),
    "Averaged median, 1000 x 48" = timed(function() geometric_median(small, method = "averaged")),
    "Static median, 1e6 x 24" = timed(function() geometric_median(long)),
    "summary(), confint(), a prediction band and outliers()" = analyse
  )
  assign("work", work, globalenv())
  names(work)
}

sessions <- lapply(list(c(library, .libPaths()), .libPaths()), function(libraries) {
  callr::r_session$new(callr::r_session_options(libpath = libraries))
})
names <- lapply(sessions, function(session) session$run(prepare))[[1]]
# Each turn gives a ratio, since the machine's own speed drifts between turns.
taken <- vapply(names, function(name) {
  turns <- replicate(21, vapply(sessions, function(session) {
    session$run(function(name) get("work")[[name]](), list(name))
  }, 0))
  c(stats::median(turns[1, ] / turns[2, ]), stats::median(turns[2, ]))
}, numeric(2))
report(data.frame(work = names, faster = taken[1, ], ms = 1000 * taken[2, ]), "release")
