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

# Changes each part that has a value for each reading.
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

rank_codes <- function(values) {
  # The product of two such codes is still exact.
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
