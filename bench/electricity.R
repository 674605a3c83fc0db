# Held-out error on Victoria's electricity demand (tsibbledata::vic_elec), against a GAM at each
# half-hour and a quantile forest. Every fourth week is held out.
source(file.path("bench", "common.R"))
set.seed(1)

days <- electricity_days()
held_out <- as.integer(days$date - min(days$date)) %/% 7 %% 4 == 3
test <- days[held_out, ]

numbers <- function(days) transform(days[c("top", "yday", "working")], day = as.double(days$date))
at_each_point <- function(train, predict_point) {
  apply(train$demand, 2, function(demand) predict_point(cbind(numbers(train), demand)))
}
ours <- function(...) {
  function(train) {
    formula <- demand ~ top + cyclic(yday, 365) + date + working
    suppressWarnings(suppressMessages(predict(condmedian(formula, train, ...), test)))
  }
}
methods <- list(
  "condmedian" = ours(),
  "condmedian, degree 1" = ours(degree = 1),
  "A kernel mean, at condmedian's bandwidths" = function(train) {
    formula <- demand ~ top + cyclic(yday, 365) + date + working
    h <- suppressMessages(condmedian(formula, train))$bandwidth
    apart <- function(name) abs(outer(as.double(test[[name]]), as.double(train[[name]]), "-"))
    weights <- exp(-((apart("top") / h[1])^2 + (pmin(apart("yday"), 365 - apart("yday")) / h[2])^2 +
                       (apart("date") / h[3])^2) / 2) * (apart("working") == 0)
    weights %*% train$demand / rowSums(weights)
  },
  "mgcv::gam() at each point" = function(train) {
    at_each_point(train, function(data) {
      model <- mgcv::gam(demand ~ s(top) + s(yday, bs = "cc") + s(day) + working, data = data)
      stats::predict(model, numbers(test))
    })
  },
  "ranger's quantile forest at each point" = function(train) {
    at_each_point(train, function(data) {
      model <- ranger::ranger(demand ~ ., data, quantreg = TRUE, num.threads = 2)
      stats::predict(model, numbers(test), type = "quantiles", quantiles = 0.5)$predictions
    })
  }
)

clean <- days[!held_out, ]
spoilt <- clean
wrong <- sample(nrow(clean), nrow(clean) / 20)
spoilt$demand[wrong, ] <- 10 * spoilt$demand[wrong, ]
# The mean over held-out days of the root mean square error, in MWh.
distance <- function(predicted) mean(sqrt(rowMeans((test$demand - predicted)^2)))
table <- data.frame(
  method = names(methods),
  clean = vapply(methods, function(method) distance(method(clean)), 0),
  spoilt = vapply(methods, function(method) distance(method(spoilt)), 0),
  seconds = alternate(lapply(methods, function(method) function() method(clean)), 3)
)
report(table, "electricity")
