# Each row's distance from its median, in local units.

#' How unusual each curve is for its covariate value
#'
#' Divides each curve's distance from its conditional median by the typical distance at that
#' covariate value. A summer profile on a winter day scores high, though it is ordinary in the
#' sample as a whole.
#'
#' The typical distance is the kernel-weighted median of the rows' distances. For a spline fit, it
#' is a spline of them.
#'
#' The median and the typical distance both come from fits that left the row out, along with its
#' `cluster` or block of `time`. So a row cannot hide by pulling the fit toward itself. [outliers()]
#' uses the same [held-out residuals][condmedian-algorithms].
#'
#' A row alone in its group is `NA`. Where most curves equal the median exactly, any other curve
#' scores `Inf`.
#'
#' @param fit A fit from [condmedian()] that kept its data.
#' @returns A numeric vector with a score for each row used, about 1 for an
#'   ordinary curve. Under `na.exclude`, dropped rows are `NA`. Otherwise, if
#'   rows were dropped and `y` has no row names, the names are the rows' numbers.
#' @seealso `plot(fit, type = "outliers")`; [outliers()], which also finds odd
#'   shapes and spikes, and gives a verdict.
#' @examples
#' fit <- condmedian(rentals ~ temperature + working_day, data = bikes,
#'                   na.action = na.pass)
#' bikes$date[order(outlyingness(fit), decreasing = TRUE)[1:5]]
#' @export
outlyingness <- function(fit) {
  fit <- as_current_format(fit)
  stats::naresid(fit$na.action, row_outlyingness(fit, "`outlyingness()`"))
}

row_outlyingness <- function(fit, purpose) {
  residuals <- held_out_residuals(fit, purpose)
  distances <- residuals$distances
  typical <- remembered(fit, "typical", with_progress("Scoring rows", {
    smoother_of(fit)$typical(fit, distances, residuals$folds)
  }))
  scores <- ifelse(distances == 0, 0, distances / typical)
  rlang::set_names(replace(scores, is.na(scores), NA_real_),
                   row_labels(fit$input) %||% fit$input$rows)
}
