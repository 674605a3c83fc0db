# Which terms a spline has beyond each covariate's own, and what they are called.

pair_size <- 4 # of a number's features, in an interaction
most_features <- 2000 # a round of the fit costs their number cubed
most_own_features <- 100 # for each cluster, likewise

check_feature_count <- function(basis, schema) {
  sizes <- term_sizes(basis$terms)
  if (sum(sizes) > most_features) {
    fail(c("A spline can have {most_features} features, and these covariates need {sum(sizes)}.",
           i = "A group takes one for each level, and a number up to {margin_size}.
                {.field {term_names(basis, basis$terms, schema)[which.max(sizes)]}} takes
                {max(sizes)}.",
           i = "A group that is also the {.arg cluster} can have any number of levels."))
  }
}

# The interactions to offer, as a list of
#   common, own  their terms; those of a cluster's own lack its margin
#   left_out     the names of those that found no room, and which of them were `written`
# `asked` is from formula_interactions(). The written ones come first. With `pairs`, each other pair
# of covariates follows, unless it was removed. If those need more than `most` features, they are
# taken in order of how much they explain of the `residuals`: some rows' `x` and `scores`, which
# are evaluated only then.
choose_interactions <- function(basis, input, asked, pairs, most, residuals) {
  if (!pairs && length(asked$written) == 0) {
    return(list(common = basis$terms[0, ], own = basis$terms[0, ],
                left_out = list(names = character(), written = logical())))
  }
  as_terms <- function(sets) interaction_terms(basis, margin_sets(basis, sets))
  count <- if (pairs) length(basis$margins) else 0
  others <- interaction_terms(basis, cbind(rep(seq_len(count), seq_len(count) - 1),
                                           sequence(seq_len(count) - 1)))
  written <- as_terms(asked$written)
  others <- others[!term_keys(others) %in% term_keys(rbind(written, as_terms(asked$removed))) &
                     !is_nested_pair(others, basis, input), , drop = FALSE]
  terms <- rbind(written, others)
  is_written <- seq_len(nrow(terms)) <= nrow(written)
  is_own <- terms[, 1] == basis$cluster
  sizes <- term_sizes(terms) / ifelse(is_own, terms[, 4], 1)

  room <- max(most - basis_size(basis), 0)
  scores <- -sizes
  contending <- !is_own & !is_written & sizes <= room
  if (sum(sizes[!is_own & sizes <= room]) > room && any(contending)) {
    scores[contending] <- pair_scores(basis, terms[contending, , drop = FALSE], residuals)
  }
  chosen <- logical(nrow(terms))
  room <- c(room, most_own_features - 1)
  for (k in order(!is_written, -scores)) {
    chosen[k] <- sizes[k] <= room[1 + is_own[k]]
    room[1 + is_own[k]] <- room[1 + is_own[k]] - chosen[k] * sizes[k]
  }
  list(common = terms[chosen & !is_own, , drop = FALSE],
       own = interaction_terms(basis, terms[chosen & is_own, 2:3, drop = FALSE]),
       left_out = list(names = term_names(basis, terms[!chosen, , drop = FALSE], input$schema),
                       written = is_written[!chosen]))
}

# A row of margins, in descending order, for each set of columns whose covariates all vary.
margin_sets <- function(basis, sets) {
  margins <- Filter(Negate(anyNA), lapply(sets, match, margin_columns(basis)))
  rows <- t(vapply(margins, function(set) c(sort(set, decreasing = TRUE), 0)[1:3], numeric(3)))
  rows[order(rows[, 1], rows[, 2], rows[, 3]), , drop = FALSE]
}

interaction_terms <- function(basis, margins) {
  sizes <- margin_sizes(basis)
  new_terms(margins, ifelse(kinds_of(basis) == "group", sizes, pmin(sizes, pair_size)))
}

term_keys <- function(terms) drop(term_margins(terms) %*% 2^c(0, 16, 32))

# A cluster can have no response of its own to a covariate that is constant within each.
is_nested_pair <- function(pairs, basis, input) {
  own <- pairs[, 1] == basis$cluster
  x <- weighted_x(input)
  columns <- margin_columns(basis)
  replace(own, own, !vapply(columns[pairs[own, 2]], function(j) {
    varies_within(x[, j], x[, columns[basis$cluster]])
  }, TRUE))
}

# A score statistic for each pair, on the leading components of the directions. A pair's features
# are products of its margins', so cross products of those give all the pairs' sums at once.
pair_scores <- function(basis, pairs, residuals) {
  scores <- residuals$scores
  margins <- sort(unique(c(pairs[, 1:2])))
  singles <- interaction_terms(basis, cbind(margins))
  features <- all_features(with_fields(basis, terms = singles), residuals$x)
  by_margin <- function(values) rowsum(t(values), rep(margins, term_sizes(singles)))
  found <- Reduce(function(total, k) total + cross(features, features * scores[, k])^2,
                  seq_len(ncol(scores)), array(0, rep(ncol(features), 2)))
  squares <- t(by_margin(features^2))
  ratios <- by_margin(by_margin(found)) / cross(squares, squares * rowSums(scores^2))
  (ratios[array(match(pairs[, 1:2], margins), c(nrow(pairs), 2))] - 1) * sqrt(term_sizes(pairs))
}

# Each term's columns of x, in ascending order, and then NA.
term_columns <- function(basis, terms) {
  columns <- matrix(c(NA, margin_columns(basis))[term_margins(terms) + 1], ncol = 3)
  matrix(columns[order(row(columns), columns)], ncol = 3, byrow = TRUE)
}

# Such as "temperature" or "temperature:weekday", in the order of the formula.
term_names <- function(basis, terms, schema, columns = term_columns(basis, terms)) {
  later <- function(j) c("", paste0(":", names(schema)))[1 + pmax(columns[, j], 0, na.rm = TRUE)]
  names <- paste0(names(schema)[columns[, 1]], later(2), later(3))
  replace(names, is.na(columns[, 1]), "(Intercept)")
}

# The table of summary(), for a basis's terms and their `df`.
term_table <- function(basis, df, schema) {
  columns <- term_columns(basis, basis$terms)
  sorted <- order(rowSums(!is.na(columns)), columns[, 1], columns[, 2], columns[, 3])
  list2DF(list(term = term_names(basis, basis$terms, schema, columns)[sorted],
               features = term_sizes(basis$terms)[sorted], df = df[sorted]))
}

report_left_out <- function(left_out) {
  advice <- c(i = "A spline can have {most_features} features, and {most_own_features} more for each
                   cluster. A group that is also the {.arg cluster} can have any number of levels.")
  written <- left_out$names[left_out$written]
  if (length(written) > 0) {
    caution(c("There is no room for {.field {written}} of {.arg formula}, so {?it is/they are} left
               out.", advice))
  }
  pairs <- setdiff(left_out$names, written)
  if (length(pairs) > 0) {
    note(c("There is no room for {length(pairs)} pair{?s} of covariates, which {.fn summary} lists:
            {.field {some(pairs)}}.", advice))
  }
}
