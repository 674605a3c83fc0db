# From the `bandwidth` argument to a smoothing: a list of
#   initial      the first bandwidth of each covariate; 0 for a group
#   rate, from   row k multiplies them by (k / from)^-rate, once k > from
#   span         the unit of each covariate in a local polynomial
#   how, search  how they were chosen, and the criterion of a cross-validation

choose_smoothing <- function(bandwidth, input, model) {
  smooth <- is_smooth(model$schema)
  smoothing <- list(rate = 0, from = 1, how = "given")
  if (inherits(bandwidth, "condmedian_bandwidth")) {
    smoothing$rate <- bandwidth$h
    bandwidth <- bandwidth$c
  }
  if (is.character(bandwidth)) {
    smoothing$how <- check_choice(bandwidth, c("cv", "rule"), "bandwidth")
    chosen <- list(bandwidth = rule_bandwidth(weighted_x(input), model))
    if (smoothing$how == "cv" && any(smooth)) {
      chosen <- cross_validate(input, model, chosen$bandwidth)
      if (is.null(chosen$search)) smoothing$how <- "rule"
    }
    smoothing$initial <- chosen$bandwidth
    smoothing$search <- chosen$search
  } else {
    smoothing$initial <- replace(numeric(length(smooth)), smooth,
                                 check_bandwidth(bandwidth, model$schema[smooth]))
  }
  smoothing$span <- feature_span(smoothing$initial, model)
  smoothing
}

check_bandwidth <- function(bandwidth, schema) {
  if (inherits(bandwidth, "difftime") && length(schema) == 1) {
    units <- switch(schema[[1]]$type, "Date" = "days", "date-time" = "secs")
    if (!is.null(units)) bandwidth <- as.double(bandwidth, units = units)
  }
  if (!is_positive(bandwidth)) {
    fail_type("bandwidth", "positive and finite, bw_power(), \"rule\" or \"cv\"",
              bandwidth)
  }
  if (!length(bandwidth) %in% c(1, length(schema))) {
    fail("{.arg bandwidth} must have one value, or one for each numeric
          covariate ({length(schema)}), not {length(bandwidth)}.")
  }
  if (length(schema) > 1 && !is.null(names(bandwidth))) {
    if (!setequal(names(bandwidth), names(schema))) {
      fail("The names of {.arg bandwidth} must be {.field {names(schema)}}.")
    }
    bandwidth <- bandwidth[names(schema)]
  }
  as.double(bandwidth)
}

# The bandwidth, unless that is so vast that the features would underflow.
feature_span <- function(bandwidth, model) {
  size <- apply(abs(model$ranges), 2, max)
  ifelse(size > 0 & bandwidth / 1e50 > size, size, bandwidth)
}

# Silverman's rule of thumb, at the rate for this many covariates, and scaled so
# that every kernel has the same standard deviation.
rule_bandwidth <- function(x, model, n = nrow(x)) {
  smooth <- is_smooth(model$schema)
  spreads <- vapply(which(smooth), function(j) robust_spread(x[, j]), 0)
  factor <- 0.9 * n^(-1 / (4 + sum(smooth))) / kernels[model$kernel, "sd"]
  replace(numeric(length(smooth)), smooth, factor * spreads)
}

# A constant has the same fit under any bandwidth, and gets 1.
robust_spread <- function(values) {
  width <- diff(range(values))
  if (width == 0) {
    return(1)
  }
  values <- (values - min(values)) / width
  spreads <- c(stats::sd(values), stats::IQR(values) / 1.34)
  width * min(spreads[spreads > 0])
}

# The bandwidths of the last row that the model has taken.
last_bandwidth <- function(model) {
  smoothing <- model$smoothing
  smoothing$initial * max(1, model$rows / smoothing$from)^-smoothing$rate
}
