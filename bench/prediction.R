# Held-out error on six real sets, against a GAM and a forest that are given the same covariates.
source(file.path("bench", "common.R"))
source(file.path("bench", "real-sets.R"))

ours <- function(smoother) {
  function(train, test, points) {
    suppressWarnings(predict(quiet_fit(train, smoother = smoother), test))[, points, drop = FALSE]
  }
}
at_each_point <- function(predict_point) {
  function(train, test, points) {
    rbind(vapply(points, function(j) {
      as.double(predict_point(cbind(train[covariates_of(train)], value = train$y[, j]),
                              test[covariates_of(test)]))
    }, numeric(nrow(test))))
  }
}

gam <- function(by_group) at_each_point(function(train, test) predict_gam(train, test, by_group))
methods <- list(
  "Spline" = ours("spline"),
  "Kernel" = ours("kernel"),
  "GAM" = gam(FALSE),
  "GAM by group" = gam(TRUE),
  "Quantile forest" = at_each_point(function(train, test) {
    model <- ranger::ranger(value ~ ., train, quantreg = TRUE, num.threads = 2)
    stats::predict(model, test, type = "quantiles", quantiles = 0.5)$predictions
  })
)

# The mean over held-out rows of the root mean square error. A series has every fourth week held
# out. Stations are held out one at a time, and scored on every fifteenth day.
error_of <- function(method, set, change = identity) {
  set.seed(1)
  series <- !is.null(set$day)
  points <- seq(1, ncol(set$y), by = if (series) 1 else 15)
  splits <- if (series) list(which(week_of(set) == 3)) else seq_len(nrow(set))
  mean(unlist(lapply(splits, function(rows) {
    predicted <- method(change(set[-rows, ]), set[rows, ], points)
    sqrt(rowMeans((predicted - set$y[rows, points, drop = FALSE])^2))
  })))
}

sets <- c(series_sets(), station_sets())
cases <- expand.grid(method = names(methods), set = names(sets), stringsAsFactors = FALSE)
grouped <- c("Demand", "Bikes", "Walkers") # the others have no factor but the weekday, or none
cases <- cases[cases$method != "GAM by group" | cases$set %in% grouped, ]
report(cbind(cases, t(mapply(function(method, set) {
  taken <- system.time(clean <- error_of(methods[[method]], sets[[set]]))[["elapsed"]]
  c(clean = clean, spoilt = error_of(methods[[method]], sets[[set]], spoil), seconds = taken)
}, cases$method, cases$set, USE.NAMES = FALSE))), "prediction")
