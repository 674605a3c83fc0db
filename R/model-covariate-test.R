# Whether a covariate matters, given the others: a generalised covariance test (Shah and Peters,
# 2020) between its features and the directions of the residuals of a fit that lacks it.

test_features <- 16
test_components <- 8 # of the directions
clearing_size <- 10 # cosines for each of the other covariates
least_squares <- list(rounding = 1000, exact = FALSE)

# `without` is the fit that lacks the `column`, `rows` are those to use, and `fitted` their curves.
covariate_p_value <- function(fit, column, without, rows, fitted) {
  input <- subset_input(without$input, rows)
  cluster <- noise_clusters(fit$input, fit$spec$schema)[rows]
  features <- test_features_of(fit$input$x[rows, column], fit$spec$schema[column])
  scores <- leading_scores(measure_directions(input, without$spec, fitted), test_components)
  basis <- additive_basis(weighted_x(input), without$spec$schema, clearing_size)
  if (ncol(features) == 0 || all(scores == 0) || sum(term_sizes(basis$terms)) > most_features) {
    return(NA_real_)
  }
  cleared <- unexplained(cbind(features, scores), input_like(input, cluster = cluster),
                         without$spec, basis)
  both <- cleared$residuals
  features <- orthonormal(both[, seq_len(ncol(features)), drop = FALSE])
  scores <- row_weights(input) * both[, ncol(both) + 1 - seq_len(ncol(scores)), drop = FALSE]
  products <- features[, rep(seq_len(ncol(features)), each = ncol(scores)), drop = FALSE] *
    c(scores)
  # A number's effect may be plain or intricate, so it is looked for in more and more features.
  counts <- if (is_smooth(fit$spec$schema[column])) 2^(0:log2(test_features)) else test_features
  sizes <- unique(pmin(counts, ncol(features))) * ncol(scores)
  groupings <- Filter(length, list(cluster, time_blocks(fit)[rows]))
  if (length(groupings) == 0) groupings <- list(first_copies(fit$input, fit$spec$schema)[rows])
  max(vapply(groupings, function(groups) {
    sums <- rowsum(products, groups)
    # Residuals are smaller than the noise: this is the usual factor for clustered errors.
    inflation <- nrow(sums) / (nrow(sums) - 1) * (input$n - 1) / (input$n - cleared$df)
    p_values <- vapply(sizes, function(k) {
      sign_flip_p_value(sums[, seq_len(k), drop = FALSE], inflation)
    }, 0)
    combine_p_values(p_values, 1 / sqrt(sizes))
  }, 0))
}

# Those of a number's own effect; or contrasts between the levels of a group.
test_features_of <- function(values, schema) {
  if (!is_smooth(schema)) {
    level <- match(values, sort(unique(values)))
    return(cospi(outer((level - 0.5) / max(level), seq_len(min(max(level) - 1, test_features)))))
  }
  x <- cbind(values)
  all_features(additive_basis(x, schema, test_features), x)[, -1, drop = FALSE]
}

# The `residuals` of some `values` from a least-squares spline of the covariates, and its `df`.
unexplained <- function(values, input, spec, basis) {
  input <- input_like(input, y = values, rows = NULL, gaps = FALSE, magnitude = 1)
  control <- condmedian_control(tol = refit_tol, threads = spec$control$threads)
  spec <- spline_spec(spec$schema, spec$targets, rep(1, ncol(values)), control, TRUE)
  model <- new_spline(input, spec, choose_basis(input, spec, basis, mean_features), least_squares)
  list(residuals = values - expand_curves(model_curves(model, input$x), spec),
       df = sum(model$terms$df))
}

# The first columns span what they did.
orthonormal <- function(columns) {
  parts <- qr(columns)
  qr.Q(parts)[, seq_len(max(parts$rank, 1)), drop = FALSE]
}

# One p-value from several that may depend on each other (Liu and Xie, 2020). A p-value of one
# would overrule all the others, so none counts as more than 0.99.
combine_p_values <- function(p_values, weights) {
  each <- stats::qcauchy(pmin(p_values, 0.99), lower.tail = FALSE)
  stats::pcauchy(stats::weighted.mean(each, weights), lower.tail = FALSE)
}

# The chance that the total of these rows would be as long, if each had a random sign and its square
# were multiplied by `inflation`. The total's square less its mean is a quadratic form in the signs,
# and is taken to be the shifted chi-squared with the same variance and skewness (Pearson, 1959).
sign_flip_p_value <- function(sums, inflation = 1) {
  fewest_groups <- 6 # as for an interval
  sums <- sums / max(abs(sums))
  own <- rowSums(sums^2)
  inner <- crossprod(sums)
  variance <- 2 * (sum(inner^2) - sum(own^2))
  if (!isTRUE(sum(own > 0) >= fewest_groups && variance > 0)) {
    return(NA_real_)
  }
  third <- 8 * (sum(inner * (crossprod(inner) - 3 * crossprod(sums * sqrt(own)))) + 2 * sum(own^3))
  df <- min(8 * variance^3 / max(third, 0)^2, 1e6)
  excess <- sum(colSums(sums)^2) / inflation - sum(own)
  stats::pchisq(df + excess * sqrt(2 * df / variance), df, lower.tail = FALSE)
}
