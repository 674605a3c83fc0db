# Times condmedian beside its peers, through the public functions of each.
# TECATOR may name a CSV file of the Tecator spectra (columns ch001 to ch100).
source(file.path("bench", "common.R"))
source(file.path("bench", "read-once.R"))
set.seed(1)

# `ours` and `theirs` return curves, and `risk_of` gives their mean risk.
compare <- function(work, against, ours, theirs, risk_of = NULL) {
  with_threads <- function(threads) {
    function() {
      options(condmedian.threads = threads)
      ours()
    }
  }
  taken <- alternate(list(with_threads(1), with_threads(2), theirs))
  risks <- if (is.null(risk_of)) c(NA, NA) else c(risk_of(ours()), risk_of(theirs()))
  message(work, ": ", signif(taken[3] / taken[2], 3))
  data.frame(
    work, against, one_thread = taken[3] / taken[1],
    two_threads = taken[3] / taken[2], our_ms = 1000 * taken[2],
    their_ms = 1000 * taken[3], risk_above_theirs = round(risks[1] / risks[2] - 1, 6)
  )
}

peers <- list(
  "Gmedian::Weiszfeld" = function(y) Gmedian::Weiszfeld(y)$median,
  "Rfast::spat.med" = function(y) Rfast::spat.med(y)
)
for (name in paste0("l1median_", c("BFGS", "CG", "HoCr", "NLM", "NM", "VaZh"))) {
  peers[[paste0("pcaPP::", name)]] <- local({
    solve <- getExportedValue("pcaPP", name)
    function(y) solve(y)$par
  })
}

# Each peer gets one trial in a forked process, which is cut off once it is
# clearly slower than the best so far. Those that hold a points-by-points matrix
# are not tried on very wide data.
fastest_peer <- function(y) {
  tried <- names(peers)
  if (ncol(y) > 5000) tried <- grep("BFGS|NLM|NM|spat", tried, value = TRUE, invert = TRUE)
  taken <- numeric()
  for (name in tried) {
    job <- parallel::mcparallel({
      once <- seconds(function() peers[[name]](y))
      if (once < 0.05) seconds(function() peers[[name]](y), 10) else once
    })
    result <- parallel::mccollect(job, FALSE, timeout = 1 + 2 * min(taken, 30))
    if (is.null(result)) {
      tools::pskill(job$pid, tools::SIGKILL)
      suppressWarnings(parallel::mccollect(job))
    } else if (is.numeric(result[[1]])) {
      taken[name] <- result[[1]]
    }
  }
  names(which.min(taken))
}

against_fastest <- function(work, y) {
  name <- fastest_peer(y)
  compare(work, name, function() geometric_median(y),
          function() peers[[name]](y), function(curve) risk(curve, y))
}

invisible(lapply(c("Gmedian", "Rfast", "pcaPP"), loadNamespace))
sim <- simulate_brownian(5422, 1440)
y <- sim$y
x <- sim$x
at <- stats::quantile(x, c(0.25, 0.5, 0.75, 0.9), names = FALSE)
kernel <- lapply(at, function(target) stats::dnorm(x, target, 0.1))
local_risk <- function(curves) {
  mean(vapply(1:4, function(k) risk(curves[k, ], y, kernel[[k]]), 0))
}
averaged <- function(y) geometric_median(y, method = "averaged")
gmedian <- function() Gmedian::Gmedian(y, nstart = 1)
against_gmedian <- function(work, y) {
  compare(work, one_call, function() averaged(y), function() Gmedian::Gmedian(y, nstart = 1),
          function(curve) risk(curve, y))
}
weiszfeld <- function() {
  t(vapply(kernel, function(w) c(Gmedian::Weiszfeld(y, w)$median), y[1, ]))
}
at_four <- function(...) function() coef(condmedian(y, x, at, bandwidth = 0.1, ...))
hundred <- stats::quantile(x, stats::ppoints(100), names = FALSE)
one_call <- "Gmedian::Gmedian"
four_calls <- "4 Gmedian::Weiszfeld"

table <- rbind(
  against_gmedian("Averaged median", y),
  against_gmedian("Averaged, 1e6 x 24", simulate_brownian(1e6, 24)$y),
  against_gmedian("Averaged, 1000 x 48", simulate_brownian(1000, 48)$y),
  compare("Averaged median", "one read of y", function() averaged(y),
          function() read_once(y)),
  compare("Averaged, 4 targets", four_calls, at_four(), weiszfeld,
          local_risk),
  compare("Static, 4 targets", four_calls, at_four(method = "static"),
          weiszfeld, local_risk),
  compare("Averaged, 100 targets", one_call,
          function() condmedian(y, x, hundred, bandwidth = 0.1), gmedian),
  compare("Default call, with cross-validation", four_calls,
          function() condmedian(y, x), weiszfeld),
  against_fastest("Static median", y),
  against_fastest("Static, 1e6 x 10", simulate_brownian(1e6, 10)$y),
  against_fastest("Static, 200 x 50,000", simulate_brownian(200, 5e4)$y),
  against_fastest("Static, 500 x 100", simulate_brownian(500, 100)$y)
)
if (nzchar(Sys.getenv("TECATOR"))) {
  spectra <- utils::read.csv(Sys.getenv("TECATOR"))
  spectra <- as.matrix(spectra[startsWith(names(spectra), "ch")])
  table <- rbind(table, against_fastest("Static, Tecator spectra", spectra))
} else {
  message("TECATOR is not set, so the Tecator spectra are left out.")
}
report(table, "speed")
