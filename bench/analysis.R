# Times of a whole analysis, with every default and two threads, beside one plain read of 5422 x
# 1440 curves and Gmedian's median of them.
source(file.path("bench", "common.R"))
source(file.path("bench", "read-once.R"))
set.seed(1)

with_noise <- function(x) data.frame(x, a = stats::rnorm(length(x)), b = stats::runif(length(x)))
sim <- simulate_brownian(5422, 1440)
y <- sim$y
x <- sim$x
three <- with_noise(x)
fit <- condmedian(y, x)
clustered <- condmedian(y, x, cluster = rep_len(1:200, 5422))
long <- simulate_brownian(2e5, 96)
long_fit <- condmedian(long$y, long$x)
long_three <- suppressMessages(condmedian(long$y, with_noise(long$x)))

# What was worked out for a fit is remembered, so it is forgotten first.
afresh <- function(work) {
  function() {
    assign("fits", list(), asNamespace("condmedian")$memo)
    work()
  }
}

work <- list(
  "5422 x 1440: Gmedian::Gmedian(nstart = 1)" = function() Gmedian::Gmedian(y, nstart = 1),
  "The averaged median" = function() geometric_median(y, method = "averaged"),
  "The default fit" = function() condmedian(y, x),
  "confint()" = afresh(function() confint(fit)),
  "confint(), with cluster" = afresh(function() confint(clustered)),
  "tidy()" = afresh(function() tidy(fit)),
  "predict(se.fit = TRUE), with cluster" = function() predict(clustered, fit$at, se.fit = TRUE),
  "A simultaneous band" = afresh(function() confint(fit, band = "simultaneous")),
  "A simultaneous prediction band" = afresh(function() {
    predict(fit, fit$at, interval = "prediction", band = "simultaneous")
  }),
  "outliers()" = afresh(function() outliers(fit)),
  "outliers(), with cluster" = afresh(function() outliers(clustered)),
  "outliers() of one more curve" = function() outliers(clustered, list(y = y[1, ], x = 0)),
  "The default fit, two more covariates of noise" = function() {
    suppressMessages(condmedian(y, three))
  },
  "200,000 x 96: fitted()" = function() fitted(long_fit),
  "outlyingness()" = afresh(function() outlyingness(long_fit)),
  "fitted(), two more covariates of noise" = function() fitted(long_three)
)
taken <- alternate(c(function() read_once(y), work), 5)
report(data.frame(work = names(work), reads = taken[-1] / taken[1], ms = 1000 * taken[-1]),
       "analysis")

# Awkward tables, over the same work on plain ones.
rows <- order(x)
sorted <- list(y = y[rows, ], x = x[rows])
gappy <- list(y = replace(y, sample(length(y), length(y) / 20), NA), x = x)
at <- stats::quantile(x, c(0.25, 0.5, 0.75, 0.9), names = FALSE)
fits <- list(
  "The default fit" = function(sim) condmedian(sim$y, sim$x, na.action = na.pass),
  "Averaged, 4 targets" = function(sim) {
    condmedian(sim$y, sim$x, at, bandwidth = 0.1, na.action = na.pass)
  },
  "Static, 4 targets" = function(sim) {
    condmedian(sim$y, sim$x, at, "static", 0.1, na.action = na.pass)
  },
  "Averaged overall median" = function(sim) {
    geometric_median(sim$y, method = "averaged", na.action = na.pass)
  }
)
report(do.call(rbind, Map(function(fit, name) {
  taken <- alternate(lapply(list(sim, sorted, gappy), function(sim) function() fit(sim)), 11)
  data.frame(work = name, sorted = taken[2] / taken[1], gaps = taken[3] / taken[1])
}, fits, names(fits))), "awkward")
