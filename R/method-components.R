# Robust principal components: at one covariate value, and as the covariates of another fit.

#' Robust principal components
#'
#' Finds the main ways in which curves differ from their median at one covariate value. A minority
#' of outliers does not distort them.
#'
#' Gaps are [filled in][condmedian-algorithms], so no curve need be whole. A curve with gaps gets
#' the scores that are expected from the points it has. If most curves equal the median, the
#' components are those of the other curves.
#'
#' @section Method:
#' The components are the eigenvectors of the median covariation (Cardot and Godichon-Baggioni,
#' 2017), under the fit's kernel weights. No points-by-points matrix is formed.
#'
#' A component's standard deviation comes from the scores within three robust deviations of their
#' median. It is scaled to be right for Gaussian curves.
#'
#' Thirteen more components than `rank.` are found. The rest of the variance is spread evenly over
#' the remaining elements of `sdev`, so that [summary()] gives shares of the whole.
#'
#' @param x A fit from [condmedian()] that kept its data.
#' @inheritParams confint.condmedian
#' @param rank. Whole number of components. There are fewer if the curves span
#'   fewer directions.
#' @param object The result of `prcomp()`.
#' @param newdata Curves, as for `y` in [condmedian()], or a data frame that holds
#'   them as the fit's did. Without it, the rows of the fit.
#' @returns A list of class `"prcomp"`, for [screeplot()], [summary()] and [predict()].
#'   * `sdev`: the standard deviations.
#'   * `rotation`: a column for each component. The columns have a positive mean, and are
#'     orthonormal in the grid's norm.
#'   * `center`: the exact conditional median of the curves, with any gaps filled in.
#'   * `x`: the scores of all the fit's rows, about that median.
#'   * `weights`: the rows' weights at `at`.
#' @references Cardot, H. and Godichon-Baggioni, A. (2017). Fast estimation of the
#'   median covariation matrix with application to online robust principal
#'   components analysis. *TEST*, 26.
#' @seealso `plot(fit, type = "components")`, [curve_scores()], and
#'   `vignette("shapes")`
#' @examples
#' fit <- condmedian(rentals ~ temperature, data = bikes)
#' components <- prcomp(fit, at = 20)
#' summary(components)
#' predict(components, bikes[1:3, ])
#' @export
prcomp.condmedian <- function(x, at = x$at, rank. = 3, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  fit <- fit_for_data(as_current_format(x, "x"), at)
  target <- one_target(at, fit)
  rank <- check_count(rank., "rank.")
  found <- components_at(with_gaps_drawn(fit, "`prcomp()`"), target, rank, "`prcomp()`") %||%
    fail("{.fn prcomp} needs curves that vary, and those at {.arg at} are all the same.")
  scores <- component_scores(found, fit$input$y)[rows_in_use(fit$input), , drop = FALSE]
  found$weights <- stats::naresid(fit$na.action, found$weights)
  added <- list(x = by_data_row(scores, fit), layout = detach_layout(fit$layout))
  structure(append(found, added, match("cells", names(found))),
            class = c("condmedian_prcomp", "prcomp"))
}

#' @rdname prcomp.condmedian
#' @export
predict.condmedian_prcomp <- function(object, newdata = NULL, ...) {
  check_no_dots(...)
  if (is.null(newdata)) {
    return(object$x)
  }
  component_scores(object, curves_like(newdata, result_layout(object)))
}

components_at <- function(fit, target, rank, purpose) {
  components_of(rows_at(fit, target, purpose), rank, fit$layout$points)
}

# Those of an input without covariates.
overall_components <- function(input, rank, points) {
  if (input$gaps) {
    centre <- overall_median(input, new_kernel())
    input <- drawn_input(input, same_curve(centre, input$n))
  }
  components_of(all_rows(input, "`curve_scores()`"), rank, points)
}

# `local` is from local_rows(). NULL if the curves there are all the same.
components_of <- function(local, rank, points) {
  input <- local$input
  found <- with_progress("Finding components", find_components(input, local$kernel, rank))
  if (length(found$deviations) == 0) {
    return(NULL)
  }
  if (input$gaps) found$centre[colSums(!is.na(input_curves(input))) == 0] <- NA
  cells <- input$cells
  kept <- order(-found$deviations)
  rotation <- t(found$directions[utils::head(kept, rank), , drop = FALSE]) / sqrt(cells)
  rotation <- sweep(rotation, 2, ifelse(colSums(cells * rotation) < 0, -1, 1), `*`)
  dimnames(rotation) <- list(points, paste0("PC", seq_len(ncol(rotation))))
  others <- max(min(length(cells), input$n) - length(kept), 0)
  list(sdev = c(found$deviations[kept], rep(found$rest / sqrt(others), others)),
       rotation = rotation, center = rlang::set_names(found$centre, points),
       scale = FALSE, weights = local$weights, cells = cells,
       scatter = components_scatter(found, others, cells))
}

# The scatter of the components that were `found`, with the rest as noise in so many `others`.
components_scatter <- function(found, others, cells) {
  noise <- max(found$rest / sqrt(max(others, 1)), 1e-3 * found$deviations, .Machine$double.xmin)
  new_scatter(noise / sqrt(cells), t(found$directions * (found$deviations / noise)))
}

component_scores <- function(components, y) {
  y <- as.matrix(y)
  loadings <- components$cells * components$rotation
  # A point that no curve observed has no loading.
  components$center[is.na(components$center)] <- 0
  if (anyNA(y)) y <- filled_for_scores(components, y)
  sweep(y %*% loadings, 2, drop(components$center %*% loadings))
}

# Components that were saved without a scatter take least squares, as huge loadings do, from at
# least half of the points.
filled_for_scores <- function(components, y) {
  roots <- sqrt(components$cells)
  input <- with_fields(new_input(y), magnitude = typical_magnitude(y))
  scatter <- components$scatter %||%
    new_scatter(input$magnitude / roots, 1e5 * roots * components$rotation)
  filled <- fill_residuals(new_residuals(input, same_curve(components$center, nrow(y))), scatter)
  filled[rowMeans(is.na(y)) > if (is.null(components$scatter)) 1 / 2 else 1 - 1e-9, ] <- NA
  `dimnames<-`(filled, dimnames(y))
}

#' A curve as a covariate
#'
#' Sums a curve up in its first few robust component scores, so that it can be a
#' term of a formula: a day's demand given its temperatures. As with [poly()], the
#' components are remembered, and new data are scored by the same ones. To predict a curve from the
#' earlier ones of its own series, use [forecast()][forecast.condmedian].
#'
#' The components are those of [prcomp()][prcomp.condmedian] for all the curves of `x`. A
#' curve with gaps gets the scores that are expected from its points, and one with no point `NA`.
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
#' @examples
#' days <- data.frame(morning = I(bikes$rentals[, 1:12]), evening = I(bikes$rentals[, 17:24]))
#' fit <- condmedian(evening ~ curve_scores(morning), data = days, na.action = na.pass)
#' round(predict(fit, days[600:601, ]))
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
    grid <- as_grid(grid)
    read <- in_x(quietly(read_curves(x, weights, grid, stats::na.pass, "x")))
    components <- in_x(quietly(overall_components(read$input, k, read$layout$points)))
    found <- length(colnames(components$rotation))
    if (found < k) fail("{.arg k} is {k}, but {.arg x} has only {found} component{?s}.")
    components <- c(components[c("rotation", "center", "cells", "scatter")],
                    list(layout = read$layout))
  } else if (!is.list(components) || !is.matrix(components[["rotation"]])) {
    fail_type("components", "the attribute of that name of an earlier result", components)
  }
  layout <- result_layout(components)
  y <- in_x(later_curves(as_chunk_curves(x, layout), layout))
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
