# The package's own help page, and its imports.

#' @section Where to start:
#' [condmedian()] fits, and `vignette("condmedian")` walks through an example.
#' [pivot_curves()] makes curves from a long table, and [outliers()] finds odd ones.
#' [complete_curves()] fills in a curve's missing points. [forecast()][forecast.condmedian] and
#' [compare_totals()] are for the days after the fit's own.
#' [condmedian-spline] is for many covariates, and [condmedian-algorithms] describes what is
#' computed.
#'
#' @section Options:
#' * `condmedian.threads`: the default number of threads, 2.
#' * `condmedian.memory_limit`: the most bytes that one request may need beyond
#'   the data, `4e9` by default. A larger request (targets times points, or a
#'   points-by-points covariance) is refused before any work is done.
#' * `condmedian.simd`: `"avx512"`, `"avx2"` or `"portable"`. By default the
#'   widest vector instructions that the processor has are used. The choice
#'   changes results by rounding only.
#' * `cli.progress_show_after`: the seconds, 2 by default, after which work shows
#'   its progress. `Inf` hides it.
#'
#' @references Cardot, H., Cénac, P. and Zitt, P.-A. (2012). Recursive
#'   estimation of the conditional geometric median in Hilbert spaces.
#'   *Electronic Journal of Statistics*, 6.
#' @aliases condmedian-package NULL
#' @keywords internal
#' @useDynLib condmedian, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importFrom rlang .data
#' @importFrom stats coef confint fitted model.frame na.omit nobs predict residuals terms update
#' @importFrom stats drop1 makepredictcall prcomp quantile vcov weights
"_PACKAGE"
