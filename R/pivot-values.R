# A long table's values: those that mean missing, and those that go round.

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
  length <- new_cycle(new_schema_entry(values, "values", TRUE), period, "values")$length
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
  # Without the last digits, a value that was placed comes back as it was written.
  digits <- 13 - ceiling(log10(cycle$length))
  round((round(values, digits) - cycle$from) %% cycle$length + cycle$from, digits)
}
