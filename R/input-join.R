# Joins the rows of chunks, whose columns may differ in type.

# c() goes by the first class alone, but SQLite's integers become integer64 when they outgrow 32
# bits, and a column with nothing in it is logical.
join_values <- function(parts) {
  blank <- vapply(parts, function(part) is.vector(part, "logical") && all(is.na(part)), TRUE)
  like <- parts[[which.min(blank)]]
  parts[blank] <- lapply(parts[blank], function(part) take_rows(like, as.integer(part)))
  if (is.data.frame(like)) {
    return(join_tables(parts))
  }
  if (is.matrix(like)) {
    return(join_matrices(parts))
  }
  wide <- vapply(parts, inherits, TRUE, "integer64")
  if (any(wide)) {
    whole <- vapply(parts, rlang::is_bare_integer, TRUE)
    parts[whole] <- lapply(parts[whole], widen_integers)
    if (!all(wide | whole)) parts <- lapply(parts, unwrap_storage)
  }
  factors <- vapply(parts, is.factor, TRUE)
  if (any(factors) && !all(factors)) parts <- lapply(parts, as.character)
  with_storage_of(do.call(c, unname(parts)), parts[[1]])
}

widen_integers <- function(values) {
  halves <- rbind(replace(values, is.na(values), 0L), -(values < 0))
  structure(readBin(writeBin(c(halves), raw(), endian = "little"), "double", length(values),
                    endian = "little"), class = "integer64")
}

join_matrices <- function(parts) {
  first <- parts[[1]]
  about <- function(part) list(ncol(part), colnames(part), attr(part, "grid"), curve_unit(part))
  if (!all(vapply(parts, function(part) isTRUE(all.equal(about(part), about(first))), TRUE))) {
    fail(c("The curves of two chunks have other points, or other units.",
           i = "Give {.fn pivot_curves} one {.arg grid} for all of them."))
  }
  joined <- do.call(rbind, lapply(unname(parts), unclass))
  kept <- setdiff(names(attributes(first)), c("dim", "dimnames"))
  attributes(joined)[kept] <- attributes(first)[kept]
  joined
}

# Columns go by name.
join_tables <- function(tables) {
  names <- names(tables[[1]])
  columns <- lapply(tables, function(table) {
    other <- union(setdiff(names(table), names), setdiff(names, names(table)))
    if (length(other) > 0) fail("The column{?s} {.field {other}} {?is/are} in only some chunks.")
    as.list(table)[match(make.unique(names), make.unique(names(table)))]
  })
  joined <- lapply(seq_along(names), function(j) join_values(lapply(columns, `[[`, j)))
  new_table(rlang::set_names(joined, names), sum(vapply(tables, nrow, 0L)))
}

table_rows <- function(table, rows) new_table(lapply(table, take_rows, rows), length(rows))

# Unlike data.frame(), it leaves matrices whole.
new_table <- function(columns, rows) {
  structure(columns, class = "data.frame", row.names = .set_row_names(rows))
}
