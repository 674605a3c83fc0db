# Coverage of one group's 95% simultaneous band, from few curves to many.
source(file.path("bench", "common.R"))
reps <- as.integer(Sys.getenv("REPS", "600"))

chicks <- stats::na.omit(unclass(pivot_curves(ChickWeight, "weight", "Time", "Chick")$weight))
normals <- function(n, points) matrix(stats::rnorm(n * points), n)
brownian <- function(n) normals(n, 24) %*% upper.tri(diag(24), TRUE)
noises <- list(
  "ChickWeight's covariance" = function(n) normals(n, 12) %*% chol(stats::cov(chicks)),
  "Brownian" = brownian,
  "Brownian, t with 3 df" = function(n) brownian(n) / sqrt(stats::rchisq(n, 3) / 3),
  "Single numbers" = function(n) normals(n, 1)
)
sizes <- c(6, 7, 10, 20, 50, 200)

cases <- expand.grid(smoother = c("kernel", "spline"), noise = names(noises),
                     stringsAsFactors = FALSE)
covered <- t(mapply(function(smoother, noise) {
  100 * replicated(reps, function() {
    vapply(stats::setNames(sizes, paste0("n", sizes)), function(n) {
      y <- noises[[noise]](n)
      limits <- confint(condmedian(y ~ 1, smoother = smoother), band = "simultaneous")
      isTRUE(all(limits$lwr <= 0 & limits$upr >= 0))
    }, TRUE)
  })
}, cases$smoother, cases$noise, USE.NAMES = FALSE))
report(data.frame(cases[2:1], covered, reps), "small")
