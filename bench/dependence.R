# Coverage of nominal 95% intervals, and the error of cross-validation, with dependent rows. The
# dependence is declared, and everything else is at its default. An argument picks models by name.
source(file.path("bench", "common.R"))
source(file.path("tests", "testthat", "helper-dependence.R"))
reps <- as.integer(Sys.getenv("REPS", "160"))
picked <- grep(c(commandArgs(trailingOnly = TRUE), "")[1], names(dependent_models), value = TRUE)
bandwidths <- 0.04 * 1.3^(0:11)

# Where there is no interval, it counts in `refused` and not in the coverage.
coverage <- function(fit, truth) {
  inside <- function(band) {
    limits <- suppressWarnings(confint(fit, band = band))
    limits$lwr <= truth & truth <= limits$upr
  }
  pointwise <- rowMeans(inside("pointwise"))
  c(given = mean(!is.na(pointwise)), pointwise = sum(pointwise, na.rm = TRUE) / length(pointwise),
    simultaneous = sum(apply(inside("simultaneous"), 1, all), na.rm = TRUE) / length(pointwise))
}
percent <- function(shares) {
  data.frame(pointwise = 100 * shares[["pointwise"]] / shares[["given"]],
             simultaneous = 100 * shares[["simultaneous"]] / shares[["given"]],
             refused = 100 - 100 * shares[["given"]])
}

in_memory <- do.call(rbind, lapply(picked, function(name) {
  means <- replicated(reps, function() {
    sim <- dependent_models[[name]]()
    error <- function(fit) mean((coef(fit) - dependent_median(fit$at))^2)
    fit <- condmedian(sim$y, sim$x, cluster = sim$cluster, time = sim$time)
    fixed <- vapply(bandwidths, function(h) {
      error(condmedian(sim$y, sim$x, fit$at, bandwidth = h))
    }, 0)
    undeclared <- condmedian(sim$y, sim$x, bandwidth = 1)
    c(coverage(fit, dependent_median(fit$at)), error = error(fit),
      noticed = !is.null(summary(undeclared)$alike), fixed = fixed)
  })
  data.frame(model = name, percent(means), noticed = 100 * means[["noticed"]],
             error_over_best = means[["error"]] / min(means[startsWith(names(means), "fixed")]),
             reps)
}))
report(in_memory, "dependence")

# Without the data, at a bandwidth that undersmooths. Rows come cluster by cluster.
without_data <- list(
  "stream of 4 chunks" = function(table, ...) {
    chunks <- split(table, ceiling(seq_len(nrow(table)) / nrow(table) * 4))
    condmedian_stream(function() {
      on.exit(chunks <<- chunks[-1])
      if (length(chunks) > 0) chunks[[1]]
    }, ...)
  },
  "10 shards of whole clusters" = function(table, ...) {
    condmedian_shards(split(table, table$cluster %% 10), identity, ...)
  },
  "4 shards that split clusters" = function(table, ...) {
    condmedian_shards(split(table, seq_len(nrow(table)) %% 4), identity, ...)
  }
)
cases <- expand.grid(fit = names(without_data), stringsAsFactors = FALSE,
                     model = grep("^[0-9]+ homes", picked, value = TRUE))
if (nrow(cases) > 0) {
  report(do.call(rbind, Map(function(fit, model) {
    data.frame(model, fit, percent(replicated(reps / 2, function() {
      sim <- dependent_models[[model]]()
      at <- c(-0.6, 0.4)
      table <- data.frame(x = sim$x, cluster = sim$cluster, sim$y)
      coverage(without_data[[fit]](table, 3:26, "x", at, bandwidth = 0.1, cluster = "cluster",
                                   control = condmedian_control(se = TRUE)), dependent_median(at))
    })), reps = reps / 2)
  }, cases$fit, cases$model)), "dependence-streams")
}

# How often independent rows are taken for dependent ones.
cases <- expand.grid(n = c(50, 500, 5000), x = c("as drawn", "sorted", "tied and sorted"),
                     stringsAsFactors = FALSE)
cases$noticed <- 100 * mapply(function(n, kind) {
  replicated(reps, function() {
    x <- stats::runif(n, -1.5, 1.5)
    x <- switch(kind, "as drawn" = x, "sorted" = sort(x), sort(round(x, 1)))
    y <- dependent_median(x) + sample(c(0.01, 0.2, 1), 1) * brownian_noise(n)
    !is.null(summary(condmedian(y, x, bandwidth = 1))$alike)
  })
}, cases$n, cases$x)
report(cbind(cases, reps), "false-alarms")
