# A long table's other columns, which become the curves' covariates.

# Each curve's value of the columns that have only one in a curve, apart from missing ones.
constant_columns <- function(columns, cuts, plan) {
  if (length(columns) == 0) {
    return(NULL)
  }
  curves <- curve_numbers(cuts)
  values <- lapply(columns, one_for_each_curve, cuts$order, curves)
  varying <- vapply(values, is.null, TRUE)
  record(plan$ledger, list(varying = names(columns)[varying]))
  if (any(varying) && may_close(plan) && length(plan$grid) > 2) {
    later <- cuts$order[cuts$positions > 0]
    settled <- function(column) !is.null(one_for_each_curve(column, later, curves))
    whole_days <- anyDuplicated(curves[later]) > 0
    record(plan$ledger, list(closing = whole_days && any(vapply(columns[varying], settled, TRUE))))
  }
  values[!varying]
}

# From these `rows`, which are in the order of their `curves`. NULL if a curve has two values.
one_for_each_curve <- function(column, rows, curves) {
  bare <- function(rows) unname(as.vector(unclass(take_rows(column, rows))))
  by_value <- !inherits(column, "integer64") # whose bits may be those of a NaN
  sources <- function(rows) {
    plain <- unwrap_storage(take_rows(column, rows))
    known <- if (is.null(dim(plain)) && anyNA(plain)) rows[!is.na(plain)] else rows
    source <- integer(max(curves))
    source[curves[rows]] <- rows
    source[curves[known]] <- known
    same <- identical(bare(known), bare(source[curves[known]]), by_value, by_value)
    if (same) source[source > 0]
  }
  # Most columns that vary show it at once.
  found <- if (!is.null(sources(utils::head(rows, 1000)))) sources(rows)
  if (!is.null(found)) take_rows(column, found)
}
