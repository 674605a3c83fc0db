# How a fit was made, through the generics of stats.

#' @export
formula.condmedian <- function(x, ...) {
  terms <- as_current_format(x, "x")$layout$terms
  if (is.null(terms)) fail("{.arg x} was not fitted with a formula.")
  stats::formula(terms)
}

#' @export
update.condmedian <- function(object, ...) {
  if (is.null(as_current_format(object, "object")$call)) {
    fail("{.arg object} was continued or merged, so no one call can make it again.")
  }
  NextMethod()
}
