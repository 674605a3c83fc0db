# Conditional spatial quantiles.

most_probs <- 1000

#' Quantile curves
#'
#' The curves that lie a given way out from the median in one direction: a busy
#' day and a quiet day, where the median is a typical one. They are the spatial
#' quantiles of Chaudhuri (1996) under the fit's kernel weights.
#'
#' The quantile at \eqn{p} minimizes the weighted mean of
#' \eqn{\|Q - Y\|}{|Q - Y|}, less the inner product of \eqn{Q} with
#' \eqn{2p - 1} times the unit `direction`. At 0.5 it is the exact median. With
#' one column it is the weighted quantile, as by `type = 2` of [stats::quantile()].
#'
#' With more columns, two quantile curves do not bound a given share of the
#' curves, and they may cross or leave the range of the readings. For bounds, use
#' `interval = "prediction"` in [predict()][predict.condmedian]. Outliers with more than
#' \eqn{\min(p, 1 - p)} of the weight can carry a quantile away. Any gaps are first
#' [filled in][condmedian-algorithms] with draws, so the curve at 0.5 is then only near [coef()].
#'
#' @param x A fit from [condmedian()] that kept its data.
#' @param probs Numeric vector of at most 1000 probabilities, above 0 and below 1.
#' @param at Covariate values, as for `newdata` in [predict()][predict.condmedian].
#' @param direction Numeric vector with a value for each point, a matrix with such a
#'   row for each of `at`, or `NULL` for the first
#'   [principal component][prcomp.condmedian] at each.
#' @param ... Must be empty.
#' @returns A list with a matrix like [coef()] for each of `probs`.
#' @references Chaudhuri, P. (1996). On a geometric notion of quantiles for
#'   multivariate data. *Journal of the American Statistical Association*, 91.
#' @seealso `vignette("shapes")`
#' @examples
#' fit <- condmedian(rentals ~ temperature, data = bikes, subset = working_day,
#'                   at = c(10, 25), na.action = na.pass)
#' lapply(quantile(fit), function(curves) round(curves[, c("h08", "h17")]))
#' @export
quantile.condmedian <- function(x, probs = c(0.1, 0.9), at = x$at, direction = NULL, ...) {
  check_no_dots(...)
  fit <- fit_for_data(as_current_format(x, "x"), at)
  kept_input(fit, "`quantile()`")
  if (!is_positive(probs) || any(probs >= 1)) {
    fail_type("probs", "numbers above 0 and below 1", probs)
  }
  if (length(probs) > most_probs) {
    fail("{.arg probs} has {format_count(length(probs))} values, and may have {most_probs} at most:
          each takes a fit of its own.")
  }
  all <- encode_newdata(at, fit$layout, "at")
  known <- which(rowSums(is.na(all)) == 0)
  if (length(known) == 0) fail("{.arg at} must have a value that is not missing.")
  targets <- all[known, , drop = FALSE]
  local <- local_sample(with_gaps_drawn(fit, "`quantile()`"), targets)
  kernel <- local$kernel
  cells <- fit$layout$cells
  check_kernel_memory(kernel, local$input, length(probs) * length(known))
  directions <- if (!is.null(direction)) as_directions(direction, nrow(all), fit)[known, ]
  run <- with_progress("Fitting quantiles", {
    directions <- matrix(directions %||% first_components(local), length(known))
    # In the core's coordinates, where the grid's norm is Euclidean.
    units <- sweep(directions / apply(abs(directions), 1, max), 2, sqrt(cells), `*`)
    run_static(local$input, kernel, kronecker(2 * probs - 1, units / sqrt(rowSums(units^2))))
  })
  curves <- curves_of(run, kernel, cells)
  first <- seq_along(known)
  converged <- rowSums(!matrix(run$converged, length(known))) == 0
  warn_about_run(name_curves(curves[first, , drop = FALSE], targets, fit$layout),
                 list(n_effective = run$n_effective[first], converged = converged), kernel,
                 weighted_x(local$input), local$input$schema)
  lapply(rlang::set_names(seq_along(probs), paste0(signif(100 * probs, 7), "%")), function(k) {
    rows <- (k - 1) * length(known) + match(seq_len(nrow(all)), known)
    name_curves(curves[rows, , drop = FALSE], all, fit$layout)
  })
}

as_directions <- function(direction, count, fit) {
  points <- length(fit$layout$cells)
  plain <- as_plain(direction, "`direction`")
  rows <- if (is.matrix(plain) && ncol(plain) == points) plain else t(c(plain))
  if (!is.numeric(rows) || ncol(rows) != points || !nrow(rows) %in% c(1, count) ||
      !all(is.finite(rows)) || any(rowSums(rows != 0) == 0)) {
    fail_type("direction", paste("a finite curve of", points, "points that is not zero, or a row",
                                 "of one for each of `at`"), direction)
  }
  rows[rep_len(seq_len(nrow(rows)), count), , drop = FALSE]
}

# The first component at each target. Where the window is empty, or its curves are all the same, any
# direction serves.
first_components <- function(local) {
  points <- length(local$input$cells)
  do.call(rbind, lapply(seq_len(nrow(local$kernel$targets)), function(t) {
    rows <- local_rows(local, t, "`quantile()` without a `direction`")
    found <- if (points > 1 && rows$input$n > 0) quietly(components_of(rows, 1, NULL))
    found$rotation[, 1] %||% rep(1, points)
  }))
}
