# Models whose spread changes with x, for prediction bands and outliers. bench/ uses them too.

wiener <- function(n, d = 24) t(apply(matrix(rnorm(n * d), n), 1, cumsum)) / sqrt(d)
wave <- function(x, d = 24) sin(outer(2 * x, 3 * seq_len(d) / d, "+"))

# Each gives the curves at x, which is uniform on -1.5 to 1.5.
spread_models <- list(
  "skewed, and wider with x" = function(x) {
    3 * wave(x) + exp(0.8 * x) * (exp(0.6 * wiener(length(x))) - 1)
  },
  "heavy-tailed" = function(x) wave(x) + wiener(length(x)) / sqrt(rchisq(length(x), 3) / 3),
  "only the spread changes" = function(x) (0.2 + abs(x)) * wiener(length(x)),
  "the widest point moves" = function(x) {
    wave(x) + rnorm(24 * length(x)) * (0.3 + exp(-10 * outer(x / 3 + 0.5, 1:24 / 24, "-")^2))
  }
)

draw_spread <- function(n, model = 1) {
  x <- runif(n, -1.5, 1.5)
  list(y = spread_models[[model]](x), x = x)
}

outside <- function(y, band) y < band$lwr | y > band$upr
held_whole <- function(y, band) rowSums(outside(y, band), na.rm = TRUE) == 0
