# Independent answers, in plain R.

densities <- list(
  gaussian = dnorm,
  epanechnikov = function(u) 3 / 4 * pmax(1 - u^2, 0),
  biweight = function(u) 15 / 16 * pmax(1 - u^2, 0)^2,
  tricube = function(u) 70 / 81 * pmax(1 - abs(u)^3, 0)^3,
  triangular = function(u) pmax(1 - abs(u), 0),
  uniform = function(u) (abs(u) <= 1) / 2
)

# The paper's recursion. `h` is a function of the row number.
paper_loop <- function(y, x, at, c, gamma, h, kernel = dnorm, init = NULL,
                       burn_in = 0, weights = rep(1, nrow(y))) {
  z <- if (is.null(init)) y[1, ] else init
  path <- y
  for (k in seq_len(nrow(y))) {
    r <- sqrt(sum((y[k, ] - z)^2))
    size <- c * k^-gamma * weights[k] * kernel((x[k] - at) / h(k)) / h(k)
    if (r > 0) z <- z + size * (y[k, ] - z) / r
    path[k, ] <- z
  }
  kept <- seq_len(nrow(y)) > burn_in * nrow(y)
  list(robbins_monro = z, averaged = colMeans(path[kept, , drop = FALSE]))
}

distances <- function(m, y) sqrt(rowSums(sweep(y, 2, m)^2))

risk <- function(m, y, w = rep(1, nrow(y))) sum(w * distances(m, y)) / sum(w)

# By how much m fails the optimality condition, as a share of the weight.
violation <- function(m, y, w = rep(1, nrow(y))) {
  r <- distances(m, y)
  pull <- colSums((w / r * sweep(y, 2, m))[r > 0, , drop = FALSE])
  max(sqrt(sum(pull^2)) - sum(w[r == 0]), 0) / sum(w)
}

# A local linear fit by reweighted least squares; row 1 is the intercept.
plain_local_linear <- function(y, offsets, w, iterations = 300) {
  design <- cbind(1, offsets)
  r <- 1
  for (i in seq_len(iterations)) {
    fit <- lm.wfit(design, y, w / r)
    r <- pmax(sqrt(rowSums((y - design %*% fit$coefficients)^2)), 1e-12)
  }
  unname(fit$coefficients)
}

plain_sandwich <- function(m, y, w, cluster = seq_along(w)) {
  r <- distances(m, y)
  u <- sweep(y, 2, m) / r
  inverse <- solve(sum(w / r) * diag(ncol(y)) - crossprod(sqrt(w / r) * u))
  inverse %*% crossprod(rowsum(w * u, cluster)) %*% inverse
}

# The `residuals` with their gaps filled by a scatter's dense covariance, and their expected
# `lengths`.
plain_fill <- function(residuals, scatter, cells = rep(1, ncol(residuals))) {
  lengths <- sqrt(drop(residuals^2 %*% cells))
  for (i in which(is.na(lengths))) {
    seen <- !is.na(residuals[i, ])
    count <- sum(seen)
    shrunk <- t(scatter$loadings) / sqrt(1 + colSums(scatter$doubts[seen, , drop = FALSE]))
    covariance <- (crossprod(shrunk) + diag(length(seen))) * tcrossprod(scatter$noise)
    inverse <- solve(covariance[seen, seen])
    slopes <- covariance[!seen, seen, drop = FALSE] %*% inverse
    squares <- drop(residuals[i, seen] %*% inverse %*% residuals[i, seen])
    scale <- min((4 + squares) / (4 + count), squares / count * (1 + 8 / (count - 1)))
    unknown <- diag(covariance)[!seen] - rowSums(slopes * covariance[!seen, seen, drop = FALSE])
    residuals[i, !seen] <- slopes %*% residuals[i, seen]
    lengths[i] <- sqrt(sum(cells * residuals[i, ]^2) + scale * sum(cells[!seen] * unknown))
  }
  list(residuals = residuals, lengths = lengths)
}
