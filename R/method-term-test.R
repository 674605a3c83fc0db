# The test of drop1(): a generalised covariance test (Shah and Peters, 2020) between a term's
# features and the directions of the residuals of a fit that lacks it.

test_features <- 16
test_components <- 8 # of the directions
adjusting_size <- 10 # cosines for each of the other covariates

without_term <- function(fit, term) {
  if (length(term) > 1) {
    return(interaction_fit(fit, term, FALSE))
  }
  refit(fit, seq_along(fit$layout$schema)[-term])
}

# A rough spline of a fit's rows, with pairs, in which the interaction of the `term`'s columns is
# `present` or not. It has none that contains that one, and serves only to hold rows out.
interaction_fit <- function(fit, term, present) {
  asked <- lapply(formula_interactions(fit$layout), Filter, f = function(set) {
    length(set) %in% 2:3 && !all(term %in% set)
  })
  side <- if (present) "written" else "removed"
  asked[[side]] <- c(asked[[side]], list(term))
  basis <- additive_basis(fit$input)
  check_feature_count(basis, fit$input$schema)
  spline <- train_spline(rough_spline(TRUE), fit$input, basis, asked = asked)
  with_fields(fit, key = NULL, smoother = with_gaps_filled(spline, fit$input))
}

# `held_out` are the residuals of the fit without the `term`.
term_p_value <- function(fit, term, held_out) {
  own <- cluster_column(fit$input)
  # The clusters' own terms would take the place of a covariate that is fixed within each.
  if (length(setdiff(own, term)) > 0) {
    term <- term - (term > own)
    own <- integer()
    fit <- without_clusters(fit)
    held_out <- held_out_residuals(without_term(fit, term), NULL, error_rows)
  }
  counted <- row_weights(fit$input)[held_out$rows] > 0
  rows <- held_out$rows[counted]
  input <- subset_input(fit$input, held_out$rows)
  if (length(own) > 0) input <- with_fields(input, cluster = NULL)
  within <- !is.null(input$cluster) && !all(is_fixed(input$x[, term, drop = FALSE], input$cluster))
  scores <- (if (within) scores_within else direction_scores)(
    input, held_out$fitted, test_components, fit$smoother$scatter
  )[counted, , drop = FALSE]
  input <- subset_input(input, which(counted))
  tested <- term_test_features(select_covariates(input, term))
  features <- tested$features
  if (length(term) == 1) input <- select_covariates(input, -term)
  input <- with_cluster_covariate(input)
  basis <- additive_basis(input, adjusting_size)
  if (ncol(features) == 0 || all(scores == 0) || basis_size(basis) > most_features) {
    return(NA_real_)
  }
  adjusted <- adjusted_for(input, features, scores, basis, if (length(term) > 1) list(term))
  features <- orthonormal(adjusted$features)
  scores <- row_weights(input) * adjusted$scores
  products <- features[, rep(seq_len(ncol(features)), each = ncol(scores)), drop = FALSE] *
    c(scores)
  # A number's effect may be simple or intricate, so it is looked for in more and more features.
  counts <- findInterval(2^(0:log2(test_features)), tested$intricacy)
  sizes <- unique(pmin(counts, ncol(features))) * ncol(scores)
  groupings <- Filter(length, list(input$cluster, variance_blocks(fit)[rows]))
  if (length(groupings) == 0) groupings <- list(find_ties(fit$input)$original[rows])
  max(vapply(groupings, function(groups) {
    sums <- rowsum(products, groups)
    # The usual small-sample factor of cluster-robust errors (CR1).
    inflation <- nrow(sums) / (nrow(sums) - 1) * adjusted$inflation
    p_values <- vapply(sizes, function(k) {
      sign_flip_p_value(sums[, seq_len(k), drop = FALSE], inflation)
    }, 0)
    combine_p_values(p_values, 1 / sqrt(sizes))
  }, 0))
}

# For each column of x, whether it is the same within each of the `units`.
is_fixed <- function(x, units) {
  vapply(seq_len(ncol(x)), function(j) !varies_within(x[, j], units), TRUE)
}

# As direction_scores(), of the residuals less their clusters' own curves. Those would otherwise set
# the directions, and hide an effect within the clusters.
scores_within <- function(input, fitted, count, scatter) {
  residuals <- with_values(input, input_curves(input) - expand_curves(fitted, input$threads))
  residuals <- with_cluster_covariate(with_fields(select_covariates(residuals, integer()),
                                                  cells = input$cells, time = NULL))
  own <- train_spline(rough_spline(FALSE), residuals, additive_basis(residuals))
  direction_scores(residuals, model_curves(own, residuals$x), count, scatter)
}

# The simplest products of the `features` of each of an input's covariates. Their `intricacy`
# ascends, and is the product of their places among the numbers' own.
term_test_features <- function(input) {
  columns <- covariate_order(input$x)
  parts <- lapply(columns, function(j) test_features_of(select_covariates(input, j)))
  places <- expand.grid(lapply(parts, function(part) seq_len(ncol(part))))
  intricacy <- Reduce(`*`, places[is_smooth(input$schema)[columns]], rep(1, nrow(places)))
  kept <- utils::head(order(intricacy, Reduce(`*`, places)), test_features)
  list(features = Reduce(`*`, Map(function(part, k) part[, k[kept], drop = FALSE], parts, places)),
       intricacy = intricacy[kept])
}

# For an input's one covariate: the features of a number's effect, or contrasts between levels.
test_features_of <- function(input) {
  if (!is_smooth(input$schema)) {
    level <- match(input$x, unique(input$x))
    return(cospi(outer((level - 0.5) / max(level), seq_len(min(max(level) - 1, test_features)))))
  }
  all_features(additive_basis(input, test_features), input$x)[, -1, drop = FALSE]
}

# With any clusters as a last covariate, so that an effect within them is tested within them.
with_cluster_covariate <- function(input) {
  if (is.null(input$cluster)) {
    return(input)
  }
  entry <- list(type = "group", levels = levels(input$cluster))
  with_fields(input, x = cbind(input$x, as.double(input$cluster)),
              schema = c(input$schema, list("(cluster)" = entry)))
}

# The `features` and the `scores`, less a least-squares spline of an input's covariates that lacks
# the `removed` interactions; and the `inflation` of variances that makes up for its common terms.
# Whatever is left of a covariate's effect in both would bias the test, so its own term has a
# penalty of only half a row, or half a cluster. As in generalized least squares, only the features
# lose their clusters' own curves: the scores keep those as noise.
adjusted_for <- function(input, features, scores, basis, removed) {
  own <- margin_columns(basis)[basis$cluster]
  responses <- if (length(own) > 0) lapply(margin_columns(basis)[-basis$cluster], c, own)
  input <- with_values(input, cbind(features, scores))
  spline <- train_spline(mean_spline(huber = 1000, interactions = TRUE), input, basis,
                         most = mean_features, asked = list(removed = c(responses, removed)))
  units <- input$cluster %||% seq_len(input$n)
  fixed <- is_fixed(input$x, units)
  count <- length(unique(units))
  within <- input$n - sum(spline$terms$df[spline$terms$term == "(cluster)"])
  input <- spline_input(input)
  spline <- relaxed_spline(input, spline, 2 * ifelse(fixed, count, input$n))
  df <- term_df(input, spline)
  # A comparison of whole clusters loses degrees of freedom to the terms that are fixed within them.
  columns <- term_columns(spline$basis, common_part(spline)$basis$terms)
  between <- rowSums(array(fixed[columns] %in% FALSE, dim(columns))) == 0
  whole <- all(is_fixed(features, units))
  rests <- if (whole) count - c(1, sum(df[between])) else within - c(1, sum(df))
  first <- seq_len(ncol(features))
  curves <- function(spline) expand_curves(model_curves(spline, input$x), input$threads)
  shared <- curves(common_part(spline))
  # Of a feature that is fixed within clusters, their curves would leave little but rounding.
  features <- if (whole) {
    (features - shared[, first, drop = FALSE]) * cluster_precisions(input, spline)
  } else {
    features - curves(spline)[, first, drop = FALSE]
  }
  list(features = features, scores = scores - shared[, -first, drop = FALSE],
       inflation = rests[1] / max(rests[2], 1))
}

# For each row, the share of a constant that its cluster's own curve leaves.
cluster_precisions <- function(input, spline) {
  if (NROW(spline$absorbed$terms) == 0) {
    return(1)
  }
  penalty <- spline$absorbed$penalties[1] * spline$typical * spline$loss$huber # in rows
  penalty / (penalty + stats::ave(input$weights, input$cluster, FUN = sum))
}

# Orthonormal columns, of which the first k span what the first k given did.
orthonormal <- function(columns) {
  parts <- qr(columns)
  qr.Q(parts)[, seq_len(max(parts$rank, 1)), drop = FALSE]
}

# Cauchy's combination of p-values that may depend on each other (Liu and Xie, 2020). A p-value of
# one would overrule all the others, so none counts as more than 0.99.
combine_p_values <- function(p_values, weights) {
  each <- stats::qcauchy(pmin(p_values, 0.99), lower.tail = FALSE)
  stats::pcauchy(stats::weighted.mean(each, weights), lower.tail = FALSE)
}

# The chance that the total of these rows would be as long, if each had a random sign and its square
# were multiplied by `inflation`. The total's square less its mean is a quadratic form in the signs,
# and is taken to be the shifted chi-squared with the same variance and skewness (Pearson, 1959).
sign_flip_p_value <- function(sums, inflation = 1) {
  sums <- sums / max(abs(sums))
  own <- rowSums(sums^2)
  inner <- cross(sums)
  variance <- 2 * (sum(inner^2) - sum(own^2))
  if (!isTRUE(variance > 0)) {
    return(NA_real_)
  }
  third <- 8 * (sum(inner * (cross(inner) - 3 * cross(sums * sqrt(own)))) + 2 * sum(own^3))
  df <- min(8 * variance^3 / max(third, 0)^2, 1e6)
  excess <- sum(colSums(sums)^2) / inflation - sum(own)
  # These signs, and their opposites, are always as extreme.
  max(stats::pchisq(df + excess * sqrt(2 * df / variance), df, lower.tail = FALSE),
      2^(1 - sum(own > 0)))
}
