# The help page on what is computed.

#' What condmedian computes
#'
#' This page gives the method behind a kernel fit, and the parts that the
#' [spline][condmedian-spline] shares. You do not need it to use the package.
#'
#' @section In case of trouble:
#' * **A curve is `NA`.** No row is within the kernel's reach: widen `bandwidth`.
#' * **The curves are too alike at the edge of the data.** Use `degree = 1`.
#' * **The bandwidth is at the upper edge of the search.** The curves hardly depend on the covariate
#'   or, with `degree = 1`, depend on it linearly.
#' * **Intervals under `time` are very wide, or `NA`.** Something changes slowly that the model
#'   leaves out. Add it, or the date, as a covariate, or fit a shorter period.
#'
#' @section The estimate:
#' Row \eqn{i} of the data has a curve \eqn{Y_i}{Y[i]} and a covariate \eqn{X_i}{X[i]}. A *target*
#' \eqn{x} is a covariate value to estimate at. There the row has a weight \eqn{w_i}{w[i]}: its own
#' weight times the kernel at \eqn{(X_i - x) / h}{(X[i] - x) / h}, where \eqn{h} is the bandwidth.
#' Several covariates use a product kernel.
#'
#' The estimate is the curve \eqn{m} that minimizes the *risk*,
#' \eqn{\sum_i w_i \|Y_i - m\|}{sum of w[i] |Y[i] - m|}. It is unique unless the curves lie on one
#' line. For single numbers, the static solver returns the middle of the optimal interval, as
#' [median()] does.
#'
#' The rows with positive weight are the target's *window*. Their *effective number* is
#' \eqn{(\sum w)^2 / \sum w^2}{sum(w)^2 / sum(w^2)}.
#'
#' With `degree = 1`, \eqn{m} is linear in \eqn{X_i - x}{X[i] - x}, and the estimate is its
#' intercept. A slope that the window cannot determine is zero.
#'
#' An uneven `grid` weights each point in the distance by the width of its cell. If the grid is
#' mostly even, a step over three times as long as those around it is a hole. It counts as one
#' ordinary step.
#'
#' @section The static solver:
#' `method = "static"` finds the exact minimizer by Weiszfeld's iteration. It starts from one pass
#' of the recursion below. The current guess is called the *iterate*.
#'
#' The row nearest to the iterate is treated exactly, so the answer is exact when the median is
#' itself a row. This extends the correction of Vardi and Zhang (2000). Anderson's extrapolation
#' speeds the iteration up, and a line search keeps the risk falling.
#'
#' The solver stops when the risk's smallest subgradient, divided by the total weight, is within
#' `tol` of zero. It also stops when a further step would be lost in rounding. For local linear fits
#' and curves with gaps, tiny distances are smoothed as in Huber's loss. Tiny means below
#' \eqn{10^{-7}}{1e-7} of the typical distance.
#'
#' @section The automatic recursion:
#' The recursion takes the rows one at a time, and moves the iterate a step toward each.
#' [step_power()] is the recursion of the paper, unchanged. The default, [step_auto()], works as
#' follows at each target.
#'
#' 1. The static solver finds the median of the first 24 effective rows, so a minority of outliers
#'    cannot spoil the start. If the window has fewer, the estimate is the static median of its 64
#'    heaviest rows.
#' 2. Each later row moves the iterate toward it by \eqn{2 s (w / W) N^{1/3}}{2 s (w / W) N^(1/3)},
#'    but never past it. Here \eqn{w} is the row's weight, \eqn{W} the total weight so far, and
#'    \eqn{N} the effective number of rows so far. The scale \eqn{s} is a running median of the
#'    rows' distances from the iterate. It gives the step the units of `y`.
#' 3. The estimate is the mean of the iterates, weighted by \eqn{w}.
#'
#' A local linear step is also multiplied by the inverse of the design's running moments. A row with
#' under a thousandth of the mean weight takes no step. While one curve holds more than half of the
#' weight, it is the median, and the iterate stays on it.
#'
#' The recursion can stop short between two distant groups of curves of about equal weight, because
#' the risk is almost flat there. So the static solver checks the estimate if the first rows fall in
#' two such groups, or if the iterate is still drifting. Its answer is taken if it lowers the risk
#' by 0.5%. It also checks where many curves are equal, so that a median of zero comes out as
#' exactly zero. There is no check in a stream, in a continued fit, or when you give `passes`.
#'
#' @section Folds:
#' A fit is tested on rows that it has not seen. The rows are split into *folds*, and each fold is
#' left out in turn. Rows are dealt to the folds in order of the covariate, so nothing is random.
#'
#' Rows that depend on each other stay together: a fold holds whole clusters, or whole *blocks* of
#' consecutive times. With both, a row is compared with a fit that has neither its cluster nor its
#' block. The bandwidth search cuts time into blocks as the covariance does, below. Where a
#' covariate follows time, it first narrows its pilot fit until seasons no longer pass for
#' dependence.
#'
#' Rows with the same curve and covariates share a fold, since one would predict the other exactly.
#' The exception is a common curve, such as an idle day. In a group of \eqn{n} rows, a curve is
#' common if more than \eqn{\sqrt{n}}{sqrt(n)} of them have it.
#'
#' @section Cross-validation:
#' `bandwidth = "cv"` uses five folds. It minimizes the mean distance, not squared, between a row
#' and the fit that left out its fold. With fewer than ten rows, the rule of thumb is used instead,
#' with a message.
#'
#' **Scoring.** Only the rows in the central 95% of each covariate are scored. A row's score is how
#' much its distance differs from that at the widest bandwidth. Scores are capped at ten times the
#' 95% quantile of their sizes, so that a few outliers cannot decide the bandwidth.
#'
#' **Search.** The widest candidate is four times the covariate's spread, and each is 1.5 times the
#' next. None is below a quarter of the usual gap between the covariate's distinct values, or a
#' hundredth of the rule of thumb. The search tries the widest, the rule of thumb and a third of
#' that. It then walks downhill from the best. A message says so if it stops at either end.
#'
#' Several covariates are searched in turn until they settle. The most useful goes first, so their
#' order in a formula does not matter. One that has ended wider than it was best alone is then tried
#' in place of each other, since two can tell the same, as a date and a season do.
#'
#' **Cost.** The search uses at most 4000 rows. With several numeric covariates it uses 2000, and
#' scores 1000. The result is then scaled to all \eqn{n} rows at the rate
#' \eqn{n^{-1/(4 + p)}}{n^(-1 / (4 + p))}, for \eqn{p} numeric covariates. Dependent rows add
#' less information, so the bandwidth then shrinks less.
#'
#' The search also uses at most 96 evenly spaced points of each curve, so it can miss a feature
#' narrower than their spacing. Its fits are averaged ones of one pass. They are made one standard
#' deviation of the kernel apart, and interpolated. A Gaussian kernel is cut off at three standard
#' deviations.
#'
#' **Two values.** A number with only two values is taken to code two groups. Under `"cv"` and
#' `"rule"`, its bandwidth is so small that neither group affects the other.
#'
#' @section Widening:
#' Where rows are sparse, one row could decide the curve. So under `"cv"` and `"rule"`, each
#' target's bandwidths grow until no row or cluster has more than a quarter of the leverage. The
#' leverage is that of the kernel-weighted least-squares fit.
#'
#' * If one row would decide a local line at any bandwidth, that target gets a local constant.
#' * A target is not widened if it lies beyond the kernel's reach from the edge of the data.
#' * Leverage ignores gaps. If only one curve observes a point, it largely decides that point.
#'
#' A stream or a continued fit widens for each chunk, counting the rows it has already taken. It
#' reports the largest factor. Shards widen from a sample of the rows near each target. A merged fit
#' goes on widening if any of its parts would. All of these warn if a row or cluster came with too
#' few others to outweigh it.
#'
#' @section Held-out residuals:
#' A row's *held-out residual* is its curve minus the fit that left out its fold. [outlyingness()],
#' [outliers()] and prediction bands all use the same ones.
#'
#' For independent rows, a kernel uses from two to ten folds, and fewer for larger data. It leaves
#' out one row at a time if that is no more work. A spline uses five folds, or more for 333 rows or
#' fewer, and keeps the penalties of the full fit. Under `time`, \eqn{n} distinct times are cut into
#' \eqn{3 \sqrt{n}}{3 sqrt(n)} blocks.
#'
#' These residuals, and what is derived from them, are computed once for each fit and remembered
#' until R ends. Those of the least recently used fits are forgotten when all take a sixteenth of
#' `options(condmedian.memory_limit)`, or when there are over 1000 fits.
#'
#' @section The spread:
#' Prediction bands and [outliers()] need the *scale*: the usual size of a held-out residual at
#' given covariates and a given point of the curve. The scale is a product of two factors. Each is a
#' small spline in the covariates, even for a kernel fit.
#'
#' 1. The first factor is for the curve as a whole. It is fitted to each row's mean of
#'    `sqrt(abs(residual))`.
#' 2. The second is for each point. It is fitted to the same roots, point by point, once the first
#'    factor is divided out. Readings that rest on a floor or a cap are left out, at any point that
#'    has ten others. So an hour that is seldom in use has the scale of the days that use it.
#'
#' A mean of roots is used because it stays above zero where most values tie, and a median does not.
#' To resist outliers, a row more than two typical distances away pulls no harder than one at that
#' distance. No factor falls below a tenth of its own average plus a tenth of the average over all
#' points.
#'
#' Bands have a third factor, so that they can differ above and below the median. It is fitted to
#' the mean square on each side, in up to 48 parts of the curve. A pointwise band has a multiplier
#' for each side. That of a simultaneous band depends on the covariates too. When multipliers and
#' scores are calibrated, each row gets the factors that were fitted without its fold.
#'
#' These splines are fitted to at most 4000 rows, or 20 for each [feature][condmedian-spline] if
#' that is more. If a group has more than 100 levels, they are first sorted into 100 classes by the
#' size of their residuals.
#'
#' @section Details of the outlier score:
#' [outliers()] standardizes the logarithms of seven measures. Their medians and standard deviations
#' are robust. They are found three times, each time without the curves that were last flagged. A
#' deviation is widened if the measure has a long upper tail, or if rows are few.
#'
#' The level of a low curve is divided by the share that it has left of the median's height above
#' the floor, or above zero if no reading is negative. That form has its own median and deviation.
#' It is not used where whole curves often lie on the floor.
#'
#' A deviation is at least 0.05, and more where readings are coarsely rounded. For the run of equal
#' readings it is at least 0.5, so it takes four in a row to be odd.
#'
#' @section Forecasts:
#' Each residual is divided by the overall size of its row's scale. A series keeps seven features of
#' the earlier ones:
#'
#' * the last one, and two running medians that move 30% and 6% of the way at each step;
#' * one for each step of the cycle, that moves 25%;
#' * the last point of the last one, fading over the first half of the next curve;
#' * the fit's median times a running ratio, for a series that is off by a factor;
#' * a running median of the undivided residuals, for one that is off by a constant.
#'
#' Recursive least squares weighs them, once for a residual's level and once for its shape. Its loss
#' is an error's length, and it forgets 1% at each step.
#'
#' As in the recursion for a median, a step is bounded: at twice the typical error. An error of over
#' twice that bound moves less again. While large errors keep one direction the bound at least
#' triples each time, which follows a lasting shift (Kesten, 1958). The gaps of an error are filled
#' by the scatter. At a step with no curve the forecast stands in, and the band widens by what that
#' error would carry forward.
#'
#' The band's scale gains a running factor for each point, from the roots of the absolute errors.
#' Its multipliers then rise after misses and fall after hits (Gibbs and Candès, 2021).
#'
#' @section Totals:
#' The expected total is a regression estimate, as in surveys. Each median gets a mean residual:
#' the row's scale, times the sum of a mean for its cluster and a coarse spline of the covariates.
#' Without clusters, the levels of the largest group take their place.
#'
#' The variance comes from the totals of the held-out residuals. Under `time`, their correlation
#' within a series and that across series are each a mixture of exponential decays, the same for all
#' series. Its degrees of freedom are the number of times over twice the reach of the dependence,
#' and up to three times that for one series among many.
#'
#' @section Gaps:
#' The *scatter* says how the points of a residual move together. It is a factor model: a few curves
#' with random weights, plus noise of its own size at each point. Each row also has a random scale,
#' as in Student's t with 4 degrees of freedom, so outlying rows have little say in it. It is fitted
#' to at most 4000 rows by variational Bayes (Bishop, 1999), in which needless factors fade. No
#' points-by-points matrix is formed.
#'
#' **Fits** use up to 8 factors. Bandwidths and penalties are chosen first, under the rescaled
#' distance. Each residual then gets its expected value at its gaps, and the length that the whole
#' residual is expected to have. The estimate is where those residuals, over those lengths, balance
#' as a median's do. The scatter and the estimate are found in turn, up to five times. Under
#' `method = "averaged"` the static solver does this from the recursion's average, to a loose
#' tolerance.
#'
#' **Standard errors** are enlarged by the information that the gaps have lost, for each side of a
#' difference separately, and by the error of the factors where rows with gaps are unlike the rest.
#' They widen further at a point that few rows, clusters or blocks of time observe, and are `NA`
#' under three effective ones. For a spline with gaps that differ much between nearby covariate
#' values, this is approximate.
#'
#' **Bands, outlier scores and [complete_curves()]** use up to 24 factors of the held-out residuals
#' over their scale. To learn how whole curves vary, each gap gets a random draw from the scatter,
#' with a fixed seed. [Components][prcomp.condmedian] and [quantiles][quantile.condmedian] use such
#' draws too. A curve's own outlier score takes the expected values instead.
#'
#' `complete_curves()` averages the values expected with and without the scale, which is steadier on
#' later days. It first draws in any reading that is over four standard deviations from what the
#' others predict.
#'
#' @section Covariance:
#' The covariance is the sandwich \eqn{H^{-1} S H^{-1}}. Here \eqn{H} is the Hessian of the risk,
#' and \eqn{S} is the variance of its gradient.
#'
#' For single numbers \eqn{H} is a density, and few rows estimate it poorly for any curves. So each
#' distance \eqn{r} in it is smoothed to \eqn{\sqrt{r^2 + c}}{sqrt(r^2 + c)}, as by Brown and Wang
#' (2005). Here \eqn{c} is the estimate's own total variance, times up to three as the curves come
#' to lie on one line. Unlike theirs, our gradients are not smoothed. Rows that the fit passes
#' through, or misses by under a quarter of the readings' resolution, are left out of \eqn{H}.
#'
#' \eqn{H} is inverted through its 32 leading directions, so no points-by-points matrix is formed.
#' Standard errors are within 1% of those from the exact inverse.
#'
#' \eqn{S} comes from the rows' terms of the gradient, summed within each cluster or block of time.
#' The sums are corrected for leverage and given degrees of freedom, after Bell and McCaffrey (2002)
#' and Imbens and Kolesár (2016). With both `cluster` and `time`, the two variances are added, and
#' that of their intersections is subtracted (Cameron, Gelbach and Miller, 2011).
#'
#' The blocks of time use only the order of the times. A block is at least twelve times the mean lag
#' of the residuals' autocorrelation, unless that is over an eighth of the series. A trend that the
#' covariates leave out therefore gives few blocks and wide intervals.
#'
#' A fit without its data hashes the clusters into 64 buckets, and keeps sums for each. A cluster
#' may therefore be split across chunks and shards in any way.
#'
#' A simultaneous confidence band takes its quantile from 4000 simulated Gaussian curves. They are
#' drawn with a fixed seed, which leaves `.Random.seed` alone.
#'
#' @references Vardi, Y. and Zhang, C.-H. (2000). The multivariate L1-median and
#'   associated data depth. *Proceedings of the National Academy of Sciences*,
#'   97, 1423-1426.
#'
#'   Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors
#'   for linear regression with multi-stage samples. *Survey Methodology*, 28.
#'
#'   Bishop, C. M. (1999). Variational principal components. *Proceedings of the Ninth
#'   International Conference on Artificial Neural Networks*, 1.
#'
#'   Brown, B. M. and Wang, Y.-G. (2005). Standard errors and covariance matrices
#'   for smoothed rank estimators. *Biometrika*, 92.
#'
#'   Gibbs, I. and Candès, E. (2021). Adaptive conformal inference under distribution shift.
#'   *Advances in Neural Information Processing Systems*, 34.
#'
#'   Kesten, H. (1958). Accelerated stochastic approximation. *Annals of Mathematical Statistics*,
#'   29.
#'
#'   Imbens, G. W. and Kolesár, M. (2016). Robust standard errors in small
#'   samples: some practical advice. *Review of Economics and Statistics*, 98.
#'
#'   Cameron, A. C., Gelbach, J. B. and Miller, D. L. (2011). Robust inference
#'   with multiway clustering. *Journal of Business & Economic Statistics*, 29.
#' @name condmedian-algorithms
NULL
