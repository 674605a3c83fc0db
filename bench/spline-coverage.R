# Coverage of the spline's 95% intervals, at random covariate values.
source(file.path("bench", "common.R"))
source(file.path("tests", "testthat", "helper-dependence.R"))
reps <- as.integer(Sys.getenv("REPS", "120"))
n <- 1000
places <- 1:24 / 24

medians <- list(
  "smooth" = function(x) outer(sin(4 * x$a), 1 + places) + outer(2 * x$b * x$c, cospi(places)),
  "peaked" = function(x) {
    exp(-100 * (x$a - 0.5)^2) + abs(x$b - 0.3) + exp(-20 * outer(x$c, places, "-")^2)
  },
  "faint" = function(x) outer(0.15 * (sin(6 * x$a) + 2 * x$b * x$c), places^0)
)
draw_x <- function(n) data.frame(a = runif(n), b = runif(n), c = runif(n), g = runif(n) < 0.5)

# Each gives the covariates `x`, the noise as `y`, and any other argument of condmedian().
designs <- list(
  "independent" = function() list(x = draw_x(n), y = brownian_noise(n) / sqrt(rchisq(n, 4) / 4)),
  "40 homes" = function() {
    home <- rep_len(1:40, n)
    list(x = transform(draw_x(n), b = runif(40)[home]), cluster = home,
         y = (brownian_noise(40)[home, ] + brownian_noise(n)) / sqrt(2))
  },
  "series" = function() {
    list(x = transform(draw_x(n), a = pnorm(weather(n) / 0.7)), time = seq_len(n),
         y = autoregressive(brownian_noise(n), 0.7))
  }
)

cases <- expand.grid(rows = names(designs), median = names(medians), stringsAsFactors = FALSE)
report(cbind(cases, t(mapply(function(rows, median) {
  100 * replicated(reps, function() {
    data <- designs[[rows]]()
    data$y <- medians[[median]](data$x) + 0.6 * data$y
    fit <- do.call(condmedian, c(data, smoother = "spline"))
    new <- draw_x(20)
    truth <- medians[[median]](new)
    missed <- function(band) {
      limits <- predict(fit, new, interval = "confidence", band = band)
      truth < limits$lwr | truth > limits$upr
    }
    c(pointwise = 1 - mean(missed("pointwise")),
      simultaneous = mean(rowSums(missed("simultaneous")) == 0))
  })
}, cases$rows, cases$median, USE.NAMES = FALSE)), reps), "spline-coverage")
