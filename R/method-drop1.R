# What each covariate adds to the others. Its test is a generalised covariance test (Shah and
# Peters, 2020) between its features and the directions of the residuals of a fit that lacks it.

#' Does each covariate matter?
#'
#' Leaves out each covariate in turn, and answers two questions. `change` says how much worse the
#' fit predicts without it. `p.value` tests whether it has any effect, given the other covariates.
#'
#' The answers can differ. A covariate can be significant and yet hardly lower the error. If two
#' covariates carry the same information, either can be dropped at no cost.
#'
#' The test looks for a smooth effect of the covariate on its own. An interaction that cancels out
#' over another covariate shows in `change`, but not in `p.value`.
#'
#' Clusters are treated as a sample, also when the cluster variable is a covariate. Only its own
#' test takes its rows to be independent.
#'
#' With both `cluster` and `time`, the larger of their two p-values is given. The p-value is `NA`
#' with fewer than six independent rows, clusters or blocks of time, so a study with few visits
#' should give `cluster` alone. It is also `NA` if the other covariates need more features than a
#' [spline][condmedian-spline] may have. At most 10,000 rows are used.
#'
#' @section Method:
#' The fit without a covariate is made afresh, with its own penalties or automatic bandwidths. Its
#' error is measured as in [glance()][tidy.condmedian], on the same folds.
#'
#' The test asks whether that fit's residuals still depend on the covariate. It uses only their
#' directions, so outliers do not mask an effect. It is a generalised covariance test (Shah and
#' Peters, 2020):
#'
#' 1. The covariate gives up to 16 smooth features, or contrasts for a group. The directions give 8
#'    principal components.
#' 2. A spline of the other covariates is subtracted from both, and each cluster's own part from the
#'    features.
#' 3. The products of what is left are summed within each cluster or block of time.
#' 4. The p-value is the chance of so large a total if each of those sums had a random sign.
#'
#' A number is tested with its first 1, 2, 4, 8 and 16 features. Those p-values are combined (Liu
#' and Xie, 2020), with more weight on the simpler effects.
#'
#' @param object A fit from [condmedian()] that kept its data.
#' @param scope Character vector of the covariates to leave out, or a formula such as
#'   `~ humidity`. By default all of them.
#' @param ... Must be empty.
#' @returns A data frame with a row for each covariate, named by it:
#'   * `error`: the mean held-out distance without it.
#'   * `change`: by how much that exceeds the fit's own, in the same units.
#'   * `p.value`: against its having no effect.
#' @references Shah, R. D. and Peters, J. (2020). The hardness of conditional independence
#'   testing and the generalised covariance measure. *Annals of Statistics*, 48.
#'
#'   Liu, Y. and Xie, J. (2020). Cauchy combination test. *Journal of the American
#'   Statistical Association*, 115.
#' @seealso `plot(fit, type = "effects")` for what each does, and [compare_curves()].
#' @examples
#' fit <- condmedian(rentals ~ temperature + humidity + date + working_day, data = bikes,
#'                   time = date, na.action = na.pass, smoother = "spline")
#' drop1(fit)
#' @export
drop1.condmedian <- function(object, scope, ...) {
  check_no_dots(...)
  fit <- as_current_format(object, "object")
  names <- as.character(names(fit$layout$schema))
  columns <- if (missing(scope)) seq_along(names) else find_covariates(scope, names)
  own <- held_out_residuals(fit, "`drop1()`", error_rows)
  note_dependence(fit, "These p-values are likely too small")
  found <- with_progress("Leaving out covariates", vapply(columns, function(column) {
    held_out <- hold_out(refit(fit, seq_along(names)[-column]), own$folds, own$rows)
    errors <- mean_distances(fit$input, own$rows, list(own$distances, held_out$distances))
    c(errors[2], diff(errors), covariate_p_value(fit, column, held_out))
  }, numeric(3)))
  data.frame(error = found[1, ], change = found[2, ], p.value = found[3, ],
             row.names = names[columns])
}

find_covariates <- function(scope, names) {
  wanted <- scope
  if (inherits(scope, "formula")) {
    as_term <- function(name) tryCatch(str2lang(name), error = function(e) as.name(name))
    all <- stats::as.formula(call("~", Reduce(function(a, b) call("+", a, as_term(b)), names, 1)))
    wanted <- sub("^`(.*)`$", "\\1", labels(terms(stats::update(all, scope))))
  }
  if (!is.character(wanted) || !all(wanted %in% names)) {
    fail("{.arg scope} must name some of the fit's covariates: {.val {names}}.")
  }
  match(unique(wanted), names)
}

test_features <- 16
test_components <- 8 # of the directions
adjusting_size <- 10 # cosines for each of the other covariates

# `held_out` are the residuals of the fit that lacks the `column`.
covariate_p_value <- function(fit, column, held_out) {
  own <- cluster_column(fit$input)
  others <- setdiff(seq_along(fit$layout$schema), c(column, own))
  # The clusters' own terms would take the place of a covariate that is fixed within each.
  if (length(setdiff(own, column)) > 0) {
    held_out <- held_out_residuals(refit(fit, others), NULL, error_rows)
  }
  directions <- measure_directions(subset_input(fit$input, held_out$rows), held_out$fitted)
  counted <- row_weights(fit$input)[held_out$rows] > 0
  rows <- held_out$rows[counted]
  input <- subset_input(fit$input, rows)
  if (column %in% own) input <- with_fields(input, cluster = NULL)
  features <- test_features_of(select_covariates(input, column))
  input <- with_cluster_covariate(select_covariates(input, others))
  scores <- leading_scores(directions[counted, , drop = FALSE], test_components)
  basis <- additive_basis(input, adjusting_size)
  if (ncol(features) == 0 || all(scores == 0) || basis_size(basis) > most_features) {
    return(NA_real_)
  }
  adjusted <- adjusted_for(input, features, scores, basis)
  features <- orthonormal(adjusted$features)
  scores <- row_weights(input) * adjusted$scores
  products <- features[, rep(seq_len(ncol(features)), each = ncol(scores)), drop = FALSE] *
    c(scores)
  # A number's effect may be simple or intricate, so it is looked for in more and more features.
  counts <- if (is_smooth(fit$input$schema[column])) 2^(0:log2(test_features)) else test_features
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

# The `features` and the `scores`, less a least-squares spline of an input's covariates; and the
# `inflation` of variances that makes up for its common terms. As in generalized least squares, only
# the features lose their clusters' own curves: the scores keep those as noise.
adjusted_for <- function(input, features, scores, basis) {
  values <- cbind(features, scores)
  own <- margin_columns(basis)[basis$cluster]
  responses <- if (length(own) > 0) lapply(margin_columns(basis)[-basis$cluster], c, own)
  spline <- train_spline(mean_spline(huber = 1000, interactions = TRUE), with_values(input, values),
                         basis, most = mean_features, asked = list(removed = responses))
  df <- rlang::set_names(spline$terms$df, spline$terms$term)
  within <- input$n - sum(df[names(df) == "(cluster)"])
  common <- sum(df[!names(df) %in% spline$variation$term])
  first <- seq_len(ncol(features))
  curves <- function(spline) expand_curves(model_curves(spline, input$x), input$threads)
  shared <- curves(common_part(spline))
  # Or nothing but rounding might be left of a feature that is fixed within each cluster.
  kept <- 1e-3
  list(features = features - ((1 - kept) * curves(spline) + kept * shared)[, first, drop = FALSE],
       scores = scores - shared[, -first, drop = FALSE],
       inflation = (within - 1) / max(within - common, 1))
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
