# Picks a fit's variables out of a source's chunks. `columns` is a list of `y` and perhaps `x`,
# `weights`, `cluster` and `time`, each by name or position.

# Returns `columns` by name, so that later chunks may be in another order but not differ.
name_columns <- function(columns, names) {
  names <- make.unique(names)
  columns[] <- Map(function(wanted, arg) {
    found <- find_columns(wanted, names, arg)
    if (!arg %in% c("y", "x") && length(found) > 1) fail("{.arg {arg}} must be one column.")
    if (is.character(wanted)) unname(wanted) else names[found]
  }, columns, names(columns))
  columns
}

# By name, if the source has a header.
source_columns <- function(columns, source) {
  header <- source_header(source)
  if (is.null(header)) columns else name_columns(columns, header)
}

# `groups` names the covariates that are groups whatever they look like. NULL for columns by
# position, which need all the others to keep their places.
column_request <- function(columns, groups) {
  if (all(vapply(columns, is.character, TRUE))) {
    new_request(read_as("curve", columns$y, "y"), read_as("value", columns[["x"]], "x"),
                read_as("level", intersect(columns[["x"]], groups), "x"),
                read_as("number", columns$weights, "weights"),
                read_as("date", columns$time, "time"),
                # Long identifiers would be rounded as numbers.
                read_as("text", columns$cluster, "cluster"))
  }
}

# The table that these columns of a chunk make.
select_table <- function(chunk, columns) {
  columns <- name_columns(columns, names(chunk))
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
  style <- guess_date_style(values)
  if (are_all_dates(values, style)) {
    return(text_dates(values, style, paste(name, "in `x`")))
  }
  if (are_plain_numbers(setdiff(trimws(unique(values)), c("", NA)))) {
    fail("{.field {name}} in {.arg x} holds numbers as text: make it numeric, or give it as a
          factor, here or in {.arg at}.")
  }
  values
}

walk_tables <- function(source, columns, visit) {
  columns <- source_columns(columns, source)
  walk_chunks(source, function(chunk, before) visit(select_table(chunk, columns)),
              column_request(columns, attr(columns, "groups")))
}
