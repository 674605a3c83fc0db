# Coverage of prediction bands, and the outliers found beside fdaoutlier::msplot().
source(file.path("bench", "common.R"))
source(file.path("bench", "real-sets.R"))
source(file.path("tests", "testthat", "helper-spread.R"))
reps <- 20

band_of <- function(fit, x, band = "simultaneous", level = 0.9) {
  predict(fit, x, interval = "prediction", level = level, band = band)
}

cases <- expand.grid(model = names(spread_models), n = c(2000, 200), stringsAsFactors = FALSE)
report(cbind(cases, t(mapply(function(model, n) {
  found <- replicated(reps, function() {
    fit <- do.call(condmedian, draw_spread(n, model))
    new <- draw_spread(1000, model)
    band <- band_of(fit, new$x)
    held <- held_whole(new$y, band)
    fifths <- cut(new$x, seq(-1.5, 1.5, 0.6))
    constant <- 2 * stats::quantile(apply(abs(new$y - band$fit), 1, max), mean(held))
    c(mean(band$upr - band$lwr) / constant, 100 * mean(held), 100 * tapply(held, fifths, mean),
      100 * tapply(outliers(fit, new)$p.value <= 0.1, fifths, mean))
  })
  c(held = found[[2]], least = min(found[3:7]), most = max(found[3:7]), width = found[[1]],
    least_alarms = min(found[8:12]), most_alarms = max(found[8:12]))
}, cases$model, cases$n, USE.NAMES = FALSE))), "bands")

# For each of the `test` days: how much of it the bands hold, and whether it is flagged as it is and
# with each of some faults.
judge_days <- function(train, test) {
  fit_to <- function(train) quiet_fit(train, time = "day", smoother = "spline")
  fit <- fit_to(train)
  y <- test$y
  flagged <- function(y) outliers(fit, replace(test, "y", list(y)))$outlier
  at <- cbind(seq_len(nrow(y)), sample(ncol(y), nrow(y), TRUE))
  half <- function(fit) mean(do.call(`-`, band_of(fit, test, level = 0.5)[c("upr", "lwr")]))
  cbind(whole = held_whole(y, band_of(fit, test)),
        points = 1 - rowMeans(outside(y, band_of(fit, test, "pointwise"))),
        clean = flagged(y), tripled = flagged(3 * y),
        spiked = flagged(replace(y, at, y[at] + apply(y, 1, max))),
        late = flagged(y[, (seq_len(ncol(y)) - 1 - ncol(y) / 8) %% ncol(y) + 1]),
        frozen = flagged(y[, pmin(seq_len(ncol(y)), ncol(y) * 3 / 4)]),
        widening = half(fit_to(spoil(train))) / half(fit) - 1)
}

# Every fourth week is held out, in all four ways. `least` is the share of whole curves held in the
# worst quarter of the year, group, or fifth of a number.
set.seed(1)
sets <- series_sets()
report(do.call(rbind, Map(function(set, name) {
  week <- week_of(set)
  days <- do.call(rbind, lapply(0:3, function(k) {
    suppressWarnings(judge_days(set[week != k, ], set[week == k, ]))
  }))
  set <- set[order(week), ]
  parts <- c(list(set$yday %/% 91.5), lapply(set[covariates_of(set)], function(values) {
    if (is.factor(values)) values else cut(rank(values), 5)
  }))
  least <- min(unlist(lapply(parts, function(part) tapply(days[, "whole"], part, mean))))
  data.frame(data = name, t(100 * c(colMeans(days), least = least)))
}, sets, names(sets))), "bands-real")

# fdaoutlier's nine models, with a median and a spread that follow x.
report(do.call(rbind, lapply(1:9, function(model) {
  data.frame(model, t(100 * replicated(reps, function() {
    simulate <- getExportedValue("fdaoutlier", paste0("simulation_model", model))
    sim <- simulate(n = 500, p = 50, outlier_rate = 0.1)
    odd <- 1:500 %in% sim$true_outliers
    x <- stats::runif(500, -1, 1)
    y <- 8 * wave(x, 50) + exp(0.7 * x) * sweep(sim$data, 2, colMeans(sim$data[!odd, ]))
    ours <- outliers(condmedian(y, x))$outlier
    theirs <- 1:500 %in% fdaoutlier::msplot(y, plot = FALSE)$outliers
    c(found = mean(ours[odd]), false = mean(ours[!odd]), msplot_found = mean(theirs[odd]),
      msplot_false = mean(theirs[!odd]))
  })))
})), "outliers")
