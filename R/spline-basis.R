# The features of a spline (see basis.h in the core). A *basis* is a list of
#   margins  for each covariate that varies: its `column` of x, its `kind`, what maps its values to
#            the arguments of its features, and the `means` of those features
#   terms    a row for each: its `first` and `second` margin, of which 0 is the constant, and how
#            many features it takes of each

margin_size <- 32 # cosines for a covariate's own effect; the penalty decides how many count
pair_size <- 4 # of those in a pair
most_features <- 2000 # a round of the fit costs their number cubed
line_padding <- 0.1 # of the range: cosines are flat at their ends, and curves need not be

# A term for each covariate, with the margins in their canonical order.
additive_basis <- function(input, size = margin_size) {
  x <- weighted_x(input)
  schema <- input$schema
  margins <- lapply(covariate_order(x), function(j) new_margin(x[, j], j, schema[j], size))
  # A group with one level in use stays, so that its other levels are known to have no rows.
  margins <- Filter(function(margin) {
    length(if (margin$kind == "group") schema[[margin$column]]$levels[-1] else margin$means) > 0
  }, margins)
  sizes <- lengths(lapply(margins, `[[`, "means"))
  basis <- list(margins = margins, terms = new_terms(c(0, seq_along(margins)), 0, c(1, sizes), 1))
  sample <- x[evenly(min(nrow(x), max(pilot_rows)), nrow(x)), , drop = FALSE]
  for (m in which(kinds_of(basis) != "group")) {
    basis$margins[[m]]$means <- colMeans(term_features(basis, basis$terms[m + 1, ], sample))
  }
  basis
}

new_terms <- function(first, second, first_size, second_size) {
  `storage.mode<-`(cbind(first, second, first_size, second_size, deparse.level = 1), "integer")
}

term_sizes <- function(terms) as.double(terms[, "first_size"]) * terms[, "second_size"]

basis_size <- function(basis) sum(term_sizes(basis$terms))

new_margin <- function(values, column, schema, size) {
  distinct <- sort(unique(values))
  margin <- list(column = column, means = numeric(min(size, length(distinct) - 1)))
  if (!is_smooth(schema)) {
    return(list(column = column, kind = "group", levels = distinct, means = 0 * distinct))
  }
  if (cycle_lengths(schema) > 0) {
    return(c(margin, kind = "cycle", period = cycle_lengths(schema)))
  }
  quartiles <- stats::quantile(distinct, 1:3 / 4, names = FALSE)
  margin <- c(margin, kind = "line", centre = quartiles[2], iqr = quartiles[3] - quartiles[1])
  ends <- compress(range(distinct), margin)
  c(margin, list(ends = ends + c(-1, 1) * line_padding * diff(ends)))
}

# The values at which a line's padded range ends.
line_ends <- function(margin) margin$centre + 2 * margin$iqr * sinh(margin$ends)

# The features of one row of `terms`, at a few rows of x.
term_features <- function(basis, term, x) {
  used <- setdiff(term[c("first", "second")], 0)
  term[c("first", "second")] <- match(term[c("first", "second")], used, nomatch = 0L)
  all_features(list(margins = basis$margins[used], terms = t(term)), x)
}

check_feature_count <- function(basis, schema) {
  sizes <- term_sizes(basis$terms)
  if (sum(sizes) > most_features) {
    fail(c("A spline can have {most_features} features, and these covariates need {sum(sizes)}.",
           i = "A group takes one for each level, and a number up to {margin_size}.
                {.field {term_table(basis, schema)$term[which.max(sizes)]}} takes {max(sizes)}."))
  }
}

# Adds a term for each pair of covariates. If that would make more than `most` features, pairs are
# taken in order of how much they explain of the `residuals`: some rows' `x` and unit `directions`,
# which are evaluated only then.
with_pairs <- function(basis, most, residuals) {
  count <- length(basis$margins)
  first <- rep(seq_len(count), seq_len(count) - 1)
  second <- sequence(seq_len(count) - 1)
  sizes <- basis$terms[-1, "first_size"]
  sizes <- ifelse(kinds_of(basis) == "group", sizes, pmin(sizes, pair_size))
  pairs <- new_terms(first, second, sizes[first], sizes[second])
  room <- max(most - basis_size(basis), 0)
  pairs <- pairs[term_sizes(pairs) <= room, , drop = FALSE]
  if (sum(term_sizes(pairs)) > room) {
    chosen <- logical(nrow(pairs))
    for (k in order(-pair_scores(basis, pairs, residuals))) {
      chosen[k] <- sum(term_sizes(pairs)[c(which(chosen), k)]) <= room
    }
    pairs <- pairs[chosen, , drop = FALSE]
  }
  replace(basis, "terms", list(rbind(basis$terms, pairs)))
}

# The rows' scores on the first principal components of their `directions`.
leading_scores <- function(directions, count) {
  rows <- evenly(min(nrow(directions), 500), nrow(directions))
  sample <- directions[rows, , drop = FALSE]
  directions %*% svd(sample, 0, min(count, dim(sample)))$v
}

# A score statistic for each pair, on the leading components of the directions.
pair_scores <- function(basis, pairs, residuals) {
  scores <- leading_scores(residuals$directions, 8)
  apply(pairs, 1, function(pair) {
    tick()
    features <- term_features(basis, pair, residuals$x)
    by_chance <- sum(rowSums(features^2) * rowSums(scores^2))
    (sum(crossprod(features, scores)^2) / by_chance - 1) * sqrt(ncol(features))
  })
}

# Such as "temperature" or "temperature:weekday", in the order of the formula.
term_table <- function(basis, schema) {
  columns <- c(NA, vapply(basis$margins, `[[`, 0L, "column"))
  both <- matrix(columns[basis$terms[, c("first", "second")] + 1], ncol = 2)
  low <- pmin(both[, 1], both[, 2], na.rm = TRUE)
  high <- pmax(both[, 1], both[, 2])
  term <- paste0(names(schema)[low], ifelse(is.na(high), "", paste0(":", names(schema)[high])))
  data.frame(term = replace(term, 1, "(Intercept)"), features = term_sizes(basis$terms),
             place = order(order(!is.na(high), low, high, na.last = FALSE)))
}
