# A curve as a covariate.

#' A curve as a covariate
#'
#' Sums a curve up in its first few robust component scores, so that it can be a
#' term of a formula: today's curve given yesterday's. As with [poly()], the
#' components are remembered, and new data are scored by the same ones.
#'
#' The components are those of [prcomp()][prcomp.condmedian] for all the whole
#' curves of `x`. A curve with fewer than half of its points gets `NA`.
#'
#' Each score is a numeric covariate. In a kernel fit it has its own bandwidth, and counts toward
#' the limit of eight.
#'
#' @param x Curves, as for `y` in [condmedian()].
#' @param k Whole number of scores.
#' @param weights Non-negative numeric vector with a weight for each row in finding
#'   the components, or `NULL`.
#' @param grid As in [condmedian()].
#' @param components The attribute of that name of an earlier result, to score by;
#'   or `NULL` to find them.
#' @returns A matrix with a row for each curve and a column for each score. It also
#'   works in the formulas of [lm()] and others.
#' @seealso `vignette("shapes")`
#' @examples
#' days <- bikes[-1, ]
#' days$yesterday <- bikes$rentals[-731, ]
#' fit <- condmedian(rentals ~ curve_scores(yesterday, 1) + working_day, data = days,
#'                   na.action = na.pass)
#' round(predict(fit, days[600:601, ])[, 8:10])
#' @export
curve_scores <- function(x, k = 2, weights = NULL, grid = NULL, components = NULL) {
  rlang::check_required(x)
  in_x <- function(code) {
    rlang::try_fetch(code, condmedian_error = function(error) {
      fail("Can't take {.fn curve_scores} of {.arg x}.", parent = error)
    })
  }
  if (is.null(components)) {
    k <- check_count(k, "k")
    settings <- new_settings("averaged", grid = grid, na.action = stats::na.pass)
    fit <- in_x(quietly(unfitted_curves(x, weights, settings, "x")))
    components <- in_x(quietly(components_at(fit, no_covariates(1), k, "`curve_scores()`")))
    found <- length(colnames(components$rotation))
    if (found < k) fail("{.arg k} is {k}, but {.arg x} has only {found} component{?s}.")
    components <- c(components[c("rotation", "center", "cells")],
                    list(like = list(layout = fit$layout, spec = fit$spec["cells"])))
  } else if (!is.list(components) || !is.matrix(components[["rotation"]])) {
    fail_type("components", "the attribute of that name of an earlier result", components)
  }
  y <- in_x(later_curves(as_chunk_curves(x, components$like), components$like))
  structure(component_scores(components, y), components = components,
            class = c("condmedian_scores", "matrix", "array"))
}

#' @export
makepredictcall.condmedian_scores <- function(var, call) {
  if (!rlang::is_call(call, "curve_scores")) {
    return(call)
  }
  as.call(list(quote(condmedian::curve_scores), match.call(curve_scores, call)$x,
               components = attr(var, "components")))
}

#' @export
print.condmedian_scores <- function(x, ...) print.condmedian_curves(x, ...)
