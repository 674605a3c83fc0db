# Today's package beside release 0.3.0, which is built from this repository's history. Each runs in
# a process of its own, on two threads, and the two take turns.
source(file.path("bench", "common.R"))

library <- file.path("_build", "release", "0.3.0")
if (!dir.exists(file.path(library, "condmedian"))) {
  dir.create(library, recursive = TRUE, showWarnings = FALSE)
  archive <- file.path(dirname(library), "condmedian.tar.gz")
  stopifnot(system2("git", c("archive --prefix=condmedian/ -o", archive, "bbd8905")) == 0)
  utils::install.packages(archive, library, repos = NULL, quiet = TRUE)
}
source(file.path("bench", "real-sets.R"))
demand <- demand_set()

# Each case has the rows, the points and the covariates of its table, and what is timed.
cases <- list(
  "Spline of 1e6 x 24" = list(1e6, 24, 4, "fit"),
  "outliers() of that fit" = list(1e6, 24, 4, "outliers"),
  "Spline of 200,000 x 96" = list(2e5, 96, 4, "fit"),
  "20,000 x 96, twenty covariates" = list(2e4, 96, 20, "fit"),
  "5422 x 1440" = list(5422, 1440, 4, "fit"),
  "drop1() of that fit" = list(5422, 1440, 4, "drop1"),
  "drop1() on three years of demand" = list(NA, NA, NA, "drop1"),
  "One meter's year, fitted and scored" = list(365, 48, 4, "both"),
  "The kernel's default call, 5422 x 1440" = list(5422, 1440, 1, "kernel")
)

# Leaves the `work` of a case in the process that runs it.
prepare <- function(case, declared, demand) {
  source(file.path("bench", "common.R"))
  source(file.path("bench", "real-sets.R"))
  set.seed(1)
  sim <- if (is.na(case[[1]])) {
    list(y = demand$y, x = demand[covariates_of(demand)], time = if (declared) demand$day)
  } else if (case[[4]] == "kernel") {
    c(simulate_brownian(case[[1]], case[[2]]), if (declared) meter_days(case[[1]]))
  } else {
    draw_effects(case[[1]], case[[2]], case[[3]], declared)
  }
  if ("yday" %in% names(sim$x)) sim$x$yday <- cyclic(sim$x$yday, 365.25)
  fit <- function(smoother = "spline") {
    condmedian(sim$y, sim$x, cluster = sim$cluster, time = sim$time, smoother = smoother)
  }
  kept <- if (case[[4]] %in% c("outliers", "drop1")) suppressMessages(fit())
  run <- switch(case[[4]], fit = fit, outliers = function() outliers(kept),
                drop1 = function() drop1(kept), both = function() outliers(fit()),
                kernel = function() fit("kernel"))
  # Nothing may be remembered from the turn before.
  memo <- asNamespace("condmedian")$memo
  empty <- as.list(memo)
  work <- function() {
    rm(list = ls(memo), envir = memo)
    list2env(empty, memo)
    suppressMessages(run())
  }
  assign("work", work, globalenv())
  NULL
}

# Today's seconds, and how many times faster that is. Each turn gives a ratio, since the machine's
# own speed drifts between turns.
compare <- function(case, declared) {
  sessions <- lapply(list(c(library, .libPaths()), .libPaths()), function(libraries) {
    callr::r_session$new(callr::r_session_options(libpath = libraries))
  })
  on.exit(for (session in sessions) session$close())
  for (session in sessions) session$run(prepare, list(case, declared, demand))
  turn <- function(times) {
    vapply(sessions, function(session) {
      session$run(function(times) {
        gc()
        get("seconds")(get("work"), times)
      }, list(times))
    }, 0)
  }
  first <- turn(1)
  count <- min(floor(25 / sum(first)), 11)
  turns <- if (count > 1) replicate(count, turn(ceiling(0.3 / max(first)))) else cbind(first)
  c(seconds = stats::median(turns[2, ]), faster = stats::median(turns[1, ] / turns[2, ]))
}

# The seconds of a peer for a whole table. bam() is timed on two of the points, and lm.fit() on at
# most 100,000 rows, since their times grow in proportion.
peers <- function(case) {
  if (case[[4]] != "fit") {
    return(c(bam = NA, lm_fit = NA))
  }
  set.seed(1)
  sim <- draw_effects(case[[1]], case[[2]], case[[3]])
  formula <- stats::reformulate(c(sprintf("s(%s)", names(sim$x)), "ti(V2, V3)"), "value")
  bam <- vapply(round(case[[2]] * 1:2 / 3), function(point) {
    rows <- cbind(sim$x, value = sim$y[, point])
    seconds(function() mgcv::bam(formula, data = rows, discrete = TRUE, nthreads = 2))
  }, 0)
  some <- seq_len(min(case[[1]], 1e5))
  fit <- suppressMessages(condmedian(sim$y[some, ], sim$x[some, ], smoother = "spline"))
  basis <- fit$smoother$basis
  basis$terms <- rbind(basis$terms, fit$smoother$faded)
  features <- asNamespace("condmedian")$all_features(basis, fit$input$x)
  c(bam = mean(bam) * case[[2]],
    lm_fit = seconds(function() stats::lm.fit(features, fit$input$y)) * case[[1]] / length(some))
}

report(data.frame(
  work = names(cases), t(vapply(cases, compare, numeric(2), FALSE)),
  declared = t(vapply(cases, compare, numeric(2), TRUE)), t(vapply(cases, peers, numeric(2)))
), "release")
