# Warns of targets without a full answer.

far_bandwidths <- 4 # outside the data: only the tail of a kernel reaches so far

# `curves` and `run` are for these `targets` of the fit.
warn_about_run <- function(curves, run, fit, targets) {
  rownames(curves) <- label_values(targets, fit$spec$schema)
  empty <- run$n_effective == 0
  if (any(empty)) {
    caution(c(
      "No row is within the kernel's reach of {cli::qty(sum(empty))}target{?s}
       {.val {some(rownames(curves)[empty])}}, so {?its/their} curve{?s} {?is/are} NA.",
      i = "Widen {.arg bandwidth}, or keep {.arg at} and {.arg newdata} near the data."
    ))
  }
  far <- !empty & is_outside(targets, fit$tally$ranges, far_bandwidths * last_bandwidth(fit),
                             fit$spec$schema)
  if (any(far)) {
    caution("The covariate is more than {far_bandwidths} bandwidths outside the data at
             {.val {some(rownames(curves)[far])}}, so a few rows decide the curve there.")
  }
  warn_about_solution(curves[!empty, , drop = FALSE], run$converged[!empty], fit$spec$control)
}

warn_about_solution <- function(curves, converged, control) {
  if (!all(converged)) {
    caution(c(
      "The solver did not converge in {control$max_iter}
       iteration{?s}, for {sum(!converged)} of {length(converged)} curve{?s}.",
      i = "Raise {.arg max_iter} or {.arg tol} in {.fn condmedian_control}."
    ))
  }
  if (anyNA(curves)) {
    caution("{sum(is.na(curves))} point{?s} {?is/are} NA, because no nearby curve
             of {.arg y} observes {?it/them}.")
  }
}

warn_about_fit <- function(fit) {
  warn_about_run(fit$coefficients, fit, fit, fit$spec$targets)
  fit
}
