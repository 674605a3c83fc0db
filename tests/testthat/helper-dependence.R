# Models of dependent rows on 24 points, for the tests and for bench/dependence.R. Each draws a list
# of y, x and its `cluster`, its `time` or both. Every noise is Brownian, and symmetric about zero.

dependent_median <- function(x) {
  times <- 1:24 / 24
  sin(outer(2 * x, 3 * times, "+")) + outer(x, times)
}

brownian_noise <- function(n) condmedian::simulate_brownian(n, 24)$y

# Each column becomes a stationary autoregression, with the variance that it had.
autoregressive <- function(values, phi) {
  values <- as.matrix(values)
  values[-1, ] <- sqrt(1 - phi^2) * values[-1, ]
  matrix(stats::filter(values, phi, "recursive"), nrow(values))
}

dependent_rows <- function(x, noise, ...) list(y = dependent_median(x) + noise, x = x, ...)

# Half of the variance is the home's.
homes <- function(sizes, fixed_x, tails = function(n) 1) {
  home <- rep(seq_along(sizes), sizes)
  draw <- function(n) tails(n) * brownian_noise(n) / sqrt(2)
  x <- stats::runif(length(home), -1.5, 1.5)
  dependent_rows(if (fixed_x) x[home] else x, draw(length(sizes))[home, ] + draw(length(home)),
                 cluster = home)
}

series <- function(x, phi = 0.8, time = seq_along(x)) {
  dependent_rows(x, autoregressive(brownian_noise(length(x)), phi), time = time)
}

weather <- function(n) 0.7 * c(autoregressive(stats::rnorm(n), 0.9))

dependent_models <- list(
  "100 homes x 20, x fixed in a home" = function() homes(rep(20, 100), TRUE),
  "50 homes x 40, x varying" = function() homes(rep(40, 50), FALSE),
  "20 homes x 100, x fixed in a home" = function() homes(rep(100, 20), TRUE),
  "20 homes x 100, x varying" = function() homes(rep(100, 20), FALSE),
  "Unequal homes, x fixed" = function() homes(ceiling(stats::rlnorm(100, 2.5)), TRUE),
  "Unequal homes, x varying" = function() homes(ceiling(stats::rlnorm(50, 3.2)), FALSE),
  "Heavy tails, x fixed" = function() {
    homes(rep(20, 100), TRUE, function(n) sqrt(2 / stats::rchisq(n, 2)))
  },
  "Large: 200 homes x 150, x fixed" = function() homes(rep(150, 200), TRUE),
  "A series" = function() series(weather(2000)),
  "A series with a seasonal x" = function() {
    series(sin(2 * pi * 1:2000 / 365) + weather(2000) / 2)
  },
  "A series whose x is time" = function() series(seq(-1.5, 1.5, length.out = 2000), 0.5),
  "A series with ties, holes and no order" = function() {
    sim <- series(weather(3000), time = 1:3000 %/% 2)
    kept <- sample(which(sim$time %% 300 < 200))
    list(y = sim$y[kept, ], x = sim$x[kept], time = sim$time[kept])
  },
  "Homes and time: 20 x 200 days" = function() {
    home <- rep(1:20, each = 200)
    day <- rep(1:200, 20)
    noise <- brownian_noise(20)[home, ] + autoregressive(brownian_noise(200), 0.6)[day, ] +
      brownian_noise(4000)
    dependent_rows(weather(200)[day] + stats::rnorm(4000, sd = 0.2), noise / sqrt(3),
                   cluster = home, time = day)
  },
  "Independent rows, declared both" = function() {
    dependent_rows(stats::runif(2000, -1.5, 1.5), brownian_noise(2000),
                   cluster = rep(1:40, each = 50), time = rep(1:50, 40))
  }
)
