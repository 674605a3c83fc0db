# What each covariate adds to the others.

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
#' With both `cluster` and `time`, the larger of their two p-values is given. The p-value is `NA`
#' with fewer than six independent rows, clusters or blocks of time. It is also `NA` if the other
#' covariates need more features than a [spline][condmedian-spline] may have. At most 10,000 rows
#' are used.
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
#' 2. A spline of the other covariates is subtracted from both.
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
  names <- as.character(names(fit$spec$schema))
  columns <- if (missing(scope)) seq_along(names) else find_covariates(scope, names)
  own <- scored_residuals(fit, "`drop1()`")
  note_dependence(fit, "These p-values are likely too small")
  found <- with_progress("Leaving out covariates", vapply(columns, function(column) {
    without <- smoother_of(fit)$keeping(fit, seq_along(names)[-column])
    held_out <- hold_out(without, own$folds, own$rows)
    errors <- mean_distances(fit, own$rows, list(own$distances, held_out$distances))
    c(errors[2], diff(errors), covariate_p_value(fit, column, without, own$rows, held_out$fitted))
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
