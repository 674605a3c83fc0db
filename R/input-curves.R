# From whatever holds the user's curves to a double matrix, or a data frame of double columns.

# Values with a unit are converted to `unit`.
as_curves <- function(y, unit = curve_unit(y)) {
  if (is_plain_matrix(y)) {
    return(y)
  }
  y <- unpack_curves(y)
  force(unit)
  if (is.data.frame(y)) {
    y <- frame_curves(y, unit)
  } else if (is_plain_list(y)) {
    y <- list_curves(y, unit)
  } else {
    plain <- as_plain(y, "`y`")
    if (!holds_numbers(plain) || length(dim(y)) > 2) {
      fail_type("y", "a numeric matrix or data frame with a curve a row, or a list of curves", y)
    }
    y <- in_unit(plain, unit, "`y`")
    if (!is.matrix(y)) y <- matrix(y, dimnames = list(names(y), NULL))
    if (!is.double(y)) storage.mode(y) <- "double"
  }
  if (ncol(y) == 0) fail("{.arg y} has no columns.")
  y
}

is_plain_matrix <- function(y) is.double(y) && is.matrix(y) && !is.object(y) && length(y) > 0

frame_curves <- function(y, unit) {
  columns <- as.list(y)
  if (length(columns) == 1 && (is.list(columns[[1]]) || is.matrix(columns[[1]]))) {
    return(as_curves(columns[[1]], unit))
  }
  what <- paste("Column", names(y), "of `y`")
  classed <- vapply(columns, is.object, TRUE)
  columns[classed] <- Map(as_plain, columns[classed], what[classed])
  usable <- vapply(columns, holds_numbers, TRUE)
  if (!all(usable)) {
    fail("{.arg y} must be numeric, but {cli::qty(sum(!usable))}column{?s}
          {.field {names(y)[!usable]}} {?is/are} not.")
  }
  columns[classed] <- Map(in_unit, columns[classed], list(unit), what[classed])
  as_frame <- function(columns) {
    structure(columns, row.names = .row_names_info(y, 0), class = "data.frame")
  }
  if (any(vapply(columns, is.matrix, TRUE))) {
    return(as_curves(as.matrix(as_frame(columns))))
  }
  as_frame(lapply(columns, as.double))
}

# cbind() for the left-hand side of a formula. R's own would take a factor for its codes, and
# ignore units.
bind_curves <- function(..., deparse.level = 1) {
  columns <- list(...)
  unit <- curve_unit(columns)
  written <- as.list(substitute(list(...)))[-1]
  given <- rlang::names2(written)
  labels <- ifelse(given == "", vapply(written, deparse1, ""), given)
  columns <- Map(function(column, label) {
    if (is.null(column)) return(NULL)
    what <- paste("Column", label, "of `y`")
    if (is.data.frame(column)) column <- as.matrix(as_curves(column, unit))
    column <- as_plain(column, what)
    if (!holds_numbers(column) && !is.logical(column)) {
      fail("{what} must be numeric, not {class(column)[1]}.")
    }
    in_unit(column, unit, what)
  }, columns, labels)
  named <- given != "" | deparse.level + vapply(written, is.name, TRUE) >= 2
  names(columns) <- ifelse(named, labels, "")
  curves <- do.call(cbind, columns)
  attributes(curves) <- c(attributes(curves), attributes(unit))
  curves
}
