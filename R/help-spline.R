# The help page on the spline smoother.

#' Many covariates: the spline smoother
#'
#' @description
#' A kernel needs rows near the target in every covariate at once, so it suits one or two
#' covariates. With more, give [condmedian()] `smoother = "spline"`. Like the kernel, the spline
#' withstands outlying curves.
#'
#' The spline is one model for all the rows. Its curve is a sum of *terms*: an effect of each
#' covariate, and an interaction for each pair of covariates.
#'
#' * Numbers and dates get smooth effects.
#' * [cyclic()] covariates get periodic effects.
#' * A *group* (a factor, text or logical covariate) gets an effect for each level. These are shrunk
#'   toward each other.
#'
#' The data choose how smooth each term is, and a term that does nothing fades out. [summary()]
#' lists the degrees of freedom of each.
#'
#' The result is an ordinary fit, with all the methods.
#'
#' @section The formula:
#' * `interactions` says whether pairs that you did not write are added.
#' * An interaction that you write, such as `a:b` or `a * b * c`, is there in any case. It can have
#'   up to three covariates.
#' * One that you subtract, as in `y ~ a + b + c - a:b`, is not there. [update()] keeps it out.
#' * Each covariate always has its own effect, and there is always an intercept.
#' * Write a covariate plainly. mgcv's `s(x)` and lme4's `(1 | id)` are refused, with the formula to
#'   write instead.
#'
#' @section Clusters and time:
#' `cluster` and `time` add terms, as the random effects of a mixed model do. Their sizes are
#' estimated, and [summary()] gives them.
#'
#' | Call | Terms added | Predictions |
#' |---|---|---|
#' | `y ~ x, cluster = id` | A curve for each cluster, shrunk toward zero | Leave those out |
#' | `y ~ x + id, cluster = id` | That, and each cluster's own response to `x` | Include them |
#' | `y ~ x, time = date` | A slow drift | Leave it out |
#'
#' With both arguments, each cluster has its own drift, and standard errors allow for shocks that
#' all clusters share. That takes many times. For a study with few visits, give `cluster` alone.
#'
#' A cluster variable in the formula must be a group, and can have any number of levels. Give
#' [predict()][predict.condmedian], [compare_curves()] or a method's `at` no value for it, and they
#' answer for the population. Those answers, and the tests of [drop1()][drop1.condmedian], treat the
#' clusters as a sample. A confidence interval for a named cluster is about that cluster's own
#' curve. A cluster's responses count as pairs, so `interactions = FALSE` leaves only its curve.
#'
#' Sparse visits need no common grid. Give one number a row, as in
#' `condmedian(weight ~ age + sex + id, visits, cluster = id, smoother = "spline")`.
#'
#' @section More rows than memory:
#' Fit a spline to a sample from [sample_rows()], and give it to [condmedian_stream()] or
#' [condmedian_shards()] as the `pilot`. It gives the formula, the features and the start. Its rows
#' do not count, so they may be among the source's. The order of the source hardly matters, and its
#' rows choose their own penalties.
#'
#' Such a fit holds sums in place of rows: about \eqn{16 p (p + 2 d)} bytes, for \eqn{p} features
#' and \eqn{d} points. So does a fit in memory under `keep_data = FALSE`, unless it has `cluster` or
#' `time`. [partial_fit()] adds rows to either, and [merge_fits()] joins fits that have the same
#' pilot.
#'
#' * **It only predicts.** It has [predict()][predict.condmedian], `coef()`, `summary()` and
#'   `plot()`. For intervals, bands, tests, [outliers()] and forecasts, use the pilot.
#' * **A level that the pilot lacks** has no features. Its rows are left out, with a warning that
#'   counts them. So add some rows of each rare level to the sample. A level that only the pilot has
#'   gives `NA`.
#' * **A number more than a tenth of the pilot's range outside it** counts as if at that limit, with
#'   a warning. A date will get there in time, and then needs a new pilot. Where only the pilot has
#'   rows, the curves are extrapolated without a warning.
#' * **`cluster` and `time`** must be declared in the pilot, and the stream has no terms for them.
#'   It keeps the pilot's terms, and each stays as smooth as the pilot's dependence requires. But
#'   every row then counts alike, so large clusters weigh more. And where the clusters that a
#'   comparison rests on differ, as after dropouts, it is biased; a warning says if it is far from
#'   the pilot. The cluster variable can't be in the formula.
#' * **Gaps** are filled as the pilot's were. If the pilot had none, they must be completely random.
#'   Where most readings are missing, the fit improves little on the pilot.
#' * **The pilot must be like the source,** and should have a few thousand rows or more. Sums stand
#'   for rows only near the fit at which they were taken, so they can't follow a large change of
#'   level. A warning says when the fit has moved by over a third of a row's typical distance,
#'   beyond the pilot's own error.
#' * **Each term of the formula must come from its row alone,** unlike `x - mean(x)`. Only clear
#'   cases are noticed.
#'
#' @section Limits:
#' * A model has at most 2000 *features*, which are the columns of its design matrix. A number takes
#'   up to 32, and a group takes one for each level. An interaction takes the product of its
#'   covariates' counts, in which a number counts as at most 4. Each cluster may have 100 more.
#' * If the covariates alone need more features, the fit is refused. Interactions that find no room
#'   are left out, and named. Those that you wrote come first, and then the pairs that best explain
#'   the residuals of a fit without any.
#' * A number's effect can rise and fall about 12 times. For more seasons than that, use [cyclic()].
#' * Where a covariate follows `time`, its effect and the drift can be hard to tell apart. Noise
#'   that lasts for a tenth of the series is partly taken for a trend, and a faint trend for drift.
#' * With the date as a covariate, a spell of outliers is the median of its dates. From about a
#'   twentieth of the series on, the curves may follow it, with or without `time`, and [outliers()]
#'   may miss it. To find such a spell, leave the date out of the formula.
#' * Shocks that all clusters share are no term of the model. A covariate such as the date may
#'   follow them.
#' * A cluster's own response may follow a few wild rows that agree, such as its first three of ten.
#' * A cluster's own response is shrunk toward the population's beyond its rows. So if subjects drop
#'   out because of their earlier readings, a trend is understated, more than by a model with
#'   straight lines.
#' * A level that no row has gives `NA`, with a warning.
#' * An effect is extrapolated for about a tenth of the data's range. Beyond that it is held
#'   constant, with a warning. That of the `time` itself is held from the end of the data on:
#'   [forecast()][forecast.condmedian] follows what comes after. A number that never varied has no
#'   effect, and other values of it get a warning too.
#' * If no row observes a point of the curve in some region of the covariates, it is filled in from
#'   the other regions. Its standard error there is larger, or missing.
#' * Curves stay within a floor or a cap that [the data rest on][predict.condmedian], such as a
#'   solar panel's zero. They can pass a limit that few readings reach.
#' * Confidence bands cover too little where an interaction is real but too faint to detect.
#'   `vignette("performance")` has the figures.
#' * Effects are shrunk, the more so the fewer rows support them. To report one, use
#'   [compare_curves()] with `others = "average"`.
#'
#' @section Method:
#' **Criterion.** The fit minimizes the weighted sum of the rows' distances from their fitted
#' curves, plus a ridge penalty on each term.
#'
#' **Features.** A number's features are cosines over its range. Far values are first drawn in by an
#' inverse hyperbolic sine. Values that are still very uneven, such as doses over several decades,
#' are moved toward their ranks. A cyclic covariate has cosines and sines over its cycle. The
#' \eqn{j}th is divided by \eqn{j^{1.5}}{j^1.5}, so that the ridge penalizes roughness. An
#' interaction's features are products of those of its covariates.
#'
#' **Solver.** Each round weights the rows by one over their distances, as in Weiszfeld's iteration.
#' It solves one set of equations for all the points. It then updates each penalty by the rule of
#' Wood and Fasiolo (2017). Once the penalties settle, rounds go on until a step would lower the
#' mean distance by less than `tol` times the typical distance.
#'
#' **Many rows.** Over 4000 rows without `cluster`, `time` or many gaps take about two passes
#' instead. The first starts from a fit to a sample, and sums the loss to second order. Its Hessian
#' is Weiszfeld's matrix, less what the loss is flat by along the eight principal directions of the
#' residuals. The penalties and a Newton step come from those sums alone. Passes end when the next
#' would change the curves by about a seventh of their standard error. If they stall, as on a point
#' mass, or if you gave `tol`, the rounds above finish the fit. A stream takes the same sums of each
#' chunk, about the fit to the pilot and the earlier chunks. That is held near the pilot's, in case
#' the rows are sorted by their curves.
#'
#' **Clusters and time.** A cluster's terms have ridge penalties too. A drift has two, on its level
#' and on its steps, which make it a first-order autoregression. A step costs at least as much as a
#' residual of its size, so the drift does not follow single rows. Only the order of the times is
#' used, and more than 1000 are merged with their neighbours. These terms are eliminated from the
#' equations one cluster at a time, so the cost grows in proportion to the rows. Their penalties
#' follow the same rule as the others, which here amounts to restricted maximum likelihood.
#'
#' Three things differ from a Gaussian mixed model.
#'
#' * A cluster whose term is \eqn{s} times the median size has its penalty multiplied by
#'   \eqn{5 / (4 + s^2)}, as under Student's t, so an odd cluster has little say. Unless its
#'   curve is as odd, a response still costs as much as a residual of its size, which keeps it from
#'   following one wild row.
#' * The drift's level at each time is weighted in the same way, and a step counts as at most five
#'   times the median one. So the drift, and not the intercept, takes up a spell of outliers.
#' * A row's squared distance includes the variance of these terms at that row, so the fit does not
#'   pass through the rows of a small cluster.
#'
#' **Standard errors.** The curve at a target is in effect a weighted median of the rows. Standard
#' errors come from those weights and the residuals, which are partly
#' [held out][condmedian-algorithms] to undo their leverage. They are summed within clusters and
#' blocks of time, so they do not rely on the terms for those being right. All the rows share one
#' Hessian, which is rescaled to the scatter of the rows near each target.
#'
#' **Intervals.** Penalties bias the curve, so intervals are centred on a second, less penalized
#' model. In it, no covariate's own term fades out. The bias that remains is estimated and removed
#' by a Newton step, and the width of the interval allows for that step.
#'
#' **Curves at one covariate value.** [quantile()][quantile.condmedian],
#' [prcomp()][prcomp.condmedian] and [k_medians()] need a sample of curves at one value. Of the
#' \eqn{n} rows, they take the \eqn{n^{0.8}}{n^0.8} whose fitted curves are most like the one there.
#' The sample is that curve plus each of those rows' held-out residuals.
#'
#' @references Wood, S. N. and Fasiolo, M. (2017). A generalized Fellner-Schall method for
#'   smoothing parameter optimization. *Biometrics*, 73.
#' @examples
#' fit <- condmedian(rentals ~ temperature + humidity + date + working_day, data = bikes,
#'                   time = date, na.action = na.pass, smoother = "spline")
#' summary(fit)$terms
#' predict(fit, bikes[500, ], interval = "confidence")$upr
#'
#' # Each chick has its own growth. Without `Chick`, the curves are those of the population.
#' growth <- condmedian(weight ~ Time + Diet + Chick, ChickWeight, cluster = Chick,
#'                      smoother = "spline")
#' summary(growth)$variation
#' predict(growth, data.frame(Time = 20, Diet = c("1", "3")))
#' plot(growth)
#' @name condmedian-spline
NULL
