# What is usual for some measures of curves, at each covariate value. Curves may be rougher, say, in
# one group than in another. Tied curves, such as dry days, do not set the norm.

least_measure <- 1e-3 # added before a logarithm: measures are about 1, and can be 0
least_deviation <- 0.05 # of a logarithm: the scales themselves are no surer than that
root_of_normal <- 2^0.25 * gamma(0.75) / sqrt(pi) # the mean root of a standard normal's size

# `logs` has a row for each of the `rows`. Their `centre` is a model, and their `deviation` is a
# spread with one factor. No deviation is under `least`.
fit_norms <- function(rows, logs, weights = rows$varied, least = least_deviation) {
  weights <- weights * (rowSums(!is.na(logs)) > 0)
  fit <- function(values) fit_means(rows, values, ncol(logs), rounding = 1, weights)
  centre <- fit(function(keep) logs[keep, , drop = FALSE])
  roots <- fit(function(keep) {
    sqrt(abs(logs[keep, , drop = FALSE] - means_at(centre, rows$input$x[keep, , drop = FALSE])))
  })
  factor <- c(roots, list(floor = pmax(roots$average / 2, root_of_normal * sqrt(least)),
                          of_roots = TRUE))
  list(centre = centre,
       deviation = list(factors = list(factor), points = ncol(logs), unit = root_of_normal^-2))
}

# The `centre` and the standard deviation `sd` of each measure, for each row of x.
norms_at <- function(norms, x) {
  list(centre = means_at(norms$centre, x), sd = expand_curves(scales_at(norms$deviation, x)))
}

means_at <- function(model, x) expand_curves(model_curves(model, x))

standardized <- function(logs, norms, x) {
  usual <- norms_at(norms, x)
  (logs - usual$centre) / usual$sd
}
