# Small numerical helpers: random numbers that leave the user's generator alone, and summaries.

generator_state <- function() get0(".Random.seed", globalenv(), inherits = FALSE)

# Evaluates `code`, and puts the generator back as it was.
keeping_seed <- function(code) {
  saved <- generator_state()
  kinds <- RNGkind()
  on.exit({
    if (is.null(saved)) {
      suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
      rm(".Random.seed", envir = globalenv())
    } else {
      rlang::env_poke(globalenv(), ".Random.seed", saved)
    }
  })
  code
}

# Evaluates `code` on its own stream of random numbers.
with_seed <- function(seed, code) {
  force(seed)
  keeping_seed({
    set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
    code
  })
}

# Returns a function that gives the next so many uniform numbers of its own stream.
new_uniforms <- function(seed) {
  state <- with_seed(seed, generator_state())
  function(count) {
    keeping_seed({
      rlang::env_poke(globalenv(), ".Random.seed", state)
      drawn <- stats::runif(count)
      state <<- generator_state()
      drawn
    })
  }
}

draw_seeds <- function(count = 1) sample.int(.Machine$integer.max, count)

# The lesser of the standard deviation and the interquartile range over 1.34, if that is positive. A
# constant has the same fit under any bandwidth, and gets 1.
robust_sd <- function(values) {
  width <- diff(range(values))
  if (width == 0) {
    return(1)
  }
  values <- (values - min(values)) / width
  estimates <- c(stats::sd(values), stats::IQR(values) / 1.34)
  width * min(estimates[estimates > 0])
}

# The largest value in each row of a matrix, or of a list of columns, apart from missing ones.
row_maxima <- function(columns) {
  if (is.matrix(columns)) columns <- asplit(columns, 2)
  c(do.call(pmax.int, c(unname(columns), na.rm = TRUE)))
}

# Where each number comes in an `order` of them all.
positions_in <- function(order) replace(order, order, seq_along(order))

# A factor of integers from 1 to `count`, without the text that factor() makes of each.
numbered_factor <- function(numbers, count) {
  structure(numbers, class = "factor", levels = as.character(seq_len(count)))
}

# The cumulative sums within each of some `groups`, which are numbered from 1.
running_sums <- function(values, groups) {
  sums <- lapply(split(values, as.integer(groups)), cumsum)
  replace(values, order(groups), unlist(sums, use.names = FALSE))
}

# Kish's effective sample size, sum(w)^2 / sum(w^2), scaled so that it can't overflow.
effective_count <- function(weights) sum(weights / max(weights))^2 / sum((weights / max(weights))^2)

# A string for each row of a matrix, which is equal only where the rows are.
row_keys <- function(x) {
  columns <- lapply(seq_len(ncol(x)), function(j) sprintf("%a", x[, j] + 0))
  do.call(paste, c(list(character(nrow(x))), columns))
}

# The `values`, moved to within a least and a greatest of the `ends`, unless those are NULL.
clamp <- function(values, ends) if (is.null(ends)) values else pmin(pmax(values, ends[1]), ends[2])

# A systematic sample of `count` of the numbers up to `n`: one from each of `count` equal strata.
evenly <- function(count, n) floor((seq_len(count) - 1 + golden(count)) * n / count) + 1

# A systematic sample of at most `most` of the rows whose weights are positive.
spaced_rows <- function(weights, most) {
  rows <- which(weights > 0)
  if (length(rows) > most) rows[evenly(most, length(rows))] else rows
}

# A low-discrepancy sequence: multiples of the golden ratio, modulo 1. It aliases with no period.
golden <- function(count) (seq_len(count) * (sqrt(5) - 1) / 2) %% 1
