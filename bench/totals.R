# The bias, coverage and power of compare_totals(), on skewed days that depend on each other.
source(file.path("bench", "common.R"))
reps <- 400

# Two years. A day's level is log-normal, with this autoregression; homes may share some of it.
draw_years <- function(memory, sd, homes, shared) {
  wander <- function(memory) {
    c(stats::filter(stats::rnorm(730, 0, sqrt(1 - memory^2)), memory, "recursive",
                    init = stats::rnorm(1)))
  }
  days <- data.frame(day = 1:730, home = factor(rep(seq_len(homes), each = 730)))
  days$temperature <- (12 - 10 * cospi(2 * 1:730 / 365) + 2 * wander(0.7))[days$day]
  level <- sqrt(1 - shared) * c(replicate(homes, wander(memory))) + sqrt(shared) * wander(memory)
  days$y <- outer(exp(sd * level) * (1 + abs(days$temperature - 14) / 10),
                  0.5 + exp(-((0:23 - 12) / 4)^2)) * exp(stats::rnorm(24 * nrow(days), 0, 0.5))
  days
}

cases <- data.frame(memory = c(0, 0.5, 0.5, 0.7, 0.9, 0.7),
                    sd = c(0.25, 0.1, 0.25, 0.25, 0.25, 0.25), homes = c(1, 1, 1, 1, 1, 4),
                    shared = c(0, 0, 0, 0, 0, 0.5))
measure <- function(case) {
  days <- do.call(draw_years, case)
  fit <- condmedian(y ~ temperature, days[days$day <= 365, ], time = "day", smoother = "spline",
                    cluster = if (case$homes > 1) "home")
  new <- days[days$day > 365, ]
  year <- compare_totals(fit, new)
  months <- compare_totals(fit, new, ceiling((new$day - 365) / 365 * 12))
  c(medians = sum(predict(fit, new)) / year$observed - 1, bias = year$expected / year$observed - 1,
    half = year$upr / year$expected - 1, year = year$p.value > 0.05,
    months = mean(months$p.value > 0.05), found = 0.95 * year$observed < year$lwr)
}
found <- t(vapply(seq_len(nrow(cases)), function(k) {
  100 * replicated(reps, function() suppressWarnings(measure(cases[k, ])))
}, numeric(6)))
report(cbind(cases, round(found, 1), reps), "totals")
