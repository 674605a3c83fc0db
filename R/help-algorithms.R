# The help page on what is computed.

#' What condmedian computes
#'
#' This page is on the kernel, and on what it shares with the [spline][condmedian-spline].
#'
#' At a target \eqn{x}, the estimate minimizes the empirical risk
#' \eqn{\sum_i w_i \|Y_i - m\|}{sum of w[i] |Y[i] - m|}, where \eqn{w_i}{w[i]}
#' is the row's weight times the kernel at \eqn{(X_i - x) / h}{(X[i] - x) / h}.
#' With `degree = 1`, \eqn{m} is linear in \eqn{X_i - x}{X[i] - x}, and the
#' estimate is its intercept. A slope that the window cannot determine is zero.
#'
#' @section The automatic recursion:
#' Under [step_auto()], each target keeps its own clock: the sum \eqn{W} of its
#' weights, and their effective number \eqn{N}.
#'
#' 1. The first 24 effective rows are solved statically, so no minority of
#'    outliers can spoil the start. A window with fewer has this static answer,
#'    on its 64 heaviest rows.
#' 2. Each later row draws the iterate toward it by
#'    \eqn{2 s (w / W) N^{1/3}}{2 s (w / W) N^(1/3)}, and never past it. Here
#'    \eqn{s} is a running median of the rows' distances from the iterate, which
#'    gives the step the units of `y`. A local linear step is also multiplied by
#'    the inverse of the design's running moments.
#' 3. The estimate is the mean of the iterates, weighted by \eqn{w}.
#'
#' A row lighter than a thousandth of the mean row takes no step. While one
#' curve holds more than half of the weight, it is the median, and the iterate
#' stays on it.
#'
#' Between two distant clusters of about equal weight the risk is almost flat,
#' and the recursion can stop short. If the first rows fall in two such clusters,
#' or the iterate is still drifting, the static solver checks the estimate, and
#' replaces it if that lowers the risk by 0.5%. It also checks where many curves are
#' equal, so that a median of exactly zero is returned as that. Streams, continued fits and a
#' given number of `passes` go without this check.
#'
#' [step_power()] is the recursion of the paper, with none of these additions.
#'
#' @section The static solver:
#' Weiszfeld's iteration starts from one pass of the recursion. The row nearest
#' to the iterate is treated exactly, which extends the correction of Vardi and
#' Zhang (2000) and gives the exact answer when the median is a row. Anderson's
#' extrapolation speeds it up, and a line search keeps the risk falling.
#'
#' It stops when the smallest subgradient, over the total weight, is within
#' `tol` of zero, or when a further step would be lost in rounding. For local
#' linear fits and curves with gaps, distances below \eqn{10^{-7}}{1e-7} of the
#' typical one are rounded off as in Huber's loss.
#'
#' The median is unique unless the curves lie on one line. For single numbers
#' the middle of the optimal interval is returned, as by [median()].
#'
#' @section Cross-validation:
#' `bandwidth = "cv"` minimizes the mean distance, not squared, between a row
#' and the fit that left out its fold. There are five folds, dealt in order of
#' the covariate, so nothing is random. Only the rows in the central 95% of each
#' covariate are scored. Each counts by the change in its distance from that at the
#' widest bandwidth, up to ten times the 95% quantile of such changes. The fits
#' are one-pass averaged ones, a kernel standard deviation apart
#' and interpolated, with a Gaussian kernel cut off at three.
#'
#' A fold holds whole clusters, or whole blocks of time. With both, a row is
#' scored against a fit that has neither its cluster nor its block. Rows with the
#' same curve and covariates share a fold, since one would predict the other exactly.
#' The exception is a common curve, such as an idle day: one that more than the square
#' root of a group's rows have.
#'
#' The cost is bounded: it uses at most 96 evenly spaced points of at most 4000
#' rows (2000 with several numeric covariates, of which 1000 are scored). It
#' rescales the result to all \eqn{n} rows by
#' \eqn{n^{-1/(4 + p)}}{n^(-1 / (4 + p))}, or by less where dependent rows repeat
#' each other. A feature narrower than the spacing of those points can be missed.
#'
#' Candidates fall by factors of 1.5, from four times the covariate's spread to
#' a quarter of the usual gap between its distinct values. The search tries the
#' widest and the rule of thumb, and walks downhill from the best. Several
#' covariates are searched in turn until they settle, the most useful first, so their
#' order in a formula does not matter. A message says so if the choice is at either
#' end, or if there are fewer than ten rows and the rule of thumb is used.
#'
#' A number with only two values is taken to code two groups. Under `"cv"` and
#' `"rule"` its bandwidth is so small that neither group affects the other.
#'
#' @section Held-out residuals:
#' [outlyingness()], [outliers()] and prediction bands share one set of residuals: each
#' row less the fit that lacked its fold. Folds are dealt as for cross-validation.
#' With a kernel, independent rows get from two to ten, by the size of the data, or one
#' each if that is no more work. A spline has five, or more for under 400 rows, and keeps its
#' penalties. A series is cut into three times the square root of its length in blocks.
#'
#' These and what is derived from them are computed once for each fit, and remembered
#' until R ends. The least recently used are forgotten when all together take a sixteenth of
#' `options(condmedian.memory_limit)`.
#'
#' @section The spread:
#' The scale of a residual is its usual size at a covariate value and point. It is a product
#' of two small splines, whichever smoother the fit has. The first is of each row's mean
#' square root of the residual's size. The second is of those roots point by point, once the
#' first is divided out. A mean of roots stays above zero where most values tie, which a
#' median does not. No row pulls harder than one two typical distances away, and no factor
#' falls below a tenth of its own average plus a tenth of the average over all points.
#'
#' Bands have a third factor, for the mean square on each side of the median in up to 48
#' parts of the curve. The multiplier of a simultaneous band follows the covariates too. For
#' calibration each row gets the factors that lacked its fold.
#'
#' These splines are fitted to at most 4000 rows, or 20 for each feature. A group with more
#' than 100 levels is first sorted into 100 classes, by the size of its residuals.
#'
#' @section Widening:
#' Under `"cv"` and `"rule"`, each target's bandwidths are multiplied by the least
#' factor that leaves no row, and no cluster, more than a quarter of the leverage
#' of the kernel-weighted least-squares fit. If a row would decide a local line
#' at any bandwidth, that target gets a local constant. A target that the kernel
#' does not reach from the edge of the data is not widened. Leverage takes no
#' account of gaps, so a point that one curve alone observes is that curve's.
#'
#' A continued fit or a stream widens for each chunk, counting what it has
#' already taken, and reports the largest factor. Shards widen from a sample of the
#' rows near each target, and a merged fit goes on widening if any of its parts would.
#' All warn if a row or cluster came with too few others to outweigh it.
#'
#' @section Covariance:
#' The covariance is the sandwich \eqn{H^{-1} S H^{-1}}. The Hessian \eqn{H} is
#' inverted through its 32 leading directions, so no points-by-points matrix is
#' formed; standard errors are within 1% of the exact inverse's. \eqn{S} comes
#' from the rows' scores, summed within each cluster or block of time. The sums
#' are corrected for leverage, and given degrees of freedom, after Bell and
#' McCaffrey (2002) and Imbens and Kolesár (2016). With both `cluster` and `time`,
#' the two variances are added and that of their intersections taken away
#' (Cameron, Gelbach and Miller, 2011).
#'
#' Only the order of the times is used. A block is twelve times as long as the
#' mean lag of the residuals' autocorrelation, and at most an eighth of the
#' series. A trend that the covariates leave out therefore gives few blocks
#' and wide intervals.
#'
#' Without the data, clusters are hashed into 64 buckets, each with its own sums,
#' so a cluster may be split across chunks and shards in any way.
#'
#' @section In case of trouble:
#' * **A curve is `NA`.** No row is within the kernel's reach: widen
#'   `bandwidth`.
#' * **The curves are too alike at the edge of the data.** Use `degree = 1`.
#' * **The bandwidth is at the upper edge of the search.** The curves hardly
#'   depend on the covariate or, with `degree = 1`, depend on it linearly.
#' * **Intervals under `time` are very wide, or `NA`.** Something changes slowly
#'   that the model leaves out. Add it, or the date, as a covariate, or fit a
#'   shorter period.
#'
#' @references Vardi, Y. and Zhang, C.-H. (2000). The multivariate L1-median and
#'   associated data depth. *Proceedings of the National Academy of Sciences*,
#'   97, 1423-1426.
#'
#'   Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors
#'   for linear regression with multi-stage samples. *Survey Methodology*, 28.
#'
#'   Imbens, G. W. and Kolesár, M. (2016). Robust standard errors in small
#'   samples: some practical advice. *Review of Economics and Statistics*, 98.
#'
#'   Cameron, A. C., Gelbach, J. B. and Miller, D. L. (2011). Robust inference
#'   with multiway clustering. *Journal of Business & Economic Statistics*, 29.
#' @name condmedian-algorithms
NULL
