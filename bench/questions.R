# The size and power of drop1()'s test, and the coverage of compare_curves()'s bands.
source(file.path("bench", "common.R"))
source(file.path("tests", "testthat", "helper-dependence.R"))
reps <- as.integer(Sys.getenv("REPS", "200"))
n <- 600
smoothers <- c("kernel", "spline")

# Each gives the noise as `y`, two standard normal covariates as `x`, and any other argument of
# condmedian().
normals <- function(n) matrix(stats::rnorm(2 * n), n)
in_homes <- function(fixed) {
  home <- rep_len(1:40, n)
  list(x = if (fixed) normals(40)[home, ] else normals(n), cluster = home,
       y = (brownian_noise(40)[home, ] + brownian_noise(n)) / sqrt(2))
}
designs <- list(
  "Independent rows" = function() list(x = normals(n), y = brownian_noise(n)),
  "40 homes, x varying" = function() in_homes(FALSE),
  "40 homes, x fixed in a home" = function() in_homes(TRUE),
  "A series" = function() {
    list(x = autoregressive(normals(n), 0.7), y = autoregressive(brownian_noise(n), 0.7),
         time = seq_len(n))
  },
  "Heavy tails" = function() {
    list(x = normals(n), y = brownian_noise(n) / sqrt(stats::rchisq(n, 2) / 2))
  },
  "5% gross outliers" = function() {
    list(x = normals(n), y = brownian_noise(n) + 20 * (stats::runif(n) < 0.05))
  }
)

# `a` has an effect, and `b`, whose correlation with it is 0.6, has the one that is given.
draw <- function(design, effect = function(b) 0 * b) {
  data <- designs[[design]]()
  data$x <- data.frame(a = data$x[, 1], b = c(data$x %*% c(0.6, 0.8)))
  data$y <- dependent_median(data$x$a / 2) + outer(effect(data$x$b), 1:24 / 24) + data$y
  data
}
rejects <- function(data) {
  vapply(smoothers, function(smoother) {
    isTRUE(drop1(do.call(condmedian, c(data, smoother = smoother)), "b")$p.value < 0.05)
  }, TRUE)
}
gam_rejects <- function(data) {
  table <- cbind(data$x, first = stats::prcomp(data$y, rank. = 1)$x[, 1])
  summary(mgcv::gam(first ~ s(a) + s(b), data = table, method = "REML"))$s.pv[2] < 0.05
}
percents <- function(cases, measure) {
  found <- lapply(seq_len(nrow(cases)), function(k) {
    100 * replicated(reps, function() do.call(measure, cases[k, , drop = FALSE]))
  })
  cbind(cases, do.call(rbind, found), reps)
}

effects <- list(
  "none" = function(b) 0 * b,
  "a line" = function(b) 0.11 * b,
  "a bowl" = function(b) 0.075 * b^2,
  "a wave" = function(b) 0.16 * sin(2 * b)
)
cases <- rbind(
  data.frame(design = names(designs), effect = "none"),
  expand.grid(design = names(designs)[c(1, 6)], effect = names(effects)[-1],
              stringsAsFactors = FALSE)[c(1, 3, 5, 2), ]
)
report(percents(cases, function(design, effect) {
  data <- draw(design, effects[[effect]])
  c(rejects(data), gam = gam_rejects(data))
}), "drop1")

# Two groups of subjects, seen four times. Each subject has a curve and a trend of its own.
visits_p_value <- function(subjects, points, visit_as, effect) {
  rows <- expand.grid(visit = 1:4, id = seq_len(subjects))
  rows$group <- rows$id %% 2 == 0
  draws <- function(n) matrix(stats::rnorm(n * points), n)
  rows$y <- 2 * draws(subjects)[rows$id, , drop = FALSE] + draws(nrow(rows)) + 3 * rows$group +
    (2 + stats::rnorm(subjects, 0, 0.3)[rows$id] + effect * rows$group) * rows$visit
  rows$visit <- visit_as(rows$visit)
  drop1(condmedian(y ~ group * visit, rows, cluster = "id", smoother = "spline"),
        ~ group:visit)$p.value
}
interactions <- list(
  "Group by visit, 24 subjects" = function(effect) visits_p_value(24, 8, factor, effect),
  "Group by time, 40 subjects, single numbers" = function(effect) {
    visits_p_value(40, 1, identity, effect)
  },
  "Two correlated numbers, 600 rows" = function(effect) {
    data <- draw("Independent rows", function(b) 2 * b)
    data$y <- data$y + effect / 5 * data$x$a * data$x$b
    drop1(do.call(condmedian, c(data, smoother = "spline")), ~ a:b)$p.value
  }
)
report(percents(data.frame(design = names(interactions)), function(design) {
  vapply(c(without = 0, with = 0.5), interactions[[design]], 0) < 0.05
}), "interactions")

# The windows of the near pair overlap.
pairs <- list(at = c(far = 1, near = 0.2), baseline = c(-1, -0.1))
truth <- dependent_median(pairs$at / 2) - dependent_median(pairs$baseline / 2)
found <- percents(data.frame(design = names(designs)), function(design) {
  data <- draw(design)
  data$x <- data$x["a"]
  held <- unlist(lapply(stats::setNames(nm = smoothers), function(smoother) {
    fit <- do.call(condmedian, c(data, smoother = smoother))
    limits <- suppressWarnings(compare_curves(fit, unname(pairs$at), pairs$baseline))
    stats::setNames(rowSums(truth < limits$lwr | truth > limits$upr) == 0, names(pairs$at))
  }))
  c(replace(held, is.na(held), FALSE), given = !is.na(held))
})
given <- found[6:9]
report(data.frame(found[1], 100 * found[2:5] / given, refused = 100 - rowMeans(given), reps),
       "comparisons")
