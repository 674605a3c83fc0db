# The features of a spline (see basis.h in the core). A *basis* is a list of
#   margins  for each covariate that varies: its `column` of x, its `kind`, what maps its values to
#            the arguments of its features, and the `means` of those features
#   cluster  the number of the margin that is the cluster variable, which is the last; or 0
#   terms    see new_terms()

margin_size <- 32 # cosines for a covariate's own effect; the penalty decides how many count
most_distinct <- 10000
line_padding <- 0.1 # of the range: cosines are flat at their ends, and curves need not be
most_unevenness <- 0.35 # between a value's place along its line and its rank, both from 0 to 1

# A term for each covariate but the cluster variable, with the margins in their canonical order.
additive_basis <- function(input, size = margin_size) {
  x <- weighted_x(input)
  schema <- input$schema
  own <- cluster_column(input)
  times <- input$time[row_weights(input) > 0]
  margins <- lapply(c(setdiff(covariate_order(x), own), own), function(j) {
    new_margin(x[, j], j, schema[j], size, times)
  })
  # A group with one level in use stays, so that its other levels are known to have no rows.
  margins <- Filter(function(margin) {
    length(if (margin$kind == "group") schema[[margin$column]]$levels[-1] else margin$means) > 0
  }, margins)
  basis <- list(margins = margins, cluster = length(margins) * length(own), terms = NULL)
  basis$terms <- new_terms(cbind(c(0, common_margins(basis))), margin_sizes(basis))
  sample <- x[evenly(min(nrow(x), max(pilot_rows)), nrow(x)), , drop = FALSE]
  for (m in which(kinds_of(basis) != "group")) {
    basis$margins[[m]]$means <- colMeans(term_features(basis, basis$terms[m + 1, ], sample))
  }
  basis
}

common_margins <- function(basis) setdiff(seq_along(basis$margins), basis$cluster)

margin_columns <- function(basis) vapply(basis$margins, `[[`, 0L, "column")

# A row for each term: the numbers of its three margins, of which 0 is the constant, and then how
# many features it takes of each. `margins` may have fewer columns, and `sizes` is by margin.
new_terms <- function(margins, sizes) {
  margins <- cbind(margins, matrix(0, nrow(margins), 3 - ncol(margins)))
  matrix(as.integer(c(margins, c(1, sizes)[margins + 1])), ncol = 6)
}

term_margins <- function(terms) terms[, 1:3, drop = FALSE]

basis_size <- function(basis) sum(term_sizes(basis$terms))

with_terms <- function(basis, terms) with_fields(basis, terms = rbind(basis$terms, terms))

# `times` are the rows', or NULL. Of very many distinct numbers, a sample and the ends will do.
new_margin <- function(values, column, schema, size, times) {
  some <- evenly(min(length(values), 2 * most_distinct), length(values))
  distinct <- unique(values[some])
  enough <- is_smooth(schema) && length(distinct) > most_distinct
  distinct <- sort(unique(if (enough) c(distinct, range(values)) else values))
  margin <- list(column = column, means = numeric(min(size, length(distinct) - 1)))
  if (!is_smooth(schema)) {
    return(list(column = column, kind = "group", levels = distinct, means = 0 * distinct))
  }
  if (cycle_lengths(schema) > 0) {
    return(c(margin, kind = "cycle", period = cycle_lengths(schema)))
  }
  quartiles <- stats::quantile(distinct, 1:3 / 4, names = FALSE)
  margin <- c(margin, kind = "line", centre = quartiles[2], iqr = quartiles[3] - quartiles[1])
  is_time <- !is.null(times) && identical(rank_times(values[some]), rank_times(times[some]))
  c(margin, if (length(distinct) > 1) line_knots(unique(compress(distinct, margin)), is_time))
}

# An inverse hyperbolic sine: nearly linear where most values are, and logarithmic beyond, so that a
# few far values do not take the resolution from the rest.
compress <- function(values, margin) asinh((values - margin$centre) / margin$iqr / 2)

# The `knots` of a line, on the scale of compress(), and their `places` from 0 to 1, between which
# it is interpolated. Uneven values, such as doses over decades, are moved toward their ranks by as
# little as most_unevenness allows. The knots are densest in the tails, where stray values lie.
# The last bend of an effect of time is mostly drift, so where the line `is_time` it stops there.
line_knots <- function(sorted, is_time) {
  count <- length(sorted)
  from_end <- round(sqrt(2)^(0:ceiling(2 * log2(count / 2))))
  ranks <- sort(unique(c(from_end, count + 1 - from_end)))
  knots <- sorted[ranks]
  along <- (knots - knots[1]) / diff(range(knots))
  uneven <- (ranks - 1) / (count - 1) - along
  places <- along + uneven * max(1 - most_unevenness / max(abs(uneven)), 0)
  # The padding goes on at the mean slope of the half that it adjoins.
  middle <- stats::approx(places, knots, 0.5, ties = "ordered")$y
  ends <- range(knots) + 2 * line_padding * (range(knots) - middle)
  places <- (places + line_padding) / (1 + 2 * line_padding)
  outer <- if (is_time) range(places) else 0:1
  list(knots = c(ends[1], knots, ends[2]), places = c(outer[1], places, outer[2]))
}

# The values at which a line's padded range ends.
line_ends <- function(margin) margin$centre + 2 * margin$iqr * sinh(range(margin$knots))

# The features of one row of `terms`, at a few rows of x.
term_features <- function(basis, term, x) {
  used <- setdiff(term[1:3], 0)
  term[1:3] <- match(term[1:3], used, nomatch = 0L)
  all_features(list(margins = basis$margins[used], terms = t(term)), x)
}
