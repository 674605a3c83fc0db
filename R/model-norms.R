# What is usual for some measures of curves, at each covariate value. Curves may be rougher, say, in
# one group than in another. Tied curves, such as dry days, do not set the norm.

least_measure <- 1e-3 # added before a logarithm: measures are about 1, and can be 0
least_deviation <- 0.05 # of a logarithm: the scales themselves are no surer than that
root_of_normal <- 2^0.25 * gamma(0.75) / sqrt(pi) # the mean root of a standard normal's size

# `logs` has a row for each of the `rows`. Their `centre`, and the mean `roots` of their distances
# from it, are models. No deviation is under `least`.
fit_norms <- function(rows, logs, weights = rows$varied, least = least_deviation) {
  weights <- weights * (rowSums(!is.na(logs)) > 0)
  fit <- function(values) fit_means(rows, values, ncol(logs), rounding = 1, weights)
  centre <- fit(function(keep) logs[keep, , drop = FALSE])
  roots <- fit(function(keep) {
    sqrt(abs(logs[keep, , drop = FALSE] - means_at(centre, rows$input$x[keep, , drop = FALSE])))
  })
  list(centre = centre, roots = roots,
       least = pmax((roots$average / 2 / root_of_normal)^2, least))
}

# The `centre` and the standard deviation `sd` of each measure, for each row of x.
norms_at <- function(norms, x) {
  sd <- means_at(norms$roots, x)
  sd[] <- pmax.int((pmax.int(sd, 0) / root_of_normal)^2, rep(norms$least, each = nrow(x)))
  list(centre = means_at(norms$centre, x), sd = sd)
}

means_at <- function(model, x) expand_curves(model_curves(model, x))

standardized <- function(logs, norms, x) {
  usual <- norms_at(norms, x)
  (logs - usual$centre) / usual$sd
}
