# Coverage of nominal 95% intervals at n = 2000, with every other default. A
# figure is the mean over the five default targets, and `least` the worst one's.
source(file.path("bench", "common.R"))
reps <- as.integer(Sys.getenv("REPS", "120"))

coverage <- function(fit, model) {
  truth <- model$median(fit$at)
  covered <- function(band) {
    limits <- confint(fit, band = band)
    limits$lwr <= truth & truth <= limits$upr
  }
  cbind(rowMeans(covered("pointwise")), apply(covered("simultaneous"), 1, all))
}

fits <- list(
  "averaged" = function(sim) condmedian(sim$y, sim$x),
  "static" = function(sim) condmedian(sim$y, sim$x, method = "static"),
  "averaged, degree 1" = function(sim) condmedian(sim$y, sim$x, degree = 1),
  "without data, half the bandwidth" = function(sim) {
    condmedian(sim$y, sim$x, bandwidth = condmedian(sim$y, sim$x)$bandwidth / 2,
               control = condmedian_control(keep_data = FALSE, se = TRUE))
  }
)
cases <- expand.grid(fit = names(fits), model = names(models),
                     stringsAsFactors = FALSE)
report(do.call(rbind, Map(function(fit, model) {
  shares <- 100 * replicated(reps, function() {
    coverage(fits[[fit]](models[[model]]$draw(2000)), models[[model]])
  })
  data.frame(model, fit, pointwise = mean(shares[, 1]),
             pointwise_least = min(shares[, 1]), simultaneous = mean(shares[, 2]),
             simultaneous_least = min(shares[, 2]), reps)
}, cases$fit, cases$model)), "coverage")
