# How a fit was made, through the generics of stats.

#' @export
formula.condmedian <- function(x, ...) stats::formula(terms.condmedian(x))

#' @export
update.condmedian <- function(object, ...) {
  if (is.null(as_current_format(object, "object")$call)) {
    fail("{.arg object} was continued or merged, so no one call can make it again.")
  }
  NextMethod()
}

#' @export
terms.condmedian <- function(x, ...) {
  as_current_format(x, "x")$layout$terms %||% fail("{.arg x} was not fitted with a formula.")
}

#' @export
weights.condmedian <- function(object, ...) {
  fit <- as_current_format(object, "object")
  if (fit$tally$weighted) {
    stats::naresid(fit$na.action, kept_input(fit, "`weights()`")$weights * fit$tally$weight_unit)
  }
}

#' @export
model.frame.condmedian <- function(formula, ...) {
  fit <- as_current_format(formula, "formula")
  if (...length() > 0) {
    return(model.frame(terms(fit), ...))
  }
  input <- kept_input(fit, "`model.frame()`")
  columns <- c(rlang::set_names(list(input_curves(input)), fit$layout$response),
               decode(input$x, fit$spec$schema))
  if (fit$tally$weighted) columns[["(weights)"]] <- input$weights * input$weight_unit
  rows <- row_labels(input)
  structure(columns, row.names = if (is.null(rows)) row_numbers(input) else make.unique(rows),
            class = "data.frame", terms = fit$layout$terms, na.action = fit$na.action)
}
