# Each row's distance from its median, in local units.

#' How unusual each curve is for its covariate value
#'
#' Divides each curve's distance from its conditional median by the typical
#' distance there: the kernel-weighted median of all the distances. A summer
#' profile on a winter day scores high, though it is ordinary in the sample as a
#' whole.
#'
#' A row with hardly any neighbours is its own median, and scores 0; so can one
#' beyond the edge of the other rows, under `degree = 1`. Where most
#' curves equal the median exactly, any other scores `Inf`.
#'
#' @param fit A fit from [condmedian()] that kept its data.
#' @returns A numeric vector with a score for each row used, about 1 for an
#'   ordinary curve. Under `na.exclude`, dropped rows are `NA`. Otherwise, if
#'   rows were dropped and `y` has no row names, the names are the rows' numbers.
#' @seealso `plot(fit, type = "outliers")`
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
  data <- kept_input(fit, purpose)
  nodes <- row_nodes(fit)
  check_curve_memory(nrow(nodes$places), fit, purpose)
  distances <- measure_distances(data, fit$spec, refit(fit, nodes$places), nodes)

  # A median of single numbers is a geometric median too.
  input <- new_input(matrix(distances), data$x, data$weights, "na.omit", 1)
  medians <- run_batches(input, nodes$places, function(targets) {
    static_spec(fit, targets, degree = 0, cells = 1)
  })
  typical <- drop(interpolate(medians$curves, nodes))

  scores <- ifelse(distances == 0, 0, distances / typical)
  names(scores) <- row_labels(data) %||% data$rows
  scores
}
