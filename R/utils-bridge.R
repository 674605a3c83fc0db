# The bridge to the compiled routines that need no model: scans, grouping and weighted quantiles.

# A list for the core, which has its `threads`, with the vector instructions and the progress hook.
core_input <- function(input, ...) {
  paths <- cpp_simd_paths()
  simd <- check_choice(getOption("condmedian.simd", paths), paths, "options(condmedian.simd)")
  c(input, list(tick = tick, simd = simd, ...))
}

# For each row of y: how many `gaps` it has, or NaN if a value is infinite; and one of the
# `digests`, which only equal rows share.
scan_curves <- function(y, threads) cpp_scan(y, core_input(list(threads = threads)))

# The typical size of a value in these rows of y.
typical_magnitude <- function(y, rows = NULL) cpp_magnitude(list(y = y, rows = rows))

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

# The least value with more than each of the ascending `probs` of the weight at or below it.
weighted_quantile <- function(values, weights, probs) {
  cpp_quantiles(values, rep_len(weights, length(values)), probs * (1 - 1e-12))
}

# crossprod(), in the core's loops: R's own BLAS is many times slower.
cross <- function(a, b = a) cpp_cross(a, b, core_input(list(threads = 1)))
