# Curves with gaps: the error and the coverage of fits, and the rest of a day on real series.
source(file.path("bench", "common.R"))
source(file.path("bench", "real-sets.R"))
reps <- 100
rows <- 400
points <- 16
at <- c(0.3, 0.5, 0.7)

median_of <- function(x) outer(x, seq_len(points) / points, function(x, t) sin(2 * x + 4 * t))
white <- function() matrix(stats::rnorm(rows * points), rows)
noises <- list(
  brownian = function() t(apply(white(), 1, cumsum)) / sqrt(points),
  white = white,
  level = function() stats::rnorm(rows) + white() / 5
)
patterns <- list(
  singly = function(y, share) stats::runif(length(y)) < share,
  "in runs" = function(y, share) (col(y) + sample(points, rows, TRUE)) %% points < share * points
)

# The squared error of the fit, of one with 5% of its rows shifted by 100, and of one that rescales
# distances; and the share of points that 95% intervals cover.
measure_fit <- function(noise, pattern, share, smoother) {
  x <- stats::runif(rows)
  y <- median_of(x) + noise()
  y[pattern(y, share)] <- NA
  fit_to <- function(y, ...) suppressWarnings(condmedian(y, x, at, na.action = na.pass, ...))
  error <- function(fit) mean((coef(fit) - median_of(at))^2)
  fit <- fit_to(y, smoother = smoother)
  limits <- suppressWarnings(confint(fit))
  shifts <- sample(c(-100, 100), rows, TRUE) * (seq_len(rows) <= rows / 20)
  c(error = error(fit), gross = error(fit_to(y + shifts, smoother = smoother)),
    rescaled = if (smoother == "kernel") error(fit_to(y, control = condmedian_control(passes = 3))),
    covered = mean(limits$lwr <= median_of(at) & median_of(at) <= limits$upr, na.rm = TRUE))
}

cases <- expand.grid(smoother = c("kernel", "spline"), pattern = names(patterns),
                     share = c(0.1, 0.5, 0.8), stringsAsFactors = FALSE)
span <- function(values, digits) paste(unique(round(range(values), digits)), collapse = " to ")
report(do.call(rbind, Map(function(smoother, pattern, share) {
  found <- as.data.frame(t(sapply(noises, function(noise) {
    replicated(reps, function() measure_fit(noise, patterns[[pattern]], share, smoother))
  })))
  times <- function(error) span(sqrt(error / found$error), 2)
  data.frame(missing = paste0(100 * share, "% ", pattern), smoother,
             covered = span(100 * found$covered, 1), gross = times(found$gross),
             rescaled = if (smoother == "kernel") times(found$rescaled) else NA, reps)
}, cases$smoother, cases$pattern, cases$share)), "gaps")

# Every fourth week is held out, and known for so many hours. Errors and widths are those of the
# last four hours, over those when nothing is known.
sets <- series_sets()
report(do.call(rbind, Map(function(set, name) {
  fit <- quiet_fit(set[week_of(set) != 0, ], smoother = "spline", time = "day")
  new <- set[week_of(set) == 0, ]
  truth <- new$y
  hour <- 24 * col(truth) / ncol(truth)
  found <- sapply(c(0, 9, 14, 20), function(known) {
    new$y[hour > known] <- NA
    rest <- suppressWarnings(complete_curves(fit, new, "prediction", 0.9))
    c(known = known, error = mean(abs(rest$fit - truth)[hour > 20]),
      width = mean((rest$upr - rest$lwr)[hour > 20]),
      held = 100 * mean((truth >= rest$lwr & truth <= rest$upr)[hour > known]))
  })
  found[2:3, ] <- found[2:3, ] / found[2:3, 1]
  data.frame(set = name, round(t(found[, -1]), 2))
}, sets, names(sets))), "rest-of-day")
