# The sandwich covariance of the curve at one target, H^-1 S H^-1, with
#   S = sum of w^2 u u'   and   H = sum of w (I - u u') / r
# over the unit residuals u and distances r. Sums over rows carry the density of
# x, which the paper's printed variance leaves out.
#
# A sandwich is a list of the `centre` it is for, a matrix `root` such that
# crossprod(root) * unit^2 is the covariance, and degrees of freedom `df`.

fewest_rows <- 10

no_sandwich <- function(reason) {
  rlang::abort(reason, class = "condmedian_no_sandwich")
}

check_rows <- function(effective, counted = "effective") {
  if (!isTRUE(effective >= fewest_rows - 1e-9)) {
    no_sandwich(paste0("there are too few rows nearby (under ", fewest_rows, " ", counted, ")"))
  }
}

check_no_mass_point <- function(coincident) {
  if (coincident > 1) {
    no_sandwich("the median is a mass point: several curves equal it exactly")
  }
}

# From the data, for a static local polynomial of this degree.
data_sandwich <- function(fit, target, degree) {
  spec_for <- function(degree) static_spec(fit, target, degree, tol = 1e-6)
  window <- window_rows(fit$input, spec_for(degree))
  check_rows(length(window$rows))
  weights <- window$weights / max(window$weights)
  near <- weights > 1e-4
  weights <- weights[near] / sum(weights[near])
  features <- window$features[near, , drop = FALSE]
  influence <- row_influence(features, weights)
  check_rows(1 / sum(weights^2))
  points <- length(fit$spec$cells)
  check_memory(6 * as.double(sum(near)) * points,
               paste("The covariance of", sum(near), "curves of", points, "points"))

  polynomial <- function(degree) {
    matrix(run_spec(fit$input, spec_for(degree))$average, ncol = points, byrow = TRUE)
  }
  curves <- input_curves(fit$input, window$rows[near])
  coefficients <- polynomial(0)
  check_no_mass_point(count_copies(coefficients, curves))
  if (degree > 0) coefficients <- polynomial(degree)
  known <- !is.na(coefficients[1, ])
  residuals <- unit_residuals(
    curves[, known, drop = FALSE],
    features %*% coefficients[, known, drop = FALSE], fit$spec$cells[known]
  )
  root <- sandwich_root(residuals, weights, influence)
  list(
    centre = coefficients[1, ],
    root = widen_root(root, known, fit$spec$cells),
    unit = residuals$unit,
    df = sum(influence^2)^2 / sum(influence^4)
  )
}

# How many of the curves equal the median wherever they are observed. With gaps
# the solver comes only within rounding of them.
count_copies <- function(median, curves) {
  apart <- rowSums(abs(curves / 2 - rep(median / 2, each = nrow(curves))),
                   na.rm = TRUE)
  next_out <- min(apart[apart > 1e3 * min(apart)], Inf)
  close <- if (anyNA(curves) && is.finite(next_out)) 1e-4 * next_out else 0
  sum(apart <= close)
}

# Each row's weight in the intercept of the weighted least-squares fit, enlarged
# because a row pulls the fit toward itself (the HC2 correction).
row_influence <- function(features, weights) {
  sizes <- pmax(apply(abs(features), 2, max), .Machine$double.xmin)
  qr <- qr(sqrt(weights) * sweep(features, 2, sizes, "/"), tol = 1e-5)
  used <- seq_len(qr$rank)
  q <- qr.Q(qr)[, used, drop = FALSE]
  intercept <- backsolve(qr.R(qr)[used, used, drop = FALSE], t(q))[1, ]
  sqrt(weights) * intercept / sqrt(pmax(1 - rowSums(q^2), 0.05))
}

# Residuals in the grid's norm, as `directions` of length 1 and `distances` in
# multiples of `unit`. `stretch` is the whole grid over the observed part.
unit_residuals <- function(curves, fitted, cells) {
  residuals <- (curves / 2 - fitted / 2) *
    rep(sqrt(cells / max(cells)), each = nrow(curves))
  observed <- !is.na(residuals)
  residuals[!observed] <- 0
  # Dividing each row by its largest value keeps the squares in range.
  sizes <- abs(residuals)[cbind(seq_len(nrow(curves)),
                                max.col(abs(residuals), "first"))]
  unit <- stats::median(sizes)
  if (unit == 0) check_no_mass_point(Inf)
  residuals <- residuals / pmax(sizes, .Machine$double.xmin * 2^-52)
  lengths <- sqrt(rowSums(residuals^2))
  stretch <- sum(cells) / pmax(drop(observed %*% cells), min(cells))
  list(
    directions = residuals / pmax(lengths, 1),
    distances = pmin(2 * sqrt(max(cells) * stretch) * lengths * (sizes / unit),
                     1e100),
    stretch = stretch, observed = observed, unit = unit
  )
}

sandwich_root <- function(residuals, weights, influence) {
  # A row that happens to lie very near does not get to dominate the Hessian.
  typical <- stats::median(residuals$distances)
  curvature <- weights * residuals$stretch / pmax(residuals$distances, 0.05 * typical)
  # One that the fit passes through has no direction at all.
  off <- residuals$distances > 1e-5 * typical
  diagonal <- drop((off * curvature) %*% residuals$observed)
  curvature <- curvature[off]
  scores <- (influence * sqrt(residuals$stretch))[off]
  directions <- residuals$directions[off, , drop = FALSE]
  if (nrow(directions) >= ncol(directions)) {
    return(root_from_sums(crossprod(scores * directions),
                          crossprod(sqrt(curvature) * directions), diagonal))
  }
  # With fewer rows than points, V (I - V'V)^-1 = (I - VV')^-1 V turns the
  # points-by-points system into one of rows by rows.
  scale <- rep(sqrt(diagonal), each = nrow(directions))
  v <- sqrt(curvature) * directions / scale
  scores / sqrt(curvature) * solve_hessian(tcrossprod(v), v) / scale
}

# S is `scores`, and H is diag(diagonal) - bending.
root_from_sums <- function(scores, bending, diagonal) {
  factor <- suppressWarnings(chol(scores, pivot = TRUE))
  factor <- factor[seq_len(attr(factor, "rank")), order(attr(factor, "pivot")),
                   drop = FALSE]
  scale <- sqrt(diagonal)
  t(solve_hessian(bending / outer(scale, scale), t(factor) / scale) / scale)
}

# Solves (I - bending) result = right.
solve_hessian <- function(bending, right) {
  if (anyNA(bending)) check_rows(0)
  hessian <- diag(nrow(bending)) - bending
  factor <- tryCatch(chol(hessian), error = function(error) NULL)
  if (is.null(factor) || min(diag(factor)) < 1e-5) {
    no_sandwich("the curves nearby lie on one line, where the central limit
                 theorem does not hold")
  }
  backsolve(factor, backsolve(factor, right, transpose = TRUE))
}

# Back from the grid's norm to the curve's values, with NA at unknown points.
widen_root <- function(root, known, cells) {
  wide <- matrix(NA_real_, nrow(root), length(cells))
  wide[, known] <- root / rep(sqrt(cells[known]), each = nrow(root))
  wide
}

# From the sums that the recursion kept under `se = TRUE`.
online_sandwich <- function(fit, target) {
  own <- match(row_keys(target), row_keys(fit$spec$targets))
  if (is.na(own)) {
    no_sandwich("a fit without its data has standard errors at its targets only")
  }
  state <- fit$states[[own]]
  sums <- state$sandwich
  # The rows of the warm-up are in the fit, but not in the sums.
  counted <- sums$weight / state$weight
  if (sum(sums$atom_pull^2) <= sums$atom_weight^2) {
    check_no_mass_point(sums$atom_copies)
  }
  check_rows(counted * fit$n_effective[own], "effective, after those that start the fit")
  known <- !is.na(fit$coefficients[own, ]) & sums$curvature > 0
  unit <- sums$weight / max(sums$curvature)
  root <- root_from_sums(
    counted * sums$scores[known, known, drop = FALSE] / sums$weight^2,
    sums$bending[known, known, drop = FALSE] / max(sums$curvature),
    sums$curvature[known] / max(sums$curvature)
  )
  list(centre = fit$coefficients[own, ], root = widen_root(root, known, fit$spec$cells),
       unit = unit, df = fit$n_effective[own])
}
