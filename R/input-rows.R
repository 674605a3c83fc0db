# Every front end makes one checked input: a list of
#   y          a double matrix, or a data frame of double columns; never copied
#   rows       the rows of y in use, or NULL for all
#   x          their covariates, as a double matrix (see input-covariates.R)
#   weights    their weights over `weight_unit`, or NULL
#   cluster, time  a factor and numbers, or NULL (input-dependence.R)
#   gaps       whether a row in use has missing points
#   magnitude  the typical size of a value of y
#   n, dropped how many rows are in use, and which are not
# and, after a `subset`, the `origin` and `row_names` of y's rows in the user's data.

largest_weight <- 1e100 # in total: its square must stay in range

# `x` is already encoded, as are the `labels`: a list of `cluster`, `time` or `folds`.
# `scan = FALSE` takes y to be finite, and leaves it to the core to signal
# `condmedian::NonFiniteCurve` if it is not.
new_input <- function(y, x, weights, na_rule, weight_unit = NULL, scan = TRUE, labels = NULL,
                      threads = 1) {
  if (nrow(x) != nrow(y)) {
    fail("{.arg x} must have a value for each of the {nrow(y)} row{?s} of
          {.arg y}, not {nrow(x)}.")
  }
  weights <- check_weights(weights, nrow(y))
  input <- list(y = y, rows = NULL, x = x, weights = weights, gaps = FALSE,
                n = nrow(y), dropped = integer())
  input <- c(input, labels)
  if (scan) input <- drop_incomplete(input, na_rule, threads)
  input$weight_unit <- weight_unit %||% choose_weight_unit(input$weights)
  if (!is.null(weights) && input$weight_unit != 1) {
    input$weights <- input$weights / input$weight_unit
  }
  if (!is.null(weights) && sum(input$weights) > largest_weight) {
    fail("{.arg weights} are too large beside those of the earlier rows.")
  }
  input$magnitude <- cpp_magnitude(input)
  input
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
  gaps <- cpp_count_gaps(input, list(threads = threads))
  others <- input[c("x", "weights", declared(input))]
  if (is.null(gaps) && !any(vapply(others, anyNA, TRUE))) {
    return(input)
  }
  gaps <- gaps %||% integer(input$n)
  if (any(gaps < 0)) {
    fail(c("{.arg y} has an infinite value in row {which(gaps < 0)[1]}.",
           i = "Set it to {.code NA} if the reading is missing."))
  }
  most <- if (na_rule == "na.pass") ncol(input$y) - 1 else 0
  others <- Filter(length, others)
  lacking <- do.call(cbind, c(list(y = gaps > most), lapply(others, function(values) {
    !stats::complete.cases(values)
  })))
  unusable <- rowSums(lacking) > 0
  input$dropped <- which(unusable)
  if (na_rule == "na.fail") {
    fail("{.arg {names(which.max(lacking[input$dropped[1], ]))}} has missing
          values in row {input$dropped[1]}, and {.arg na.action} is
          {.code na.fail}.")
  }
  input$gaps <- any(gaps[!unusable] > 0)
  if (any(unusable)) subset_input(input, which(!unusable)) else input
}

# The input for some of the rows in use.
subset_input <- function(input, keep) {
  input["rows"] <- list(if (is.null(input$rows)) keep else input$rows[keep])
  for (name in intersect(c("x", "weights", "cluster", "time", "folds"), names(input))) {
    input[name] <- list(take_rows(input[[name]], keep))
  }
  input$n <- length(keep)
  input
}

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
    fail(c("Every row has a missing value in {.arg y}, {.arg x} or another of its variables.",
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
  if (is.data.frame(input$y)) input$y <- as.matrix(input$y)
  if (!is.null(input$weights)) input$weights <- input$weights + 0
  if (!is.null(input[["time"]])) input$time <- input$time + 0
  input
}

append_input <- function(old, new) {
  offset <- nrow(old$y)
  weights_of <- function(input) input$weights %||% rep(1, input$n)
  if (!is.null(old$weights) || !is.null(new$weights)) {
    old$weights <- c(weights_of(old), weights_of(new))
  }
  if (!is.null(old$origin)) old$origin <- c(old$origin, max(old$origin) + seq_len(nrow(new$y)))
  if (!is.null(old$row_names)) old$row_names <- c(old$row_names, character(nrow(new$y)))
  old$y <- rbind(old$y, as.matrix(new$y))
  old$x <- rbind(old$x, new$x)
  for (name in declared(old)) old[[name]] <- c(old[[name]], new[[name]])
  old$dropped <- c(old$dropped, offset + new$dropped)
  if (length(old$dropped) > 0) old$rows <- seq_len(nrow(old$y))[-old$dropped]
  old$gaps <- old$gaps || new$gaps
  old$n <- old$n + new$n
  old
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

# One of the numbers up to `n` from each of `count` equal runs.
evenly <- function(count, n) floor((seq_len(count) - 1 + golden(count)) * n / count) + 1

# Multiples of the golden ratio, modulo 1: evenly spread, and in step with no period.
golden <- function(count) (seq_len(count) * (sqrt(5) - 1) / 2) %% 1
