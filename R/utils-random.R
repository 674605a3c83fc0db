# Random numbers that leave the user's generator alone, and evenly spread ones that need none.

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

# A systematic sample of `count` of the numbers up to `n`: one from each of `count` equal strata.
evenly <- function(count, n) floor((seq_len(count) - 1 + golden(count)) * n / count) + 1

# A low-discrepancy sequence: multiples of the golden ratio, modulo 1. It aliases with no period.
golden <- function(count) (seq_len(count) * (sqrt(5) - 1) / 2) %% 1
