# Shared by the benchmarks. Run them from the package's root, through `make`.
library(condmedian)
options(width = 150, cli.progress_show_after = Inf)

# A virtual machine may hide all of its processor's name but the maker's numbers.
processor <- function() {
  lines <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo")
  field <- function(name) sub(".*: ", "", grep(paste0("^", name, "\\s*:"), lines, value = TRUE)[1])
  if (is.na(field("model name"))) {
    return(Sys.info()[["machine"]])
  }
  sprintf("%s (family %s, model %s)", field("model name"), field("cpu family"), field("model"))
}

# Prints a table, and saves it with its processor for vignettes/performance.Rmd to show.
report <- function(table, name) {
  numeric <- vapply(table, is.double, TRUE)
  table[numeric] <- lapply(table[numeric], signif, 3)
  print(table, row.names = FALSE)
  folder <- file.path("vignettes", "results")
  dir.create(folder, showWarnings = FALSE)
  utils::write.csv(cbind(table, processor = processor()), file.path(folder, paste0(name, ".csv")),
                   row.names = FALSE)
}

seconds <- function(work, times = 1) {
  runs <- seq_len(times) # first, since finding `times` may run the work
  start <- Sys.time()
  for (i in runs) work()
  as.double(Sys.time() - start, units = "secs") / times
}

# How often to repeat some work to fill a tenth of a second.
repeats <- function(work) ceiling(0.1 / seconds(work))

# Median seconds of each function, run in turn so that they share the noise.
alternate <- function(work, rounds = 7) {
  times <- vapply(work, repeats, 0)
  taken <- replicate(rounds, {
    gc()
    mapply(seconds, work, times)
  })
  apply(taken, 1, stats::median)
}

# Mean distance of the rows of y from a curve, in plain R.
risk <- function(curve, y, weights = rep(1, nrow(y))) {
  squares <- 0
  for (j in seq_len(ncol(y))) squares <- squares + (y[, j] - curve[j])^2
  stats::weighted.mean(sqrt(squares), weights)
}

# Resident memory in bytes, now ("VmRSS") or at its peak ("VmHWM"). Linux only.
resident <- function(field) {
  line <- grep(field, readLines("/proc/self/status"), value = TRUE)
  1024 * as.double(gsub("[^0-9]", "", line))
}

# Runs `work(...)` in a new R process that has this file loaded.
in_new_process <- function(work, ...) {
  callr::r(function(work, ...) {
    source(file.path("bench", "common.R"))
    work(...)
  }, list(work, ...))
}

# The rise of the peak resident memory during `work(y, x, ...)`, over the size of y. A small call
# comes first, so that loading code is not counted.
extra_memory <- function(sim, work, ...) {
  path <- tempfile()
  on.exit(unlink(path))
  saveRDS(sim, path, compress = FALSE)
  in_new_process(function(path, measured, ...) {
    sim <- readRDS(path)
    measured(sim$y[1:500, 1:5], utils::head(sim$x, 500), ...)
    gc()
    writeLines("5", "/proc/self/clear_refs")
    before <- resident("VmRSS")
    measured(sim$y, sim$x, ...)
    (resident("VmHWM") - before) / (8 * length(sim$y))
  }, path, work, ...)
}

# Models on 100 points. Each has draw(n) and the true median(x). The curved and
# heavy-tailed ones are Brownian curves less their median, plus a new one.
times <- seq_len(100) / 100
# The sampled model's own median; brownian_median() is its limit in d.
slope <- times * (1 - times / 2 + 1 / 200) / (101 * 201 / 60000)
linear <- function(x) outer(x, slope)
curved <- function(x) {
  outer(sin(3 * x), slope) / 2 + outer(x^2, sin(2 * pi * times)) / 2
}
new_model <- function(median, spread = function(n) 1) {
  draw <- function(n) {
    sim <- simulate_brownian(n)
    sim$y <- median(sim$x) + spread(n) * (sim$y - linear(sim$x))
    sim
  }
  list(draw = draw, median = median)
}
models <- list(
  "paper" = new_model(linear),
  "curved" = new_model(curved),
  "heavy-tailed" = new_model(linear, function(n) sqrt(2 / stats::rchisq(n, 2)))
)

# The mean of `measure()` over seeded replications, on two processes.
replicated <- function(reps, measure) {
  results <- parallel::mclapply(seq_len(reps), function(rep) {
    set.seed(rep)
    options(condmedian.threads = 1)
    suppressMessages(measure())
  }, mc.cores = 2)
  for (result in results) if (inherits(result, "try-error")) stop(result)
  Reduce(`+`, results) / reps
}

# Days of meters that each have a level, a drift and a response to the temperature.
draw_fleet <- function(meters, count = 365) {
  days <- data.frame(meter = factor(rep(seq_len(meters), each = count)), day = 1:count)
  days$temperature <- 12 - 10 * cospi(2 * 1:count / 365) + stats::rnorm(count, 0, 2)
  level <- stats::rnorm(meters, 20, 3)[days$meter] +
    c(stats::filter(stats::rnorm(nrow(days), 0, 0.6), 0.8, "recursive"))
  response <- stats::rnorm(meters, 0.5, 0.3)[days$meter] * days$temperature
  days$y <- vapply(1:24, function(hour) {
    level + response * sinpi(hour / 25) + stats::rnorm(nrow(days))
  }, level)
  days
}

# The `cluster` and the `time` of so many rows, in at least ten series of at most 500.
meter_days <- function(n) {
  meters <- max(n %/% 500, 10)
  list(cluster = (seq_len(n) - 1) %% meters + 1, time = (seq_len(n) - 1) %/% meters + 1)
}

# Curves `y` about a `truth`, on which the first four of the covariates `x` act, with Brownian
# `noise`. If `declared`, each of their meter_days() has a level and a drift too.
draw_effects <- function(n, points, covariates = 4, declared = FALSE) {
  x <- as.data.frame(matrix(stats::runif(n * covariates), n))
  along <- seq_len(points) / points
  truth <- cbind(sin(4 * x$V1), x$V2 * x$V3, x$V4) %*% rbind(1, along, cospi(2 * along))
  noise <- matrix(stats::rnorm(n * points, 0, sqrt(1 / points)), n)
  for (j in seq_len(points)[-1]) noise[, j] <- noise[, j] + noise[, j - 1]
  if (!declared) {
    return(list(y = truth + noise, x = x, truth = truth, noise = noise))
  }
  days <- meter_days(n)
  drifts <- stats::filter(array(stats::rnorm(n, 0, 0.1), c(max(days$time), max(days$cluster))), 0.9,
                          "recursive")
  level <- stats::rnorm(max(days$cluster), 0, 0.3)[days$cluster]
  c(list(y = truth + noise + level + drifts[cbind(days$time, days$cluster)], x = x), days)
}
