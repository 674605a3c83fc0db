# Picks the columns of a table out of a chunk. `columns` is a list of y and perhaps x, weights,
# cluster and time, by name or position. Its attribute `groups` names covariates that are groups
# whatever they look like, `periods` has those of the cyclic ones. `fit` has any other columns
# that a formula needs. A long table has `id` columns too, and an attribute `long` with the `tz`,
# `stamps` and `na` of its pivot.

# Returns `columns` by name, so that later chunks may be in another order but not differ.
name_columns <- function(columns, names) {
  names <- make.unique(names)
  columns[] <- Map(function(wanted, arg) {
    found <- find_columns(wanted, names, arg)
    several <- c("y", "x", "id", "fit", if (!is.null(attr(columns, "long"))) "time")
    if (!arg %in% several && length(found) > 1) {
      fail("{.arg {arg}} must be one column.")
    }
    if (is.character(wanted)) unname(wanted) else names[found]
  }, columns, names(columns))
  columns
}

# The table that these columns of a chunk make. A chunk may name its own.
select_table <- function(chunk, columns) {
  columns <- name_columns(attr(chunk, "columns") %||% columns, names(chunk))
  table <- Map(function(wanted, arg) {
    found <- find_columns(wanted, make.unique(names(chunk)), arg)
    values <- rlang::set_names(as.list(chunk)[found], wanted)
    if (arg %in% c("y", "x")) values else values[[1]]
  }, columns, names(columns))
  table$y <- new_table(table$y, nrow(chunk))
  table$x <- table[["x"]] %||% no_columns
  table$layout <- list(response = if (length(columns$y) == 1) columns$y else "y", columns = columns)
  table
}

# Settles the covariates' types on a source's first table; the schema then holds later ones to
# them. NULL if a covariate has nothing in it yet, and so does not show its type.
settle_types <- function(table) {
  blank <- function(values) all(is.na(values) | if (is.character(values)) values == "" else FALSE)
  groups <- names(table$x) %in% attr(table$layout$columns, "groups")
  table$x <- lapply(table$x, unwrap_storage)
  if (any(vapply(c(table$x, table[declared(table)]), blank, TRUE))) {
    return(NULL)
  }
  table$x[groups] <- lapply(table$x[groups], function(v) if (is.numeric(v)) factor(v) else v)
  text <- vapply(table$x, is.character, TRUE) & !groups
  table$x[text] <- Map(text_covariate, table$x[text], names(table$x)[text])
  periods <- attr(table$layout$columns, "periods")
  table$x[names(periods)] <- Map(cyclic, table$x[names(periods)], periods)
  table
}

# Databases such as SQLite have neither dates nor factors, only text.
text_covariate <- function(values, name) {
  cells <- setdiff(trimws(unique(values)), c("", NA))
  style <- guess_date_style(cells)
  if (is_settled(style) && !anyNA(read_dates(cells, style))) {
    return(text_dates(values, style, paste(name, "in `x`")))
  }
  if (!anyNA(read_numbers(cells, list(), thousands = FALSE)) && !has_leading_zeros(cells)) {
    fail("{.field {name}} in {.arg x} holds numbers as text: make it numeric, or give it as a
          factor, here or in {.arg at}.")
  }
  values
}
