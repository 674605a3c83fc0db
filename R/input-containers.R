# Curves that are not a table: lists of them, and the classes of other packages.

basis_points <- 101 # at least, to evaluate a basis at

is_container <- function(y) {
  inherits(y, c("tf", "fd", "fdSmooth", "fdata", "fds", "funData", "irregFunData", "multiFunData"))
}

# A container, alone or as a table's one column, becomes a matrix with its grid; anything else stays
# as it is. One that has no grid of its own is put on `grid`, if that is given.
unpack_curves <- function(y, grid = NULL) {
  if (is.data.frame(y) && length(y) == 1 && (is_gridded(y[[1]]) || is_container(y[[1]]))) {
    y <- y[[1]]
  }
  if (!is_container(y)) {
    y
  } else if (inherits(y, "tf")) {
    tf_curves(y, grid)
  } else if (inherits(y, c("fd", "fdSmooth"))) {
    fd_curves(if (inherits(y, "fd")) y else y$fd, grid)
  } else if (inherits(y, "fdata")) {
    sampled_curves(y, y$data, y$argvals, y$names$xlab)
  } else if (inherits(y, "fds")) {
    sampled_curves(y, t(as.matrix(y$y)), y$x, y$xname)
  } else if (inherits(y, "irregFunData")) {
    irregular_curves(attr(y, "argvals"), attr(y, "X"), grid)
  } else {
    sampled_curves(y, attr(y, "X"), attr(y, "argvals")[[1]])
  }
}

sampled_curves <- function(container, values, grid, axis = NULL) {
  if (!is.matrix(values) || !holds_numbers(values) || length(grid) != ncol(values)) {
    fail("{.arg y} is of class {.cls {class(container)[1]}}, and must hold one number at each point
          of one argument: not images, nor several variables.")
  }
  new_gridded(same_shape(unclass(values), values), as_grid(grid), if (rlang::is_string(axis)) axis)
}

tf_curves <- function(y, grid) {
  curves <- c(unclass(y))
  if (inherits(y, "tfd_irreg")) {
    curves <- irregular_curves(lapply(curves, `[[`, "arg"), lapply(curves, `[[`, "value"), grid)
    # Steps and splines are not joined by straight lines, so tf has to evaluate them.
    if (!identical(attr(y, "evaluator_name"), "tf_approx_linear")) {
      check_installed("tf", "A `y` with its own evaluator")
      curves[] <- as.matrix(y, arg = attr(curves, "grid"), interpolate = TRUE)
    }
    return(curves)
  }
  if (inherits(y, "tf_mv")) {
    return(sampled_curves(y, NULL, NULL))
  }
  if (!inherits(y, "tfd_reg")) {
    check_installed("tf", "A `y` of class tfb")
    curves <- tf::tf_evaluations(y)
  }
  sampled_curves(y, list_curves(curves, NULL), unlist(attr(y, "arg")))
}

fd_curves <- function(y, grid) {
  check_installed("fda", "A `y` of class fd")
  ends <- y$basis$rangeval
  grid <- grid %||% seq(ends[1], ends[2], length.out = max(basis_points, 2 * y$basis$nbasis + 1))
  if (any(as.double(grid) < ends[1] | as.double(grid) > ends[2])) {
    fail("{.arg grid} must lie within the range of {.arg y}, from {ends[1]} to {ends[2]}.")
  }
  values <- fda::eval.fd(as.double(grid), y)
  sampled_curves(y, if (is.matrix(values)) t(values), grid,
                 if (rlang::is_string(y$fdnames[[1]])) y$fdnames[[1]] else names(y$fdnames)[1])
}

# From a list of each curve's arguments, and one of its values.
irregular_curves <- function(arguments, values, grid) {
  long <- list2DF(list(curve = rep(seq_along(values), lengths(values)),
                       Point = unlist(arguments, use.names = FALSE),
                       y = unlist(values, use.names = FALSE)))
  wide <- pivot_table(long, new_pivot("y", "Point", "curve", grid = grid))
  `rownames<-`(wide$y[match(seq_along(values), wide$curve), , drop = FALSE], names(values))
}

# An element that is NULL, or a single NA, is a missing curve.
list_curves <- function(y, unit) {
  y <- c(unclass(y))
  if (length(y) == 0) fail("{.arg y} has no rows.")
  classed <- which(vapply(y, is.object, TRUE))
  what <- paste("Curve", classed, "of `y`")
  y[classed] <- Map(function(curve, what) in_unit(as_plain(curve, what), unit, what),
                    y[classed], what)
  absent <- lengths(y) == 0 | is.na(y)
  bad <- which(!absent & !vapply(y, holds_numbers, TRUE))[1]
  if (!is.na(bad)) fail("{.arg y} must be numeric, but curve {bad} is {describe(y[[bad]])}.")
  first <- y[[which.max(!absent)]]
  alike <- function(curve) {
    length(curve) == length(first) && (is.null(names(curve)) || all(names(curve) == names(first)))
  }
  bad <- which(!absent & !vapply(y, alike, TRUE))[1]
  if (!is.na(bad)) {
    fail("The curves of {.arg y} must share their points, but curve {bad} (of length
          {length(y[[bad]])}) differs from the first (of length {length(first)}).")
  }
  y[absent] <- list(rep(NA, length(first)))
  matrix(as.double(unlist(y, use.names = FALSE)), length(y), byrow = TRUE,
         dimnames = list(names(y), names(first)))
}
