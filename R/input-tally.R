# A tally is what a fit remembers of its input when the rows themselves are gone: a list of
#   rows          how many the recursion has taken, repeats included
#   n, n_dropped  how many observations count, and how many rows were dropped
#   ranges        the least and greatest value of each covariate, as two rows
#   weighted      whether any row had a weight of its own
#   declared      which of "cluster" and "time" the rows had
#   alike         for a fit that will have intervals but no data: see undeclared_dependence()
#   cluster_weights  near each target: see the function of that name
#   gaps, magnitude, weight_unit  as in the input

new_tally <- function(input, rows = input$n) {
  n <- count_observations(input)
  list(rows = as.double(rows), n = as.double(n), n_dropped = as.double(length(input$dropped)),
       ranges = if (n > 0) covariate_ranges(weighted_x(input)), gaps = input$gaps,
       weighted = !is.null(input$weights), declared = declared(input),
       magnitude = input$magnitude, weight_unit = input$weight_unit)
}

add_tallies <- function(a, b) {
  weights <- a[["cluster_weights"]]
  more <- b[["cluster_weights"]]
  if (!is.null(more)) weights <- weights + more[match(rownames(weights), rownames(more)), ]
  list(rows = a$rows + b$rows, n = a$n + b$n, n_dropped = a$n_dropped + b$n_dropped,
       ranges = covariate_ranges(rbind(a$ranges, b$ranges)), gaps = a$gaps || b$gaps,
       weighted = a$weighted || b$weighted, declared = union(a$declared, b$declared),
       alike = a[["alike"]] %||% b[["alike"]], cluster_weights = weights,
       magnitude = if (a$magnitude > 0) a$magnitude else b$magnitude, weight_unit = a$weight_unit)
}

covariate_ranges <- function(x) {
  vapply(seq_len(ncol(x)), function(j) range(x[, j]), numeric(2))
}
