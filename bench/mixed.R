# A spline with `cluster` against nlme::lme() at each point, on Gaussian data.
source(file.path("bench", "common.R"))
reps <- as.integer(Sys.getenv("REPS", "100"))
subjects <- 40
visits <- list("4 each" = function() rep(4, subjects),
               "1 to 12" = function() sample(c(1, 2, 3, 5, 12), subjects, TRUE))
situations <- data.frame(v = factor(c(0, 1, 0)), arm = factor(c(0, 0, 1)))
effects <- c(1, 4)

# Brownian curves with a mean square of one.
noise <- function(n, points) {
  steps <- matrix(stats::rnorm(n * points), n)
  steps %*% upper.tri(diag(points), TRUE) * sqrt(2 / (points + 1))
}

squared_errors <- function(points, design) {
  id <- factor(rep(seq_len(subjects), visits[[design]]()))
  rows <- data.frame(id, v = factor(stats::rbinom(length(id), 1, 0.5)),
                     arm = factor(as.integer(id) %% 2))
  truth <- 10 + effects[1] * (rows$v == 1) + effects[2] * (rows$arm == 1) +
    2 * noise(subjects, points)[id, , drop = FALSE]
  rows$y <- truth + noise(length(id), points)
  spline <- function(rows) {
    condmedian(y ~ v + arm + id, rows, cluster = "id", smoother = "spline", interactions = FALSE)
  }
  errors <- function(found, fitted) c(rowMeans((found - effects)^2), mean((fitted - truth)^2))
  fit <- spline(rows)
  curves <- predict(fit, situations)
  peers <- lapply(seq_len(points), function(j) {
    nlme::lme(z ~ v + arm, cbind(rows, z = rows$y[, j]), ~ 1 | id,
              control = nlme::lmeControl(returnObject = TRUE))
  })
  others <- as.integer(id) > subjects / 10
  for_others <- function(fit) mean((predict(fit, rows[others, ]) - truth[others, ])^2)
  odd <- rows
  odd$y <- rows$y * ifelse(others, 1, 10)
  cbind(
    c(errors(sweep(curves[-1, , drop = FALSE], 2, curves[1, ]), fitted(fit)),
      for_others(spline(odd))),
    c(errors(sapply(peers, nlme::fixef)[-1, , drop = FALSE], sapply(peers, fitted)),
      for_others(spline(rows[others, ])))
  )
}

cases <- expand.grid(points = c(1L, 12L), visits = names(visits), stringsAsFactors = FALSE)
report(cbind(cases, t(mapply(function(points, design) {
  means <- replicated(reps, function() squared_errors(points, design))
  stats::setNames(sqrt(means[, 1] / means[, 2]), c("within", "between", "own", "odd"))
}, cases$points, cases$visits)), reps), "mixed")
