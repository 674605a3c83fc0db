# The last third of four real series, met day by day: forecasts, their bands, and their speed.
source(file.path("bench", "common.R"))
source(file.path("bench", "real-sets.R"))
source(file.path("tests", "testthat", "helper-spread.R"))
options(warn = -1) # that the dates lie beyond the fit's

# For each row, its series' curve so many days before; or else the latest one before that.
days_before <- function(set, days) {
  series <- if (is.null(set$sensor)) 0 else 1e6 * as.integer(set$sensor)
  places <- series + set$day
  found <- findInterval(places - days, sort(places))
  set$y[order(places)[pmax(found, 1)], ]
}

# At each point, a GAM of the covariates, of that point a day and a week before, and of the mean and
# the last reading of the day before.
gam_with_lags <- function(set, later) {
  yesterday <- days_before(set, 1)
  last_week <- days_before(set, 7)
  vapply(seq_len(ncol(set$y)), function(j) {
    table <- data.frame(set[covariates_of(set)], yesterday = yesterday[, j], week = last_week[, j],
                        level = rowMeans(yesterday))
    if (j < ncol(set$y)) table$night <- yesterday[, ncol(set$y)]
    table$day <- NULL # the lags follow the trend, and a smooth of it would be extrapolated
    c(predict_gam(cbind(table, value = set$y[, j])[!later, ], table[later, ]))
  }, numeric(sum(later)))
}

# The share of points, and of whole curves, within the 90% bands that `limits(band)` gives.
held <- function(limits, y, rows = TRUE) {
  100 * c(points = 1 - mean(outside(y, limits("pointwise"))[rows, ]),
          whole = mean(held_whole(y, limits("simultaneous"))[rows]))
}

sets <- series_sets()
found <- Map(function(set, name) {
  later <- set$day > stats::quantile(set$day, 2 / 3)
  fit <- quiet_fit(set[!later, ], time = "day", cluster = if (!is.null(set$sensor)) "sensor",
                   smoother = "spline")
  new <- set[later, ]
  error <- function(curves) mean(sqrt(rowMeans((curves - new$y)^2)))
  # From every fifth day, the next two weeks without their curves.
  origins <- seq(min(new$day), max(new$day) - 13, 5)
  weeks <- rowMeans(vapply(origins, function(origin) {
    rows <- blind <- new[new$day < origin + 14, ]
    blind$y[blind$day >= origin, ] <- NA
    held(function(band) forecast(fit, blind, 0.9, band), rows$y, rows$day >= origin + 7)
  }, numeric(2)), na.rm = TRUE)
  list(errors = data.frame(data = name, predict = error(predict(fit, new)),
                           last_week = error(days_before(set, 7)[later, ]),
                           gam = error(gam_with_lags(set, later)),
                           forecast = error(forecast(fit, new)$fit)),
       bands = data.frame(data = name, t(c(
         predict = held(function(band) predict(fit, new, FALSE, "prediction", 0.9, band), new$y),
         next_day = held(function(band) forecast(fit, new, 0.9, band), new$y),
         second_week = weeks, flagged = 100 * mean(outliers(fit, new)$outlier)
       ))))
}, sets, names(sets))
report(do.call(rbind, lapply(found, `[[`, "errors")), "forecasts")
report(do.call(rbind, lapply(found, `[[`, "bands")), "bands-later")

set.seed(1)
days <- draw_fleet(1000, 730)
fit <- condmedian(y ~ temperature + meter, days[days$day <= 365, ], cluster = meter, time = day,
                  smoother = "spline")
new <- days[days$day > 365, ]
tomorrow <- new[new$day == 366, ]
work <- list("outliers() of a year" = function() outliers(fit, new),
             "forecast() of a year" = function() forecast(fit, new),
             "forecast() of one day" = function() forecast(fit, tomorrow),
             "compare_totals() of a year, by meter" = function() compare_totals(fit, new, meter))
taken <- alternate(work, 3)
report(data.frame(work = names(work), seconds = taken, ratio = taken / taken[1]), "later-speed")
