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
    # As numbers, long names of clusters would be rounded.
    new_request(curve = columns$y, number = columns$weights, value = columns$x,
                level = intersect(columns$x, groups), date = columns$time, text = columns$cluster)
  }
}

# The covariates, among those named `x`, that `at` gives as groups.
named_groups <- function(at, x) {
  is_group <- function(values) {
    is.factor(values) || (is.character(values) && is.null(guess_date_style(values)))
  }
  if (is.list(at)) {
    names(Filter(is_group, as.list(at)))
  } else if (is_group(at) && rlang::is_string(x)) {
    x
  }
}

# The frame that these columns of a chunk make.
select_frame <- function(chunk, columns) {
  columns <- name_columns(columns, names(chunk))
  parts <- Map(function(wanted, arg) {
    rlang::set_names(as.list(chunk)[find_columns(wanted, make.unique(names(chunk)), arg)], wanted)
  }, columns, names(columns))
  new_frame(new_table(parts$y, nrow(chunk)), parts$x %||% no_columns, parts$weights[[1]],
            parts$cluster[[1]], parts$time[[1]],
            new_layout(if (length(columns$y) == 1) columns$y else "y", columns = columns))
}

# Settles the covariates' types on a source's first frame; the schema then holds later ones to them.
# `periods` has those of the cyclic ones. NULL if a variable is still empty, and so shows no type.
settle_types <- function(frame, at, periods) {
  blank <- function(values) all(is.na(values) | if (is.character(values)) values == "" else FALSE)
  x <- lapply(frame$x, unwrap_storage)
  if (any(vapply(c(x, frame[declared(frame)]), blank, TRUE))) {
    return(NULL)
  }
  groups <- names(x) %in% named_groups(at, names(x))
  x[groups] <- lapply(x[groups], function(v) if (is.numeric(v)) factor(v) else v)
  text <- vapply(x, is.character, TRUE) & !groups
  x[text] <- Map(text_covariate, x[text], names(x)[text])
  x[names(periods)] <- Map(cyclic, x[names(periods)], periods)
  with_fields(frame, x = x)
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
