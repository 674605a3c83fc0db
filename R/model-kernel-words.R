# A kernel fit's method and bandwidth, in words.

describe_kernel <- function(fit) {
  c(paste0("Method:    ", describe_method(fit)),
    if (length(fit$bandwidth) > 0) paste0("Bandwidth: ", describe_bandwidth(fit)))
}

describe_method <- function(fit) {
  step <- fit$spec$step
  toString(c(
    fit$spec$method,
    c("local constant", "local linear")[fit$spec$degree + 1],
    if (fit$spec$method == "static") {
      NULL
    } else if (step$rule == "auto") {
      "automatic step"
    } else {
      paste0("step ", signif(step$c, 3), " k^-", signif(step$gamma, 3))
    }
  ))
}

describe_bandwidth <- function(fit) {
  smoothing <- fit$spec$smoothing
  notes <- c(
    paste(fit$spec$kernel, "kernel"),
    switch(smoothing$how, cv = "cross-validated", rule = "rule of thumb"),
    if (any(smoothing$search$edge != "")) "at the edge of the search",
    if (any(fit$widening > 1)) "widened where rows are sparse",
    if (smoothing$rate > 0) paste0("shrinking as k^-", signif(smoothing$rate, 3))
  )
  paste0(toString(signif(fit$bandwidth, 3)), " (", toString(notes), ")")
}
