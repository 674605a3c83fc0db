# Every front end makes one checked input: a list of
#   y          a double matrix, or a data frame of double columns; never copied
#   rows, columns  those of y in use, or NULL for all
#   x          the rows' covariates, as a double matrix (see input-covariates.R)
#   weights    their weights over `weight_unit`, or NULL
#   cluster, time  a factor and numbers, or NULL (input-dependence.R)
#   digests    a number for each row, which only equal curves share
#   gaps       whether a row in use has missing points
#   magnitude  the typical size of a value of y
#   n, dropped how many rows are in use, and which are not
#   origin, row_names  of y's rows in the user's data, after a `subset`
# It has just these fields, and is never edited: input_like() makes another.

blank_input <- list(
  y = NULL, rows = NULL, columns = NULL, x = NULL, weights = NULL, weight_unit = 1, cluster = NULL,
  time = NULL, digests = NULL, gaps = FALSE, magnitude = 0, n = 0L, dropped = integer(),
  origin = NULL, row_names = NULL
)

# The same input, but for the fields in `...`.
input_like <- function(input, ...) {
  changes <- list(...)
  fields <- length(input)
  input[names(changes)] <- changes
  if (length(input) > fields) stop("An input has no such field.")
  input$n <- dim(input$x)[1]
  input
}

largest_weight <- 1e100 # in total: its square must stay in range

# `x` is already encoded, as are the other fields in `...`. `like` is the tally of earlier rows,
# whose units these take. `scan = FALSE` takes y to be finite, and leaves it to the core to signal
# `condmedian::NonFiniteCurve` if it is not.
new_input <- function(y, x, weights, na_rule, ..., like = NULL, scan = TRUE, threads = 1) {
  if (nrow(x) != nrow(y)) {
    fail("{.arg x} must have a value for each of the {nrow(y)} row{?s} of
          {.arg y}, not {nrow(x)}.")
  }
  input <- input_like(blank_input, y = y, x = x, weights = check_weights(weights, nrow(y)), ...)
  if (scan) input <- drop_incomplete(input, na_rule, threads)
  unit <- like$weight_unit %||% choose_weight_unit(input$weights)
  weights <- if (is.null(weights) || unit == 1) input$weights else input$weights / unit
  if (sum(weights) > largest_weight) {
    fail("{.arg weights} are too large beside those of the earlier rows.")
  }
  magnitude <- if (isTRUE(like$magnitude > 0)) like$magnitude else typical_magnitude(y, input$rows)
  input_like(input, weights = weights, weight_unit = unit, magnitude = magnitude,
             gaps = input$gaps || isTRUE(like$gaps))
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

# 1, unless the weights are so large or small that their sums would leave the
# range of a double. The steps are coarse so that shards agree on it.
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

drop_incomplete <- function(input, na_rule, threads) {
  scanned <- scan_curves(input$y, threads)
  gaps <- scanned$gaps
  input <- input_like(input, digests = scanned$digests)
  others <- input[c("x", "weights", declared(input))]
  if (isTRUE(sum(gaps) == 0) && !any(vapply(others, anyNA, TRUE))) {
    return(input)
  }
  if (anyNA(gaps)) {
    fail(c("{.arg y} has an infinite value in row {which(is.na(gaps))[1]}.",
           i = "Set it to {.code NA} if the reading is missing."))
  }
  most <- if (na_rule == "na.pass") ncol(input$y) - 1 else 0
  others <- Filter(length, others)
  lacking <- do.call(cbind, c(list(y = gaps > most), lapply(others, function(values) {
    !stats::complete.cases(values)
  })))
  unusable <- rowSums(lacking) > 0
  input <- input_like(input, dropped = which(unusable), gaps = any(gaps[!unusable] > 0))
  if (na_rule == "na.fail") {
    fail("{.arg {names(which.max(lacking[input$dropped[1], ]))}} has missing
          values in row {input$dropped[1]}, and {.arg na.action} is
          {.code na.fail}.")
  }
  if (any(unusable)) subset_input(input, which(!unusable)) else input
}

# The input for some of the rows in use.
subset_input <- function(input, keep) {
  input_like(input, rows = input$rows[keep] %||% keep, x = input$x[keep, , drop = FALSE],
             weights = input$weights[keep], cluster = input$cluster[keep], time = input$time[keep],
             digests = input$digests[keep])
}

# The same rows, with one of these values each for a curve. Those that are missing are left out.
with_values <- function(input, values) {
  known <- which(!is.na(values))
  y <- cbind(values[known])
  input_like(subset_input(input, known), y = y, rows = NULL, columns = NULL, gaps = FALSE,
             magnitude = typical_magnitude(y))
}

row_weights <- function(input) input$weights %||% rep(1, input$n)

# The curves of some of the rows in use, as a matrix.
input_curves <- function(input, keep = seq_len(input$n)) {
  as.matrix(input$y[input$rows[keep] %||% keep, , drop = FALSE])
}

# The covariates of the rows that count.
weighted_x <- function(input) {
  if (is.null(input$weights)) input$x else input$x[input$weights > 0, , drop = FALSE]
}

# Where the rows in use are in the user's data, and their names there, if any.
row_numbers <- function(input, rows = input$rows %||% seq_len(input$n)) {
  input$origin[rows] %||% rows
}

row_labels <- function(input, rows = input$rows %||% seq_len(input$n)) {
  (rownames(input$y) %||% input$row_names)[rows]
}

# As for lm(), rows of weight zero do not count.
count_observations <- function(input) {
  if (is.null(input$weights)) input$n else sum(input$weights > 0)
}

# For an input that is all of the data.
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

no_covariates <- function(rows) {
  `dim<-`(numeric(), c(rows, 0))
}

# A data.table may later change its columns in place, so none is shared with it.
keepable <- function(input) {
  copy <- function(values) if (!is.null(values)) values + 0
  input_like(input, y = if (is.data.frame(input$y)) as.matrix(input$y) else input$y,
             weights = copy(input$weights), time = copy(input$time))
}

append_input <- function(old, new) {
  added <- nrow(new$y)
  dropped <- c(old$dropped, nrow(old$y) + new$dropped)
  input_like(
    old, y = rbind(old$y, as.matrix(new$y)), x = rbind(old$x, new$x), dropped = dropped,
    rows = if (length(dropped) > 0) seq_len(nrow(old$y) + added)[-dropped],
    weights = if (!is.null(old$weights %||% new$weights)) c(row_weights(old), row_weights(new)),
    cluster = c(old$cluster, new$cluster), time = c(old$time, new$time),
    digests = c(old$digests, new$digests), gaps = old$gaps || new$gaps,
    origin = if (!is.null(old$origin)) c(old$origin, max(old$origin) + seq_len(added)),
    row_names = if (!is.null(old$row_names)) c(old$row_names, character(added))
  )
}

# At most `most` of the rows that count, evenly spread, and the rows `after` each of those.
sample_input <- function(input, most, after = integer()) {
  if (count_observations(input) < input$n) input <- subset_input(input, which(input$weights > 0))
  if (input$n <= most) {
    return(input)
  }
  keep <- evenly(most %/% (1 + length(after)), input$n)
  subset_input(input, as.integer(sort(unique(pmin(c(outer(keep, c(0, after), "+")), input$n)))))
}
