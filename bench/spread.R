# Coverage of prediction bands, and the outliers found beside fdaoutlier::msplot().
source(file.path("bench", "common.R"))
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

# Every fourth week is held out, in all four ways.
on_real_data <- function(name, formula, days) {
  week <- as.integer(days$date - min(days$date)) %/% 7 %% 4
  curves <- all.vars(formula)[1]
  figures <- rowMeans(sapply(0:3, function(k) {
    test <- days[week == k, ]
    fit_to <- function(train) {
      suppressMessages(condmedian(formula, train, time = "date", na.action = na.pass))
    }
    train <- spoilt <- days[week != k, ]
    wrong <- sample(nrow(train), nrow(train) / 20)
    spoilt[[curves]][wrong, ] <- 10 * spoilt[[curves]][wrong, ]
    half <- function(train) {
      band <- band_of(fit_to(train), test, level = 0.5)
      mean(band$upr - band$lwr)
    }
    widening <- half(spoilt) / half(train)
    fit <- fit_to(train)
    y <- unname(test[[curves]])
    flagged <- function(y) mean(outliers(fit, replace(test, curves, list(y)))$outlier)
    spiked <- y
    at <- cbind(seq_len(nrow(y)), sample(ncol(y), nrow(y), TRUE))
    spiked[at] <- y[at] + apply(y, 1, max, na.rm = TRUE)
    c(100 * c(whole = mean(held_whole(y, band_of(fit, test))),
              points = 1 - mean(outside(y, band_of(fit, test, "pointwise")), na.rm = TRUE),
              clean = flagged(y), tripled = flagged(3 * y), spiked = flagged(spiked),
              late = flagged(y[, (seq_len(ncol(y)) - 1 - ncol(y) / 8) %% ncol(y) + 1])),
      widening = widening)
  }))
  data.frame(data = name, t(figures))
}
set.seed(1)
report(rbind(on_real_data("bikes", rentals ~ temperature + working_day, bikes),
             on_real_data("vic_elec", demand ~ top + working, electricity_days())), "bands-real")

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
