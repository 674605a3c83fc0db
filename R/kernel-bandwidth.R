# From the `bandwidth` argument to a smoothing.

choose_smoothing <- function(kernel, input) {
  schema <- input$schema
  smooth <- is_smooth(schema)
  x <- weighted_x(input)
  if (!is.character(kernel$bandwidth)) {
    power <- if (inherits(kernel$bandwidth, "condmedian_bandwidth")) kernel$bandwidth
    initial <- replace(numeric(length(smooth)), smooth,
                       check_bandwidth(power$c %||% kernel$bandwidth, schema[smooth]))
    return(new_smoothing(initial, feature_span(initial, x), rate = power$h %||% 0))
  }
  how <- check_choice(kernel$bandwidth, c("cv", "rule"), "bandwidth")
  input <- with_fields(input, x = unroll(input$x, schema))
  chosen <- list(bandwidth = rule_bandwidth(weighted_x(input), smooth, kernel$shape))
  binary <- is_two_valued(x, smooth)
  for (name in names(schema)[binary]) {
    note(c("{.field {name}} has only two values, so the fit does not smooth from one to the other.",
           i = "As a {.fn factor} it would be shown as two groups."))
  }
  if (how == "cv" && any(smooth)) {
    chosen <- with_progress("Cross-validating",
                            cross_validate(input, kernel, chosen$bandwidth, binary))
    if (is.null(chosen$search)) how <- "rule"
  }
  new_smoothing(chosen$bandwidth, feature_span(chosen$bandwidth, x),
                rate = if (kernel$streamed) 1 / (3 + sum(smooth)) else 0,
                from = if (kernel$streamed) as.double(input$n) else 1, how = how,
                search = chosen$search, widens = TRUE, binary = which(binary))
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

# Silverman's rule of thumb, at the rate for this many covariates, and scaled so that every shape
# has the same standard deviation.
rule_bandwidth <- function(x, smooth, shape, n = nrow(x)) {
  binary <- is_two_valued(x, smooth)
  factor <- 0.9 * n^(-1 / (4 + sum(smooth & !binary))) / kernel_shapes[shape, "sd"]
  vapply(seq_along(smooth), function(j) {
    # Just wide enough for the kernel to reach every value between the two.
    if (binary[j]) return(0.6 * diff(range(x[, j])) / kernel_shapes[shape, "reach"])
    if (smooth[j]) factor * robust_sd(x[, j]) else 0
  }, 0)
}

# The unit of each covariate in a local polynomial: its bandwidth, unless that is so large that the
# features would underflow.
feature_span <- function(bandwidth, x) {
  vast <- 1e50
  ranges <- abs(covariate_ranges(x))
  size <- pmax(ranges[1, ], ranges[2, ])
  ifelse(size > 0 & bandwidth / vast > size, size, bandwidth)
}
