# Checks the rows of an input, and makes other inputs from them.

largest_weight <- 1e100 # in total: its square must stay in range

# Drops the rows that the `na_rule` calls for, and settles the working units. Later rows take those
# of the `tally` of the earlier ones.
checked_input <- function(input, na_rule, tally = NULL) {
  with_working_units(drop_incomplete(input, na_rule), tally)
}

with_working_units <- function(input, tally = NULL) {
  unit <- tally$weight_unit %||% choose_weight_unit(input$weights)
  weights <- if (is.null(input$weights) || unit == 1) input$weights else input$weights / unit
  if (sum(weights) > largest_weight) {
    fail("{.arg weights} are too large beside those of the earlier rows.")
  }
  magnitude <- tally$magnitude
  if (!isTRUE(magnitude > 0)) magnitude <- typical_magnitude(input$y, input$rows)
  with_fields(input, weights = weights, weight_unit = unit, magnitude = magnitude,
              gaps = input$gaps || isTRUE(tally$gaps))
}

# A missing weight is a missing value of its row, as in lm().
check_weights <- function(weights, n, unit = NULL) {
  if (is.null(weights)) {
    return(NULL)
  }
  plain <- as_plain(weights, "`weights`")
  if (!holds_numbers(plain) || length(plain) != n) {
    fail_type("weights", paste("a numeric vector of length", n), weights)
  }
  weights <- as.double(in_unit(plain, unit, "`weights`"))
  bad <- which(is.infinite(weights) | weights < 0)
  if (length(bad) > 0) {
    fail("{.arg weights} must be finite and not negative, but weight {bad[1]} is
          {weights[bad[1]]}.")
  }
  weights
}

# A power of two to divide the weights by: 1, unless their sums would leave the range of a double.
# It goes in steps of 2^128, so that shards agree on it.
choose_weight_unit <- function(weights) {
  largest <- max(weights, 0)
  if (largest == 0) 1 else 2^(128 * trunc(log2(largest) / 128 * (1 - 2^-10)))
}

# The name of the rule that `na.action` stands for.
as_na_rule <- function(action) {
  known <- list(na.omit = stats::na.omit, na.exclude = stats::na.exclude,
                na.fail = stats::na.fail, na.pass = stats::na.pass)
  for (name in names(known)) {
    if (identical(action, known[[name]]) || identical(action, name)) {
      return(name)
    }
  }
  fail_type("na.action", paste("one of", toString(names(known))), action)
}

# How many gaps each of some `scanned` rows has.
scanned_gaps <- function(scanned) {
  if (anyNA(scanned$gaps)) {
    fail(c("{.arg y} has an infinite value in row {which(is.na(scanned$gaps))[1]}.",
           i = "Set it to {.code NA} if the reading is missing."))
  }
  scanned$gaps
}

drop_incomplete <- function(input, na_rule) {
  scanned <- scan_curves(input$y, input$threads)
  gaps <- scanned_gaps(scanned)
  input <- with_fields(input, digests = scanned$digests)
  others <- input[c("x", "weights", declared(input))]
  if (sum(gaps) == 0 && !any(vapply(others, anyNA, TRUE))) {
    return(input)
  }
  most <- if (na_rule == "na.pass") ncol(input$y) - 1 else 0
  others <- Filter(length, others)
  lacking <- do.call(cbind, c(list(y = gaps > most), lapply(others, function(values) {
    !stats::complete.cases(values)
  })))
  unusable <- rowSums(lacking) > 0
  input <- with_fields(input, dropped = which(unusable), gaps = any(gaps[!unusable] > 0))
  if (na_rule == "na.fail") {
    fail("{.arg {names(which.max(lacking[input$dropped[1], ]))}} has missing
          values in row {input$dropped[1]}, and {.arg na.action} is
          {.code na.fail}.")
  }
  if (any(unusable)) subset_input(input, which(!unusable)) else input
}

# Refuses an input that is all of the data and has no usable row, and reports those dropped.
check_rows <- function(input, na_rule) {
  if (nrow(input$y) == 0) fail("{.arg y} has no rows.")
  if (input$n == 0) {
    fail(c("Every row has a missing value, in {.arg y} or another variable.",
           i = "{.code na.action = na.pass} keeps curves with gaps."))
  }
  if (count_observations(input) == 0) fail("{.arg weights} are all zero.")
  report_dropped(length(input$dropped), nrow(input$y), na_rule)
}

report_dropped <- function(dropped, total, na_rule) {
  if (dropped == 0) {
    return(invisible())
  }
  note(c(
    "Dropped {format_count(dropped)} of {format_count(total)} rows with missing
     values.",
    i = if (na_rule != "na.pass") {
      "{.code na.action = na.pass} keeps curves with gaps."
    }
  ))
}

# The input for some of the rows in use.
subset_input <- function(input, keep) {
  with_fields(input, rows = input$rows[keep] %||% as.integer(keep), n = length(keep),
              x = input$x[keep, , drop = FALSE], weights = input$weights[keep],
              cluster = input$cluster[keep], time = input$time[keep], digests = input$digests[keep])
}

# The input for some of the covariates.
select_covariates <- function(input, columns) {
  with_fields(input, x = input$x[, columns, drop = FALSE], schema = input$schema[columns])
}

# The rows in use, with the rows of a matrix in place of their curves.
with_values <- function(input, values) {
  with_fields(input, y = values, rows = NULL, columns = NULL, cells = rep(1, ncol(values)),
              gaps = anyNA(values), magnitude = typical_magnitude(values))
}

# The same rows with their curves in a matrix of their own, which is quicker to read many times.
gathered <- function(input) {
  y <- input$y[rows_in_use(input), input$columns %||% TRUE, drop = FALSE]
  with_fields(input, y = y, rows = NULL, columns = NULL)
}

# A systematic sample of at most `most` rows of positive weight, and the rows `after` each of those.
sample_input <- function(input, most, after = integer()) {
  if (count_observations(input) < input$n) input <- subset_input(input, which(input$weights > 0))
  if (input$n <= most) {
    return(input)
  }
  keep <- evenly(most %/% (1 + length(after)), input$n)
  subset_input(input, sort(unique(pmin(c(outer(keep, c(0, after), "+")), input$n))))
}

# An input that a fit may keep. A data.table can change its columns in place, so none is shared.
keepable <- function(input) {
  copy <- function(values) if (!is.null(values)) values + 0
  with_fields(input, y = if (is.data.frame(input$y)) as.matrix(input$y) else input$y,
              weights = copy(input$weights), time = copy(input$time))
}

append_input <- function(old, new) {
  added <- nrow(new$y)
  dropped <- c(old$dropped, nrow(old$y) + new$dropped)
  counted_on <- function(numbers) if (!is.null(numbers)) c(numbers, max(numbers) + seq_len(added))
  with_fields(
    old, y = rbind(old$y, as.matrix(new$y)), x = rbind(old$x, new$x), schema = new$schema,
    n = old$n + new$n, dropped = dropped,
    rows = if (length(dropped) > 0) seq_len(nrow(old$y) + added)[-dropped],
    weights = if (!is.null(old$weights %||% new$weights)) c(row_weights(old), row_weights(new)),
    cluster = c(old$cluster, new$cluster), time = c(old$time, new$time),
    digests = c(old$digests, new$digests), gaps = old$gaps || new$gaps,
    origin = counted_on(old$origin), row_ids = counted_on(old$row_ids),
    row_names = if (!is.null(old$row_names)) c(old$row_names, character(added))
  )
}

rows_in_use <- function(input) input$rows %||% seq_len(input$n)

row_weights <- function(input) input$weights %||% rep(1, input$n)

# The curves of some of the rows in use, as a matrix.
input_curves <- function(input, keep = seq_len(input$n)) {
  as.matrix(input$y[input$rows[keep] %||% keep, , drop = FALSE])
}

# Where some `rows` of y are in the user's data.
row_numbers <- function(input, rows = rows_in_use(input)) input$origin[rows] %||% rows

# Their names, or NULL.
row_labels <- function(input, rows = rows_in_use(input)) {
  (rownames(input$y) %||% input$row_names)[rows]
}

# Their names or, if rows were dropped, what lm() would call them.
frame_labels <- function(input, rows = rows_in_use(input)) {
  row_labels(input, rows) %||%
    if (length(input$dropped) > 0) as.character(input$row_ids[rows] %||% row_numbers(input, rows))
}
