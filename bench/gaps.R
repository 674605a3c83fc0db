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

# Two arms of 150 have a level for each subject, who leaves for good after a reading above `cut`.
# The figures are for the higher arm's last visit, and for the difference there.
measure_dropout <- function(cut, smoother) {
  trial <- data.frame(arm = gl(2, 150))
  trial$y <- (trial$arm == 2) / 2 + stats::rnorm(300) + matrix(stats::rnorm(3000, sd = 0.5), 300)
  for (j in 4:10) trial$y[is.na(trial$y[, j - 1]) | trial$y[, j - 1] > cut, j] <- NA
  fit <- condmedian(y ~ arm, trial, smoother = smoother, na.action = na.pass)
  covers <- function(limits) utils::tail(c(limits$lwr < 0.5 & limits$upr > 0.5), 1)
  c(gone = mean(is.na(trial$y[trial$arm == 2, 10])), bias = coef(fit)[2, 10] - 0.5,
    curve = covers(confint(fit)),
    difference = covers(compare_curves(fit, "2", "1", band = "pointwise")))
}

cases <- expand.grid(smoother = c("kernel", "spline"), cut = c(2, 1.25, 0.5),
                     stringsAsFactors = FALSE)
report(do.call(rbind, Map(function(smoother, cut) {
  found <- as.list(replicated(4 * reps, function() measure_dropout(cut, smoother)))
  data.frame(gone = round(100 * found$gone), smoother, bias = round(found$bias, 2),
             curve = 100 * found$curve, difference = 100 * found$difference, reps = 4 * reps)
}, cases$smoother, cases$cut)), "dropouts")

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
