# Each row's distance from its median, in local units.

#' How unusual each curve is for its covariate value
#'
#' Divides each curve's distance from its conditional median by the typical
#' distance there: the kernel-weighted median of all the distances. A summer
#' profile on a winter day scores high, though it is ordinary in the sample as a
#' whole.
#'
#' A row is left out of both wherever it has more than 1% of the leverage, so it
#' cannot hide by pulling the fit toward itself. In large data such rows are left
#' out a tenth at a time. A row alone in its group is `NA`. Where most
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

negligible_pull <- 0.01 # a row's leverage, and so about the share by which it lowers its own score
outlyingness_folds <- 10 # where leaving out each row alone would take too long

row_outlyingness <- function(fit, purpose) {
  input <- kept_input(fit, purpose)
  with_progress("Scoring rows", {
    input$folds <- cbind(own_folds(fit))
    nodes <- row_nodes(fit, input$folds)
    check_curve_memory(nrow(nodes$places), fit, purpose)
    # A row with no other in reach is scored against the nearest, even under a given bandwidth.
    spec <- widened(retarget(fit$spec, nodes$places, nodes$held_out, nodes[["reach"]]), input,
                    if (isTRUE(fit$spec$smoothing$widens)) most_leverage else 1)
    distances <- measure_distances(input, spec, run_batches(input, spec)$curves, nodes)
    typical <- drop(interpolate(cbind(local_medians(input, spec, distances)), nodes, spec))
  })
  scores <- ifelse(distances == 0, 0, distances / typical)
  rlang::set_names(replace(scores, is.na(scores), NA_real_), row_labels(input) %||% input$rows)
}

# The fold that each row is left out with, or 0 if it pulls its fit too little to matter.
own_folds <- function(fit) {
  input <- fit$input
  nodes <- place_nodes(input$x, node_spacing(input$x, fit$spec$kernel)(last_bandwidth(fit), 1))
  heavy <- has_heavy_row(input, retarget(fit$spec, nodes$places), negligible_pull)
  rows <- which(interpolate(cbind(heavy + 0), nodes, fit$spec) > 0)
  rows <- rows[order_rows(input$x[rows, , drop = FALSE], fit$spec$schema)]
  count <- if (affordable(length(rows), fit)) length(rows) else outlyingness_folds
  replace(integer(input$n), rows, rep_len(seq_len(count), length(rows)))
}
