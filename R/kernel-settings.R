# The kernel smoother's record: what to estimate, with which steps, and what it has taken so far.

#' Step sizes and shrinking bandwidths
#'
#' `step_auto()` needs no tuning, withstands outliers and follows the units of
#' `y` and `x`; [condmedian-algorithms] gives its rule. `step_power()` and
#' `bw_power()` are the power sequences of Cardot, Cénac and Zitt.
#'
#' Under `step_power(c, gamma)`, with rows \eqn{k = 1, \dots, n} and a target
#' \eqn{x}, \eqn{Z_1 = Y_1} and
#' \deqn{Z_k = Z_{k-1} + c k^{-\gamma} \frac{1}{h_k}
#'   K\left(\frac{X_k - x}{h_k}\right) \frac{Y_k - Z_{k-1}}{\|Y_k - Z_{k-1}\|}.
#' }{Z[k] = Z[k-1] + c k^-gamma K((X[k] - x) / h[k]) / h[k]
#'   * (Y[k] - Z[k-1]) / |Y[k] - Z[k-1]|.}
#' Given `init`, that is \eqn{Z_0} and row 1 is a step too. A row equal to the
#' iterate moves nothing. `weights` multiply the step as they are, and the start
#' is the first row of the target's group that has a positive weight.
#' `"robbins_monro"` returns \eqn{Z_n}, and `"averaged"` the plain mean of the
#' \eqn{Z_k} after the burn-in. Set `order = "given"` in [condmedian_control()]
#' for \eqn{k} to be the row number.
#'
#' @section Which exponents:
#' Let the law of a curve given \eqn{x} be Hölder continuous in \eqn{x} with
#' exponent \eqn{\beta}. The paper proves three results, each in a smaller
#' region than the one before.
#'
#' 1. **Convergence**, almost surely, if \eqn{\gamma \le 1},
#'    \eqn{2\gamma - h > 1} and \eqn{\gamma + \beta h > 1}.
#' 2. **A rate**, squared error of order \eqn{\log(n) / n^{\gamma - h}}, if also
#'    \eqn{h (1 + 2\beta) \ge \gamma}.
#' 3. **The central limit theorem** for the average, if also \eqn{\gamma < 1}
#'    and \eqn{h > 1 / (1 + 2\beta)}. The sentence that follows the theorem in
#'    the paper reverses this last inequality.
#'
#' [summary()][summary.condmedian] reports the region for \eqn{\beta = 1}. A
#' fixed bandwidth has \eqn{h = 0} and lies in none of them: the recursion then
#' aims at the smoothed median.
#'
#' @param c Positive number: the first step, or the first bandwidth.
#'   `bw_power()` also takes one for each numeric covariate.
#' @param gamma Number in (0, 1]: step k is `c * k^-gamma`.
#' @param h Number in \[0, 1): bandwidth k is `c * k^-h`. The static method uses
#'   the last one, `c * n^-h`.
#' @returns A list for the `step` or `bandwidth` argument of [condmedian()].
#' @examples
#' set.seed(1)
#' sim <- simulate_brownian(2000)
#' fit <- condmedian(sim$y, sim$x, at = 0.39,
#'                   step = step_power(7, 0.9), bandwidth = bw_power(0.7, 0.35))
#' summary(fit)
#' @export
step_power <- function(c, gamma) {
  rlang::check_required(c)
  rlang::check_required(gamma)
  step <- list(
    rule = "power",
    c = check_number(c, "c", "a positive number", c > 0),
    gamma = check_number(gamma, "gamma", "above 0 and at most 1",
                         gamma > 0 && gamma <= 1)
  )
  structure(step, class = "condmedian_step")
}

#' @rdname step_power
#' @export
step_auto <- function() {
  structure(list(rule = "auto"), class = "condmedian_step")
}

#' @rdname step_power
#' @export
bw_power <- function(c, h) {
  rlang::check_required(c)
  rlang::check_required(h)
  c <- unwrap_storage(c)
  if (!is_positive(c)) fail_type("c", "positive and finite", c)
  h <- check_number(h, "h", "at least 0 and less than 1", h >= 0 && h < 1)
  structure(list(c = c, h = h), class = "condmedian_bandwidth")
}

# Which of the paper's results covers these exponents, for beta = 1.
exponent_region <- function(gamma, h) {
  above <- function(a, b) a - b > 1e-12
  if (!above(2 * gamma - h, 1) || !above(gamma + h, 1)) {
    "none"
  } else if (above(gamma, 3 * h)) {
    "convergence"
  } else if (above(1, gamma) && above(h, 1 / 3)) {
    "central limit theorem"
  } else {
    "rate"
  }
}

# For each shape, in the order of `Kernel` in src/core/rows/window.h: its peak K(0), and its
# standard deviation and reach at bandwidth 1. The normal density is 3e-18 of its peak at 9.
kernel_shapes <- cbind(
  peak = c(
    gaussian = 1 / sqrt(2 * pi), epanechnikov = 3 / 4, biweight = 15 / 16,
    tricube = 70 / 81, triangular = 1, uniform = 1 / 2
  ),
  sd = sqrt(c(1, 1 / 5, 1 / 7, 35 / 243, 1 / 6, 1 / 3)),
  reach = c(9, 1, 1, 1, 1, 1)
)

# The settings:
#   method, bandwidth, degree, step, control  the user's arguments, and `shape` for `kernel`
#   streamed         whether more rows will come: a chosen bandwidth shrinks, and no gap is filled
#   pooled           for a shard: the `binary` covariates and the `widening` that all shards share
# What the rows settle:
#   targets          a row of covariate values for each curve
#   smoothing        the bandwidths: see new_smoothing()
#   widening         for each target, a `factor` of the bandwidths, and whether its fit is `flat`
#   burn_in, seed    how many rows the average leaves out; and the seed of any random starts
#   held_out         the folds of the input's `rows`, and those that the `targets` lack; or NULL
#   pilot            whether the fit is a quick and rough one
# The model:
#   rows_taken       by the recursion, repeats included
#   states           from which it goes on, one for each target
#   cluster_weights  see the function of that name
#   scatter          that fills the gaps of its rows; without it, their distances are rescaled
#   bounds           the floor and the cap that filled gaps must not pull its curves past, or NULL
new_kernel <- function(method = "averaged", bandwidth = "cv", kernel = "gaussian", degree = 0,
                       step = step_auto(), control = condmedian_control()) {
  method <- check_choice(method, c("averaged", "robbins_monro", "static"), "method")
  if (!inherits(step, "condmedian_step")) fail_type("step", "step_auto() or step_power()", step)
  if (control$se && method != "averaged") {
    fail("{.code se = TRUE} in {.arg control} needs {.code method = \"averaged\"}.")
  }
  structure(list(
    method = method, bandwidth = bandwidth,
    shape = check_choice(kernel, rownames(kernel_shapes), "kernel"),
    degree = check_number(degree, "degree", "0 or 1", degree %in% 0:1), step = step,
    control = control, streamed = FALSE, pooled = NULL, targets = NULL, smoothing = NULL,
    widening = no_widening, burn_in = 0, seed = NULL, held_out = NULL, pilot = FALSE,
    rows_taken = 0, states = NULL, cluster_weights = NULL, scatter = NULL, bounds = NULL
  ), class = "condmedian_kernel")
}

no_widening <- list(factor = 1, flat = FALSE)

#   initial      the first bandwidth of each covariate; 0 for a group
#   span         the unit of each covariate in a local polynomial
#   rate, from   row k multiplies the bandwidths by (k / from)^-rate, once k > from
#   how, search  "given", "rule" or "cv"; and the record of a cross-validation
#   widens       whether they grow where rows are sparse (kernel-widening.R)
#   binary       the covariates that have two values, whose bandwidths never do
new_smoothing <- function(initial, span = initial, rate = 0, from = 1, how = "given",
                          search = NULL, widens = FALSE, binary = integer()) {
  list(initial = initial, span = span, rate = rate, from = from, how = how, search = search,
       widens = widens, binary = binary)
}

bandwidth_at <- function(smoothing, row) {
  smoothing$initial * max(1, row / smoothing$from)^-smoothing$rate
}

# The bandwidths of the last row that the kernel has taken.
last_bandwidth <- function(kernel) bandwidth_at(kernel$smoothing, kernel$rows_taken)

# Those that it would reach in a fit to this input.
final_bandwidth <- function(input, kernel) {
  bandwidth_at(kernel$smoothing, rows_to_take(input, kernel))
}

# Only the power rule counts a repeated row as a new one.
rows_to_take <- function(input, kernel) {
  power <- kernel$step$rule == "power" && kernel$method != "static"
  input$n * if (power) kernel$control$passes %||% 1 else 1
}

# The smoothing with the bandwidths of this row, fixed.
fixed_at <- function(smoothing, row) {
  with_fields(smoothing, initial = bandwidth_at(smoothing, row), rate = 0, from = 1)
}

# The kernel, ready to run on this input.
settle_kernel <- function(kernel, input, targets, smoothing) {
  control <- kernel$control
  if (!is.null(control$init)) control$init <- check_init(control$init, targets, ncol(input$y))
  random <- control$starts > 1 && kernel$method != "static"
  kernel <- with_fields(
    kernel, control = control, targets = targets, smoothing = smoothing,
    burn_in = floor((control$burn_in %||% 0) * rows_to_take(input, kernel) + 1e-9),
    seed = if (random) kernel$seed %||% draw_seeds()
  )
  check_kernel_memory(kernel, input)
  kernel
}

check_init <- function(init, targets, points) {
  curves <- if (is.matrix(init)) init else t(init)
  if (ncol(curves) != points || !nrow(curves) %in% c(1, nrow(targets))) {
    wanted <- paste("a curve of", points, "points, or a row for each target")
    fail_type("init", wanted, init)
  }
  unname(curves) + 0
}

# The exact local polynomial at a fitted kernel's last bandwidths.
static_kernel <- function(kernel, targets, degree, widening = no_widening) {
  with_fields(with_control(kernel, init = NULL, se = FALSE), method = "static", degree = degree,
              targets = targets, smoothing = fixed_at(kernel$smoothing, kernel$rows_taken),
              widening = widening)
}

# The same estimator at other targets. Those start from the mean of the old ones' `init`.
retarget <- function(kernel, targets, held_out = NULL) {
  init <- kernel$control$init
  if (NROW(init) > 1) {
    own <- match(row_keys(targets), row_keys(kernel$targets), nomatch = nrow(init) + 1)
    init <- rbind(init, colMeans(init))[own, , drop = FALSE]
  }
  with_fields(with_control(kernel, se = FALSE, init = init), targets = targets,
              widening = no_widening, held_out = held_out)
}

# The same estimator at some of its targets.
some_targets <- function(kernel, which) {
  count <- nrow(kernel$targets)
  init <- kernel$control$init
  if (NROW(init) > 1) kernel <- with_control(kernel, init = init[which, , drop = FALSE])
  held_out <- kernel$held_out
  held_out$targets <- take_rows(held_out$targets, which)
  with_fields(kernel, targets = kernel$targets[which, , drop = FALSE], held_out = held_out,
              widening = lapply(kernel$widening, function(part) rep_len(part, count)[which]))
}

# The curve, and its slopes in a local linear fit.
feature_count <- function(kernel, schema) if (kernel$degree == 0) 1 else 1 + sum(is_smooth(schema))

# Roughly how many doubles the core and the bridge hold for one target.
doubles_per_target <- function(kernel, input) {
  copies <- if (kernel$method == "static") 32 else 10 * kernel$control$starts
  if (!is.null(kernel$scatter)) copies <- 52
  copies * feature_count(kernel, input$schema) * (length(input$cells) + 8)
}

check_kernel_memory <- function(kernel, input, targets = nrow(kernel$targets)) {
  points <- length(input$cells)
  curves <- if (targets == 1) "a curve" else paste(format_count(targets), "targets (`at`)")
  check_memory(targets * doubles_per_target(kernel, input),
               paste("Fitting", curves, "of", format_count(points), "points"))
  if (kernel$control$se) {
    check_memory(6 * kernel$control$starts * targets * points^2,
                 paste("`se = TRUE` for curves of", points, "points"))
  }
}
