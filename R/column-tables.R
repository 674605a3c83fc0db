# Finds columns in tables, and joins the rows of chunks whose columns may differ in type.

# Like match(), but a name may be in another letter case, if only one of the `names` then matches.
match_names <- function(wanted, names) {
  found <- match(wanted, names)
  if (anyNA(found)) {
    folded <- tolower(names)
    folded[folded %in% folded[duplicated(folded)]] <- NA
    found[is.na(found)] <- match(tolower(wanted[is.na(found)]), folded, incomparables = NA)
  }
  found
}

# The positions among `names` of some `columns`, which are names or positions themselves.
find_columns <- function(columns, names, arg) {
  if (!(is.character(columns) || is.numeric(columns)) || length(columns) == 0) {
    fail_type(arg, "column names or positions", columns)
  }
  found <- match_names(columns, if (is.numeric(columns)) seq_along(names) else names)
  if (anyNA(found)) {
    fail(c(
      "{.arg {arg}} asks for columns that the data lack:
       {.val {columns[is.na(found)]}}.",
      i = "The data have {length(names)} column{?s}: {.val {names}}."
    ))
  }
  if (is.character(columns) && any(columns %in% names[duplicated(names)])) {
    fail("{.arg {arg}} names a column that the data have twice.")
  }
  found
}

# One value for each row, perhaps from a table of one column.
row_values <- function(values, n, arg) {
  if (is.data.frame(values) && ncol(values) == 1) values <- values[[1]]
  if (is_plain_list(values) || NCOL(values) != 1 || length(values) != n) {
    fail_type(arg, paste("a vector with a value for each of the", n, "rows"), values)
  }
  values
}

# Joins one column of several chunks. c() would go by the first part's class, but SQLite's integers
# become integer64 when they outgrow 32 bits, and an empty column has any type.
join_values <- function(parts) {
  blank <- vapply(parts, is_untyped, TRUE)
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

# Columns go by name, and only those that all the tables have are kept.
join_tables <- function(tables) {
  keys <- lapply(tables, function(table) make.unique(names(table)))
  shared <- Reduce(intersect, keys)
  lost <- setdiff(unlist(keys), shared)
  if (length(lost) > 0) {
    note(c("Columns that only some chunks have are left out, such as {.field {lost}}.",
           i = "A long table's column is lost where it changes within a curve."))
  }
  joined <- lapply(shared, function(key) {
    join_values(Map(function(table, own) table[[match(key, own)]], tables, keys))
  })
  new_table(rlang::set_names(joined, names(tables[[1]])[match(shared, keys[[1]])]),
            sum(vapply(tables, nrow, 0L)))
}

# Each file guesses its own types, and joining them would turn dates or codes into numbers.
check_same_types <- function(first, later) {
  type_of <- function(values) {
    if (is.logical(values)) "logical" else sub("group", "text", covariate_type(values))
  }
  for (name in intersect(names(first), names(later))) {
    both <- Filter(Negate(is_untyped), list(first[[name]], later[[name]]))
    types <- unique(vapply(lapply(both, unwrap_storage), type_of, ""))
    if (length(types) > 1) {
      fail(c("The column {.field {name}} is {types[1]} in some rows, and {types[2]} in others.",
             i = "Give it one type in every chunk and shard. {.fn csv_chunks} has {.arg types}."))
    }
  }
}

# Two lists of columns as one. A name that both have is changed in the `first`.
lead_columns <- function(first, columns) {
  names(first) <- make.unique(c(names(columns), names(first)))[-seq_along(columns)]
  c(first, columns)
}

table_rows <- function(table, rows) new_table(lapply(table, take_rows, rows), length(rows))

# A data frame of these columns. Unlike data.frame(), it leaves matrices whole.
new_table <- function(columns, rows) {
  structure(columns, class = "data.frame", row.names = .set_row_names(rows))
}
