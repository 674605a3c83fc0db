# Curves of six points with known effects of three numbers and a group.

hours_of <- 1:6 / 6
known_effects <- function(rows) {
  outer(sin(4 * rows$a), 1 + hours_of) + outer(2 * rows$b * rows$c, cospi(hours_of)) +
    (rows$g == "u")
}
draw_rows <- function(n, noise = 0.5 * wiener(n, 6)) {
  rows <- data.frame(a = runif(n), b = runif(n), c = runif(n), g = sample(c("u", "v"), n, TRUE))
  rows$y <- known_effects(rows) + noise
  rows
}
error_of <- function(fit, rows) {
  sqrt(mean((suppressWarnings(predict(fit, rows)) - known_effects(rows))^2))
}
known <- y ~ a + b + c + g
