# From the columns of a long table to its *readings*: a list of
#   ids, others  those columns as they came
#   times        as numbers, with their `entry` and perhaps `offsets`: see pivot-stamps.R
#   values       a double vector for each column of values; and their `units` and `cycles`
#   rows         where each is in the table

# `like` are earlier readings of the same table, which ended after `before` rows.
new_readings <- function(data, pivot, like = NULL, before = 0) {
  columns <- rlang::set_names(as.list(data), make.unique(names(data)))
  found <- locate_roles(pivot, names(columns))
  columns <- without_codes(columns, found, pivot)
  values <- Map(plain_values, columns[found$values], names(columns)[found$values])
  units <- like$units %||% lapply(values, unit_of)
  cycles <- like$cycles %||% Map(value_cycle, values, pivot$cycles %||% list(NULL), list(pivot))
  readings <- c(read_stamps(columns[found$time], pivot, like$entry), list(
    ids = Map(plain_ids, columns[found$id], names(columns)[found$id]),
    others = columns[-unlist(found)],
    values = Map(function(...) as.double(in_unit(..., "A column of `values`")), values, units),
    units = units, cycles = cycles, rows = seq.int(before + 1, length.out = nrow(data))
  ))
  beyond <- function(values, cycle) if (length(cycle)) sum(abs(values) > cycle$length, na.rm = TRUE)
  record(pivot$ledger, list(read = nrow(data),
                            beyond = unlist(Map(beyond, readings$values, cycles))))
  keys <- c(list(readings$times), lapply(readings$ids, unwrap_storage))
  if (!any(vapply(keys, anyNA, TRUE))) {
    return(readings)
  }
  known <- which(!Reduce(`|`, lapply(keys, is.na)))
  record(pivot$ledger, list(keyless = nrow(data) - length(known)))
  some_readings(readings, known)
}

# The positions of the values, the time and the ids.
locate_roles <- function(pivot, names) {
  roles <- Filter(length, pivot[c("values", "time", "id")])
  found <- Map(find_columns, roles, list(names), names(roles))
  if (length(found$time) > 2) fail("{.arg time} must be one column, or a date and a time of day.")
  twice <- names[unlist(found)[duplicated(unlist(found))]]
  if (length(twice) > 0) {
    fail("{.field {twice[1]}} is named twice among {.arg values}, {.arg time} and {.arg id}.")
  }
  if (!is.null(pivot$period) && "start" %in% names[c(found$values, found$id)]) {
    fail("{.arg values} and {.arg id} can't have a column named {.field start}, which the result
          needs for itself.")
  }
  found
}

plain_ids <- function(ids, name) {
  if (inherits(ids, "POSIXlt")) ids <- as.POSIXct(ids)
  if (!typeof(ids) %in% c("logical", "integer", "double", "character") || NCOL(ids) != 1) {
    fail("{.arg id} must name vectors, but {.field {name}} is {describe(ids)}.")
  }
  if (is.double(ids) && !is.object(ids) && max(ids, 0, na.rm = TRUE) >= 2^53) {
    fail("{.field {name}} in {.arg id} has more digits than a number holds: read it as text.")
  }
  ids
}

# Applies `change` to each part that has a value for each reading, with the same part of any other
# readings in `...`.
map_readings <- function(readings, change, ...) {
  others <- list(...)
  for (part in c("ids", "others", "values")) {
    readings[[part]][] <- lapply(names(readings[[part]]), function(name) {
      do.call(change, lapply(c(list(readings), others), function(one) one[[part]][[name]]))
    })
  }
  for (part in c("times", "rows", if (!is.null(readings$offsets)) "offsets")) {
    readings[[part]] <- do.call(change, lapply(c(list(readings), others), `[[`, part))
  }
  readings
}

some_readings <- function(readings, keep) {
  map_readings(readings, function(column) take_rows(column, keep))
}

bind_readings <- function(first, second) {
  map_readings(second, function(later, earlier) {
    join_values(list(earlier %||% rep(NA, length(first$rows)), later))
  }, first)
}

# A number for each distinct combination of the ids, in their order; NULL without any.
series_codes <- function(ids) {
  if (length(ids) > 0) {
    Reduce(function(a, b) rank_codes((a - 1) * max(b) + b), lapply(ids, rank_codes))
  }
}

# Positive whole numbers in the order of the values, equal only where those are.
rank_codes <- function(values) {
  # Small positive integers serve as they are: the product of two is still exact.
  if (is.integer(unclass(values)) && min(unclass(values)) > 0 && max(unclass(values)) < 2^21) {
    return(as.vector(unclass(values)))
  }
  keys <- if (inherits(values, "integer64")) integer64_text(values) else as.vector(unclass(values))
  first <- which(!duplicated(keys))
  sizes <- as.vector(unclass(unwrap_storage(take_rows(values, first))))
  match(keys, keys[first[order(sizes, method = "radix")]])
}

id_text <- function(ids) {
  if (inherits(ids, "integer64")) {
    return(integer64_text(ids))
  }
  ids <- unwrap_storage(ids)
  distinct <- unique(ids)
  text <- if (is.numeric(ids)) sprintf("%.16g", as.double(distinct) + 0) else as.character(distinct)
  enc2utf8(text)[match(ids, distinct)]
}

reading_count <- function(readings) length(readings$rows)

# The columns, with NA for the values that `na` names. Text that is then all numbers becomes them.
without_codes <- function(columns, found, pivot) {
  na <- pivot$na
  places <- if (is.list(na)) {
    find_columns(names(na), names(columns), "na")
  } else if (!is.null(na)) {
    setdiff(seq_along(columns), c(found$time, found$id))
  }
  for (k in seq_along(places)) {
    j <- places[k]
    coded <- which(is_coded(columns[[j]], if (is.list(na)) na[[k]] else na))
    if (j %in% c(found$time, found$id)) fail("{.arg na} can't name {.arg time} or {.arg id}.")
    if (length(coded) > 0) {
      is.na(columns[[j]]) <- coded
      record(pivot$ledger, list(coded = length(coded), coded_in = names(columns)[j]))
    }
    if (j %in% found$values) columns[[j]] <- text_numbers(columns[[j]], names(columns)[j])
  }
  columns
}

text_numbers <- function(values, name) {
  if (!is.character(values) && !is.factor(values)) {
    return(values)
  }
  cells <- trimws(values)
  numbers <- read_numbers(cells, thousands = FALSE)
  bad <- first_unread(numbers, cells)
  if (!is.na(bad)) {
    fail("{.arg values} must be numeric, but row {bad} of {.field {name}} is {.val {cells[bad]}},
          which {.arg na} does not name.")
  }
  numbers
}

# The `length` of the cycle in which these values go round, and where it is counted `from`; or NULL.
value_cycle <- function(values, period, pivot) {
  period <- period %||% if (is_cyclic(values)) attr(values, "period")
  if (is.null(period)) {
    return(NULL)
  }
  if (identical(pivot$aggregate, "sum") || identical(pivot$duplicates, "sum")) {
    fail("Cyclic {.arg values} have no sum.")
  }
  values <- without_cycle(values)
  length <- cycle_of(values, period, "values")$length
  signed <- any(as.double(values) < 0 & as.double(values) >= -length / 2, na.rm = TRUE)
  list(length = length, from = if (signed) -length / 2 else 0)
}

plain_values <- function(values, name) {
  values <- as_plain(values, paste("Column", name, "of `values`"))
  if (!holds_numbers(values) || NCOL(values) != 1) {
    fail(c("{.arg values} must be numeric vectors, but {.field {name}} is {describe(values)}.",
           i = if (is.character(values)) "A word for a missing value goes in {.arg na}."))
  }
  values
}

# The numbers to combine and interpolate: the values, or their two coordinates on a circle.
coordinates <- function(values, cycle) {
  if (is.null(cycle)) {
    return(list(values))
  }
  values[is.infinite(values)] <- NA
  list(cospi(2 * values / cycle$length), sinpi(2 * values / cycle$length))
}

from_coordinates <- function(parts, cycle) {
  if (is.null(cycle)) {
    return(parts[[1]])
  }
  values <- atan2(parts[[2]], parts[[1]]) / (2 * pi) * cycle$length
  # Rounded to 13 digits, so that a reading on the grid comes back exactly.
  digits <- 13 - ceiling(log10(cycle$length))
  round((round(values, digits) - cycle$from) %% cycle$length + cycle$from, digits)
}
