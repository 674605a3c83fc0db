# Random numbers that leave the user's generator alone.

# Evaluates `code` on its own stream of random numbers.
with_seed <- function(seed, code) {
  force(seed)
  saved <- get0(".Random.seed", globalenv(), inherits = FALSE)
  kinds <- RNGkind()
  on.exit({
    if (is.null(saved)) {
      suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
      rm(".Random.seed", envir = globalenv())
    } else {
      rlang::env_poke(globalenv(), ".Random.seed", saved)
    }
  })
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  code
}
