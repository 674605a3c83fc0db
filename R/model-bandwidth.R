# From the `bandwidth` argument to a smoothing: a list of
#   initial      the first bandwidth of each covariate; 0 for a group
#   rate, from   row k multiplies them by (k / from)^-rate, once k > from
#   span         the unit of each covariate in a local polynomial
#   widens       whether they grow where rows are sparse (model-widening.R)
#   coded        the covariates that have two values, which never do
#   how, search  how they were chosen, and the criterion of a cross-validation

new_smoothing <- function(initial, span = initial, rate = 0, from = 1, how = "given",
                          search = NULL, widens = FALSE, coded = integer()) {
  list(initial = initial, span = span, rate = rate, from = from, how = how, search = search,
       widens = widens, coded = coded)
}

bandwidth_at <- function(smoothing, row) {
  smoothing$initial * max(1, row / smoothing$from)^-smoothing$rate
}

# With `more_rows` to come, a bandwidth chosen from these ones shrinks as they do.
choose_smoothing <- function(bandwidth, input, schema, settings, more_rows = FALSE) {
  smooth <- is_smooth(schema)
  x <- weighted_x(input)
  if (!is.character(bandwidth)) {
    power <- if (inherits(bandwidth, "condmedian_bandwidth")) bandwidth
    initial <- replace(numeric(length(smooth)), smooth,
                       check_bandwidth(power$c %||% bandwidth, schema[smooth]))
    return(new_smoothing(initial, feature_span(initial, x), rate = power$h %||% 0))
  }
  how <- check_choice(bandwidth, c("cv", "rule"), "bandwidth")
  input <- input_like(input, x = unroll(input$x, schema))
  chosen <- list(bandwidth = rule_bandwidth(weighted_x(input), smooth, settings$kernel))
  coded <- is_two_valued(x, smooth)
  for (name in names(schema)[coded]) {
    note(c("{.field {name}} has only two values, so the fit does not smooth from one to the other.",
           i = "As a {.fn factor} it would be shown as two groups."))
  }
  if (how == "cv" && any(smooth)) {
    chosen <- with_progress("Cross-validating",
                            cross_validate(input, schema, settings, chosen$bandwidth, coded))
    if (is.null(chosen$search)) how <- "rule"
  }
  new_smoothing(chosen$bandwidth, feature_span(chosen$bandwidth, x),
                rate = if (more_rows) 1 / (3 + sum(smooth)) else 0,
                from = if (more_rows) as.double(input$n) else 1, how = how, search = chosen$search,
                widens = TRUE, coded = which(coded))
}

check_bandwidth <- function(bandwidth, schema) {
  given <- bandwidth
  bandwidth <- as_plain(bandwidth, "`bandwidth`")
  if (!is.null(unit_of(bandwidth)) && length(schema) == 1) {
    unit <- entry_unit(schema[[1]])
    if (!is.null(unit) || is.numeric(bandwidth)) {
      bandwidth <- length_in_unit(bandwidth, unit, "`bandwidth`")
    }
  }
  if (!is_positive(bandwidth) || is.object(bandwidth)) {
    fail_type("bandwidth", "positive and finite, bw_power(), \"rule\" or \"cv\"", given)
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
feature_span <- function(bandwidth, x) {
  vast <- 1e50
  ranges <- abs(covariate_ranges(x))
  size <- pmax(ranges[1, ], ranges[2, ])
  ifelse(size > 0 & bandwidth / vast > size, size, bandwidth)
}

# Silverman's rule of thumb, at the rate for this many covariates, and scaled so
# that every kernel has the same standard deviation.
rule_bandwidth <- function(x, smooth, kernel, n = nrow(x)) {
  coded <- is_two_valued(x, smooth)
  factor <- 0.9 * n^(-1 / (4 + sum(smooth & !coded))) / kernels[kernel, "sd"]
  vapply(seq_along(smooth), function(j) {
    # Just wide enough for the kernel to reach every value between the two.
    if (coded[j]) return(0.6 * diff(range(x[, j])) / kernels[kernel, "reach"])
    if (smooth[j]) factor * robust_spread(x[, j]) else 0
  }, 0)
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
