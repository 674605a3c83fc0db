# The accuracy of a spline that is fitted in passes, from a file and from shards.
source(file.path("bench", "common.R"))
n <- 1e5

# Each changes the `noise` or the rows of draw_effects().
kinds <- list(
  "Brownian" = identity,
  "Sorted rows" = function(sim) lapply(sim, function(part) part[order(sim$x$V1), ]),
  "Rare levels" = function(sim) {
    level <- pmin(stats::rgeom(n, 0.15) + 1, 50)
    sim$x$level <- factor(level)
    sim$truth <- sim$truth + (stats::rnorm(50) * rep(c(1, 4), each = 25))[level]
    sim
  },
  "Collinear curves" = function(sim) replace(sim, "noise", list(stats::rnorm(n) + sim$noise / 50)),
  "20% gross outliers" = function(sim) {
    replace(sim, "noise", list(sim$noise * ifelse(stats::runif(n) < 0.2, 100, 1)))
  }
)

# As a table of few rows is fitted.
in_rounds <- function(code) {
  is_large <- asNamespace("condmedian")$is_large
  utils::assignInNamespace("is_large", function(input) FALSE, "condmedian")
  on.exit(utils::assignInNamespace("is_large", is_large, "condmedian"))
  code
}

errors <- function(change) {
  sim <- change(draw_effects(n, 24))
  rows <- data.frame(sim$x, y = sim$truth + sim$noise)
  fit_to <- function(rows) {
    condmedian(rows[-seq_along(sim$x)], rows[names(sim$x)], smoother = "spline")
  }
  path <- tempfile(fileext = ".csv")
  on.exit(unlink(path))
  data.table::fwrite(rows, path)
  # Every level is in the pilot, as the help page advises.
  pilot <- fit_to(rbind(sample_rows(rows), rows[!duplicated(rows[["level"]]), ]))
  fits <- list(in_rounds(fit_to(rows)), fit_to(rows), pilot,
               condmedian_stream(csv_chunks(path, 1e4), pilot = pilot),
               condmedian_shards(split(rows, rep(1:20, each = n / 20)), identity, pilot = pilot))
  vapply(fits, function(fit) mean((predict(fit, rows) - sim$truth)^2), 0)
}

reps <- 6
found <- vapply(kinds, function(kind) replicated(reps, function() errors(kind)), numeric(5))
report(data.frame(rows = names(kinds), passes = found[2, ] / found[1, ],
                  pilot = found[3, ] / found[2, ], file = found[4, ] / found[2, ],
                  shards = found[5, ] / found[2, ], reps = reps), "passes")
