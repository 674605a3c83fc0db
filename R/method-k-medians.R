# The kinds of curve in a table, or at one covariate value.

#' Kinds of curve, by k-medians
#'
#' @description
#' Finds `k` centres so that the mean distance from a curve to the nearest is
#' least. Use it where a single median falls between two kinds of day. Given a
#' fit, it finds the kinds at one covariate value, under the kernel's weights.
#'
#' Gross outliers would otherwise get a centre of their own, so far curves are ignored in placing
#' the centres. A curve is far if it is more than `far` typical distances from the overall median.
#' It still counts if curves with 12% of the weight lie near it. A message says how many were
#' ignored. Where most days are idle, every active day is far, so use `far = Inf`.
#'
#' @details
#' Each of the `starts` is chosen without random numbers, and improved by Lloyd's algorithm. If
#' there are many rows, that uses a sample of them. The best start is then finished on all the rows,
#' and each centre is the exact geometric median of its cluster. As with [kmeans()], the result is a
#' local optimum.
#'
#' Gaps are not filled in, because the kinds may differ in how their points move together. A
#' distance is taken over the points that a curve has, and rescaled to the whole grid.
#'
#' @param y Curves, as for [condmedian()], or a fit from it that kept its data.
#' @param k Whole number of centres.
#' @inheritParams geometric_median
#' @param at For a fit, one covariate value. It may be left out if the fit has one
#'   target.
#' @param starts Whole number of seedings to try.
#' @param far Number above 1; `Inf` gives every curve a say.
#' @param ... Must be empty.
#' @param object,x The result of `k_medians()`.
#' @param newdata Curves, or a data frame that holds them as the fit's did.
#'   Without it, the rows that were clustered.
#' @returns A list of class `"condmedian_clusters"`, with the largest cluster first:
#'   * `cluster`: the nearest centre of each row, which `predict()` gives for new
#'     ones; `NA` for a row that was dropped, whatever `na.action` is.
#'   * `centers`: a matrix with a row for each; `fitted()` gives each row's.
#'   * `size`: the weight in each cluster, which without weights is its count.
#'   * `withinsum`: the weighted sum of the distances in each; and `risk`, the
#'     mean distance.
#'   * `outlier`, `weights`: for each row, whether it had no say, and its weight.
#'   * `converged`: whether the rows stopped changing clusters.
#' @seealso `vignette("shapes")`
#' @examples
#' kinds <- k_medians(bikes$rentals, 3, na.action = na.pass)
#' kinds
#' table(kinds$cluster, bikes$working_day)
#'
#' fit <- condmedian(rentals ~ temperature, data = bikes)
#' plot(k_medians(fit, 2, at = 20))
#' @export
k_medians <- function(y, k, ...) {
  rlang::check_required(y)
  rlang::check_required(k)
  UseMethod("k_medians")
}

#' @rdname k_medians
#' @export
k_medians.default <- function(y, k, weights = NULL, ..., grid = NULL, na.action = na.omit,
                              starts = 20, far = 12) {
  check_no_dots(...)
  read <- read_curves(y, weights, grid, na.action, name_of(substitute(y), "y"))
  clusters_in(all_rows(read$input, "`k_medians()`"), read$input, read$layout, k, starts, far)
}

#' @rdname k_medians
#' @export
k_medians.condmedian <- function(y, k, at = y$at, ..., starts = 20, far = 12) {
  check_no_dots(...)
  fit <- fit_for_data(as_current_format(y, "y"), at)
  clusters_in(rows_at(fit, one_target(at, fit), "`k_medians()`", flat = TRUE), fit$input,
              fit$layout, k, starts, far)
}

# `local` is from local_rows(), and `input` has all the rows.
clusters_in <- function(local, input, layout, k, starts, far) {
  k <- check_count(k, "k")
  starts <- check_count(starts, "starts", most = 1e4)
  if (!identical(far, Inf)) check_number(far, "far", "a number above 1", far > 1)
  found <- if (k <= local$input$n) {
    with_progress("Clustering", find_clusters(local$input, local$kernel, k, starts, far))
  }
  gross <- sum(found$outliers)
  advice <- c(i = "If they are rare kinds of curve, as among mostly idle days, set {.arg far}
                   to Inf.")
  if (NROW(found$centres) < k) {
    fail(c("{.arg k} is {k}, but there are fewer distinct curves than that{
            if (gross > 0) ', besides gross outliers'}.", if (gross > 0) advice))
  }
  if (gross > 0) {
    note(c("{gross} curve{?s} far from the rest had no say in the centres.", advice))
  }
  if (!found$converged) caution("Some curves were still changing clusters when the search ended.")
  new_clusters(found, local$weights, input, layout)
}

new_clusters <- function(found, weights, input, layout) {
  nearest <- nearest_centres(input, found$centres)
  k <- nrow(found$centres)
  sums <- function(values) {
    as.vector(tapply(values, factor(nearest$cluster, seq_len(k)), sum, default = 0))
  }
  sorted <- order(-sums(weights))
  centers <- found$centres[sorted, , drop = FALSE]
  dimnames(centers) <- list(seq_along(sorted), layout$points)
  cluster <- match(nearest$cluster, sorted)
  outlier <- replace(logical(input$n), weights > 0, found$outliers == 1)
  if (input$gaps) {
    counted <- which(weights > 0 & !outlier)
    seen <- rowsum(1 - is.na(input_curves(input, counted)), cluster[counted])
    centers[rownames(seen), ][seen == 0] <- NA
  }
  each_row <- function(values) {
    all <- values[match(seq_len(nrow(input$y)), rows_in_use(input))]
    `names<-`(all, row_labels(input, seq_along(all)))
  }
  within <- sums(weights * nearest$distance)[sorted]
  structure(
    list(cluster = each_row(cluster), centers = centers, size = sums(weights)[sorted],
         withinsum = within, risk = sum(within) / sum(weights), outlier = each_row(outlier),
         weights = each_row(weights), converged = found$converged, layout = detach_layout(layout)),
    class = "condmedian_clusters"
  )
}

nearest_centres <- function(input, centres) {
  distances <- distances_to_each(input, centres)
  cluster <- max.col(-replace(distances, is.na(distances), Inf), "first")
  list(cluster = cluster, distance = distances[cbind(seq_along(cluster), cluster)])
}

#' @rdname k_medians
#' @export
predict.condmedian_clusters <- function(object, newdata = NULL, ...) {
  check_no_dots(...)
  if (is.null(newdata)) {
    return(object$cluster)
  }
  layout <- result_layout(object)
  y <- curves_like(newdata, layout)
  input <- new_input(y, cells = layout$cells, threads = condmedian_control()$threads)
  input <- with_fields(drop_incomplete(input, "na.pass"),
                       magnitude = typical_magnitude(object$centers))
  cluster <- `names<-`(rep(NA_integer_, nrow(y)), if (is.matrix(y)) rownames(y))
  replace(cluster, rows_in_use(input), nearest_centres(input, object$centers)$cluster)
}

#' @rdname k_medians
#' @export
fitted.condmedian_clusters <- function(object, ...) {
  check_no_dots(...)
  object$centers[object$cluster, , drop = FALSE]
}

#' @rdname k_medians
#' @export
print.condmedian_clusters <- function(x, ...) {
  cat("k-medians of ", result_layout(x)$response, ": ", length(x$size), " clusters of ",
      format_count(sum(x$weights > 0, na.rm = TRUE)), " curves, at a mean distance of ",
      signif(x$risk, 3), "\n", sep = "")
  outliers <- sum(x$outlier, na.rm = TRUE)
  if (outliers > 0) cat("Gross outliers without a say in the centres: ", outliers, "\n", sep = "")
  cat("\n")
  print(data.frame(cluster = seq_along(x$size), size = x$size, share = x$size / sum(x$size),
                   distance = x$withinsum / x$size, mean = rowMeans(x$centers, na.rm = TRUE)),
        digits = 3, row.names = FALSE)
  invisible(x)
}
