# Average effects in studies as people design them, beside a linear or mixed model at each point.
source(file.path("bench", "common.R"))
reps <- as.integer(Sys.getenv("REPS", "200"))

shape <- function(points) sinpi(seq_len(points) / (points + 1))
# Brownian curves about a level of their own, with a mean square of about one.
noise <- function(n, points) {
  walk <- matrix(stats::rnorm(n * points), n) %*% upper.tri(diag(points), TRUE)
  (stats::rnorm(n) + walk * sqrt(2 / (points + 1))) / sqrt(2)
}

# Arm "b" has the effect, against "a". `spread` is the noise's size in each arm, and `x` is higher
# by `imbalance` in "b".
trial <- function(sizes, spread = 1, points = 12, imbalance = 0, tails = function(n) 1) {
  arm <- rep(seq_along(sizes), sizes)
  rows <- data.frame(v = factor(letters[arm]),
                     x = stats::rnorm(length(arm)) + imbalance * (arm == 2))
  rows$y <- rows$x + (arm == 3) +
    rep_len(spread, length(sizes))[arm] * tails(length(arm)) * noise(length(arm), points)
  rows
}
# Each subject has `visits` rows, and a curve and an effect of its own.
followed <- function(subjects, visits, within, points = 12, own_effect = 0) {
  id <- rep(seq_len(subjects), rep_len(visits, subjects))
  treated <- (if (within) sequence(tabulate(id)) else id) %% 2 == 0
  rows <- data.frame(id = factor(id), v = factor(letters[1 + treated]),
                     x = stats::rnorm(length(id)))
  rows$y <- rows$x / 2 + 2 * noise(subjects, points)[id, , drop = FALSE] +
    noise(length(id), points) +
    outer(treated * stats::rnorm(subjects, 0, own_effect)[id], shape(points))
  rows
}

# Each has the size of its effect at the peak, and a function that draws rows without it.
designs <- list(
  "10 an arm" = list(2, function() trial(c(10, 10))),
  "Three arms of 12" = list(1.8, function() trial(c(12, 12, 12))),
  "Three arms, spreads 1, 3 and 0.3" = list(3, function() trial(c(20, 20, 20), c(1, 3, 0.3))),
  "40 against 10, spreads 1 and 3" = list(4, function() trial(c(40, 10), c(1, 3))),
  "10 against 40, spreads 1 and 3" = list(2.5, function() trial(c(10, 40), c(1, 3))),
  "40 an arm, t noise with 2 df" = list(1.2, function() {
    trial(c(40, 40), tails = function(n) sqrt(2 / stats::rchisq(n, 2)))
  }),
  "50 an arm, confounded" = list(1, function() trial(c(50, 50), imbalance = 1.5)),
  "Single numbers, 15 an arm" = list(1.5, function() trial(c(15, 15), points = 1)),
  "Single numbers, spreads 1 and 3" = list(2.2, function() trial(c(40, 20), c(1, 3), points = 1)),
  "30 pairs" = list(1, function() followed(30, 2, TRUE)),
  "30 pairs of single numbers" = list(1, function() followed(30, 2, TRUE, points = 1)),
  "Crossover of 20, own effects" = list(1, function() followed(20, 8, TRUE, own_effect = 1)),
  "Crossover of 6, own effects" = list(2.5, function() followed(6, 16, TRUE, own_effect = 1)),
  "24 clusters of 2 to 12" = list(3.5, function() followed(24, c(2, 5, 12), FALSE)),
  "24 clusters of single numbers" = list(3.5, function() followed(24, c(2, 5, 12), FALSE, 1))
)

with_package <- function(rows, smoother) {
  clustered <- !is.null(rows$id)
  fit <- do.call(condmedian, list(if (clustered) y ~ v + x + id else y ~ v + x, rows,
                                  cluster = if (clustered) "id", smoother = smoother))
  compare_curves(fit, "b", "a", others = "average")
}
# lm(), or lme() with a random intercept, and Bonferroni's band.
with_peer <- function(rows) {
  found <- apply(rows$y, 2, function(z) {
    if (is.null(rows$id)) {
      fit <- stats::lm(z ~ v + x, cbind(rows, z))
      return(c(stats::coef(summary(fit))["vb", 1:2], fit$df.residual))
    }
    fit <- nlme::lme(z ~ v + x, cbind(rows, z), ~ 1 | id,
                     control = nlme::lmeControl(returnObject = TRUE))
    summary(fit)$tTable["vb", 1:3]
  })
  margin <- stats::qt(1 - 0.025 / ncol(found), found[3, ]) * found[2, ]
  list(fit = found[1, ], lwr = found[1, ] - margin, upr = found[1, ] + margin)
}
methods <- list(spline = function(rows) with_package(rows, "spline"),
                kernel = function(rows) with_package(rows, "kernel"), peer = with_peer)

# A missing band neither covers nor finds the effect.
judged <- function(method, rows, size) {
  effect <- size * shape(ncol(rows$y))
  finds <- function(band) isTRUE(any(band$lwr > 0 | band$upr < 0))
  none <- suppressWarnings(method(rows))
  rows$y <- rows$y + outer(rows$v == "b", effect)
  band <- suppressWarnings(method(rows))
  c(recovered = sum(band$fit * effect) / sum(effect^2),
    covered = isTRUE(all(band$lwr <= effect & effect <= band$upr)), power = finds(band),
    false = finds(none))
}

report(do.call(rbind, lapply(names(designs), function(design) {
  found <- 100 * replicated(reps, function() {
    vapply(methods, judged, numeric(4), designs[[design]][[2]](), designs[[design]][[1]])
  })
  data.frame(design, method = names(methods), t(found), reps)
})), "studies")
