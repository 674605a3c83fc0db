# The bridge to the compiled routines that know nothing of curves: grouping and weighted quantiles.

# What every call to the core needs: its `threads`, the vector instructions, and a progress hook.
core_work <- function(threads) {
  paths <- cpp_simd_paths()
  list(threads = threads, tick = tick,
       simd = check_choice(getOption("condmedian.simd", paths), paths, "options(condmedian.simd)"))
}

# The corners of the cells of a `mesh` that hold the rows of x (see kernel-mesh.R), or NULL if they
# are more than `most`. Without a mesh, the nodes are the distinct rows.
place_nodes <- function(x, mesh = list(), most = .Machine$integer.max) {
  cpp_nodes(x, c(mesh, rep(list(no_knots), ncol(x) - length(mesh))), most)
}

no_knots <- list(knots = NULL, widest = 0)

# The distinct rows of a matrix, sorted.
distinct_rows <- function(x) place_nodes(x)$places

# The position of each row of a matrix among the distinct ones.
row_kinds <- function(x) place_nodes(x)$corners[, 1]

# A string for each row of a matrix, which is equal only where the rows are.
row_keys <- function(x) {
  columns <- lapply(seq_len(ncol(x)), function(j) sprintf("%a", x[, j] + 0))
  do.call(paste, c(list(character(nrow(x))), columns))
}

# The least value with more than each of the ascending `probs` of the weight at or below it.
weighted_quantile <- function(values, weights, probs) {
  cpp_quantiles(values, rep_len(weights, length(values)), probs * (1 - 1e-12))
}

# Kish's effective sample size, sum(w)^2 / sum(w^2), scaled so that it can't overflow.
effective_count <- function(weights) sum(weights / max(weights))^2 / sum((weights / max(weights))^2)
