# Mean squared errors on simulated curves, as ratios.
source(file.path("bench", "common.R"))
reps <- as.integer(Sys.getenv("REPS", "200"))
best_published <- 0.053 / 100

error <- function(fit, truth = brownian_median(0.39)) mean((coef(fit) - truth)^2)
ratio <- function(measure) {
  errors <- replicated(reps, measure)
  errors[1] / errors[2]
}
row <- function(case, against, ratio) data.frame(case, against, ratio)
fit_at <- function(sim, ..., bandwidth = 0.1 / sqrt(2)) {
  condmedian(sim$y, sim$x, at = 0.39, bandwidth = bandwidth, ...)
}
take <- function(sim, rows) list(y = sim$y[rows, ], x = sim$x[rows])

changes <- list(
  "as drawn" = identity,
  "sorted by x" = function(sim) take(sim, order(sim$x)),
  "20% outliers of size 1e6" = function(sim) {
    n <- length(sim$x)
    rows <- c(1, sample(2:n, n / 5 - 1))
    sim$y[rows, ] <- 1e6 * (1 + matrix(rnorm(length(rows) * 100), ncol = 100))
    sim
  }
)
step <- expand.grid(change = names(changes), n = c(500, 2000, 20000),
                    stringsAsFactors = FALSE)
step <- do.call(rbind, Map(function(change, n) {
  row(paste0("Averaged, n = ", n, ", ", change), "static", ratio(function() {
    sim <- changes[[change]](simulate_brownian(n))
    c(error(fit_at(sim)), error(fit_at(sim, method = "static")))
  }))
}, step$change, step$n))

sorted <- row("Averaged overall median, n = 20000, sorted by x", "static",
              ratio(function() {
                y <- changes[["sorted by x"]](simulate_brownian(20000))$y
                c(mean(geometric_median(y, method = "averaged")^2),
                  mean(geometric_median(y)^2))
              }))

chosen <- expand.grid(method = c("averaged", "static"), degree = 0:1,
                      stringsAsFactors = FALSE)
chosen <- do.call(rbind, Map(function(method, degree) {
  row(paste0("Cross-validated, ", method, ", degree ", degree),
      "best published cell", ratio(function() {
        c(error(fit_at(simulate_brownian(2000), bandwidth = "cv", method = method,
                       degree = degree)), best_published)
      }))
}, chosen$method, chosen$degree))

lines <- expand.grid(at = c(0.39, 1.2), model = c("paper", "curved"),
                      stringsAsFactors = FALSE)
lines <- do.call(rbind, Map(function(at, model) {
  row(paste0("Degree 1, ", model, " model, x = ", at), "degree 0",
      ratio(function() {
        sim <- models[[model]]$draw(2000)
        vapply(1:0, function(degree) {
          error(condmedian(sim$y, sim$x, at = at, degree = degree),
                models[[model]]$median(at))
        }, 0)
      }))
}, lines$at, lines$model))

shards <- expand.grid(change = names(changes)[1:2], degree = 0:1,
                      n = c(2000, 20000), stringsAsFactors = FALSE)
shards <- do.call(rbind, Map(function(change, degree, n) {
  row(paste0("8 unequal shards, n = ", n, ", degree ", degree, ", ", change),
      "one fit", ratio(function() {
        sim <- changes[[change]](simulate_brownian(n))
        shard <- rep(1:8, n * c(30, 20, 15, 6, 1, 4, 9, 15) / 100)
        fits <- lapply(split(seq_len(n), shard), function(rows) {
          suppressWarnings(fit_at(take(sim, rows), degree = degree))
        })
        c(error(merge_fits(fits)), error(fit_at(sim, degree = degree)))
      }))
}, shards$change, shards$degree, shards$n))

# Four curves in five lose a run of points: 15% of all the points.
with_gaps <- function(sim) {
  for (i in which(runif(length(sim$x)) < 0.8)) {
    sim$y[i, (sample(100, 1) + seq_len(19)) %% 100 + 1] <- NA
  }
  sim
}
fits <- list(
  static = function(sim) fit_at(sim, method = "static", na.action = na.pass),
  averaged = function(sim) fit_at(sim, na.action = na.pass),
  streamed = function(sim) {
    chunks <- split(data.frame(x = sim$x, sim$y), rep(1:10, each = 200))
    source <- function() {
      on.exit(chunks <<- chunks[-1])
      if (length(chunks) > 0) chunks[[1]]
    }
    condmedian_stream(source, 2:101, "x", at = 0.39, na.action = na.pass,
                      bandwidth = 0.1 / sqrt(2))
  }
)
gaps <- do.call(rbind, Map(function(fit, name) {
  row(paste("15% of points missing,", name), "whole curves", ratio(function() {
    sim <- simulate_brownian(2000)
    c(error(fit(with_gaps(sim))), error(fit(sim)))
  }))
}, fits, names(fits)))

table <- rbind(step, sorted, chosen, lines, shards, gaps)
table$reps <- reps
report(table, "accuracy")
