# What each covariate, or an interaction, adds to the others.

#' Does each covariate matter?
#'
#' Leaves out each covariate in turn, and answers two questions. `change` says how much worse the
#' fit predicts without it. `p.value` tests whether it has any effect, given the other covariates.
#'
#' The answers can differ. A covariate can be significant and yet hardly lower the error. If two
#' covariates carry the same information, either can be dropped at no cost.
#'
#' A covariate's test looks for a smooth effect of it on its own. An interaction that cancels out
#' over another covariate shows in `change`, but not in `p.value`.
#'
#' To test an interaction, name it: `drop1(fit, ~ group:visit)` asks whether the groups change
#' differently over the visits. Each covariate keeps its own effect. A kernel has no terms to leave
#' out, so for either smoother this compares a spline that has the interaction with one that lacks
#' it.
#'
#' Clusters are treated as a sample, also when the cluster variable is a covariate. Only its own
#' test takes its rows to be independent.
#'
#' @section The p-value:
#' Each independent row, cluster or block of time gives some evidence for an effect. Without an
#' effect, that would point either way with equal chance. The p-value is the chance of as much
#' agreement as was seen, if each one's evidence had a random sign.
#'
#' It is an approximation to that chance, and no exact test. But it is never less than the signs
#' allow: with \eqn{g} clusters, that is \eqn{2 / 2^g}. So five clusters cannot give less than
#' 0.06, nor seven less than 0.016. [compare_curves()] relies on Student's t instead, and can.
#'
#' With both `cluster` and `time`, the larger of their two p-values is given, so a study with few
#' visits should give `cluster` alone. The p-value is `NA` if the term or the curves never vary, or
#' if the other covariates need more features than a [spline][condmedian-spline] may have. At most
#' 10,000 rows are used.
#'
#' @section Method:
#' The fit without a covariate has its own penalties or automatic bandwidths. Its
#' error is measured as in [glance()][tidy.condmedian], on the same folds.
#'
#' The test asks whether that fit's residuals still depend on the covariate. It uses only their
#' directions, so outliers do not mask an effect. It is a generalised covariance test (Shah and
#' Peters, 2020):
#'
#' 1. The covariate gives up to 16 smooth features, or contrasts for a group. An interaction gives
#'    their products. The directions give 8 principal components. For a term that varies within
#'    clusters, the residuals first lose each cluster's own curve.
#' 2. A spline of the other covariates is subtracted from both, and each cluster's own part from the
#'    features.
#' 3. The products of what is left are summed within each cluster or block of time.
#' 4. The p-value is the chance of so large a total if each of those sums had a random sign. It
#'    comes from a chi-squared distribution with the same first three moments.
#'
#' A number is tested with its first 1, 2, 4, 8 and 16 features. Those p-values are combined (Liu
#' and Xie, 2020), with more weight on the simpler effects.
#'
#' @param object A fit from [condmedian()] that kept its data.
#' @param scope Character vector of the terms to leave out, or a formula such as `~ humidity` or
#'   `~ temperature:working_day`. By default, each covariate.
#' @param ... Must be empty.
#' @returns A data frame with a row for each term, named by it:
#'   * `error`: the mean held-out distance without it.
#'   * `change`: by how much that exceeds the error with it, in the same units.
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
#' drop1(fit, ~ temperature:working_day)
#' @export
drop1.condmedian <- function(object, scope, ...) {
  check_no_dots(...)
  fit <- as_current_format(object, "object")
  names <- as.character(names(fit$layout$schema))
  terms <- find_terms(if (missing(scope)) names else scope, names)
  own <- held_out_residuals(fit, "`drop1()`", error_rows)
  note_dependence(fit, "These p-values are likely too small")
  found <- with_progress("Leaving out covariates", vapply(terms, function(term) {
    held_out <- function(fit) hold_out(fit, own$folds, own$rows)
    without <- held_out(without_term(fit, term))
    with <- if (length(term) == 1) own else held_out(interaction_fit(fit, term, TRUE))
    # Differences first, or one huge row would drown them.
    changes <- without$distances - with$distances
    c(mean_distances(fit$input, own$rows, list(without$distances, changes)),
      term_p_value(fit, term, without))
  }, numeric(3)))
  data.frame(error = found[1, ], change = found[2, ], p.value = found[3, ],
             row.names = names(terms))
}

# The columns of each term of `scope`, under its label.
find_terms <- function(scope, names) {
  wanted <- if (inherits(scope, "formula")) {
    as_term <- function(name) tryCatch(str2lang(name), error = function(e) as.name(name))
    all <- stats::as.formula(call("~", Reduce(function(a, b) call("+", a, as_term(b)), names, 1)))
    term_variables(stats::update(all, scope))
  } else if (is.character(scope)) {
    lapply(scope, function(label) if (label %in% names) label else strsplit(label, ":")[[1]])
  }
  terms <- unique(lapply(unname(wanted), function(variables) unique(match(variables, names))))
  if (is.null(wanted) || anyNA(unlist(terms)) || !all(lengths(terms) %in% 1:3)) {
    unknown <- setdiff(unlist(wanted), names)
    fail(c("{.arg scope} must name some of the fit's covariates, or interactions of up to three of
            them: {.val {names}}.", x = if (length(unknown) > 0) "It has {.val {unknown}}."))
  }
  rlang::set_names(terms, vapply(terms, function(term) paste(names[term], collapse = ":"), ""))
}
