# The one place where a column's class is read. It leaves a plain vector or matrix, a factor, a
# Date, a POSIXct, or a measure with a unit: a difftime or a `units` object.

# `what` names the values in errors.
as_plain <- function(values, what) {
  values <- unwrap_storage(values)
  if (inherits(values, "POSIXlt")) values <- as.POSIXct(values)
  kept <- c("factor", "Date", "POSIXct", "difftime", "units", "condmedian_cyclic")
  if (is_gridded(values)) {
    plain <- same_shape(values, values)
    unit <- unit_of(values)
    if (!is.null(unit)) attributes(plain) <- c(attributes(plain), attributes(unit))
    return(plain)
  }
  if (!is.object(values) || inherits(values, kept)) {
    return(values)
  }
  if (is.character(values) || is.logical(values)) {
    return(same_shape(unclass(values), values))
  }
  # A class that calls itself numeric says what its numbers are, unless they are 64-bit integers.
  numbers <- if (is.numeric(values) && !inherits(values, "integer64")) {
    tryCatch(as.double(values), error = function(error) NULL)
  }
  if (is.null(numbers)) {
    fail(c("{what} has class {.cls {class(values)[1]}}, which can't be converted to numbers, dates
            or groups.", i = source_advice(values)))
  }
  same_shape(numbers, values)
}

# The classes whose stored bits are not their values. Neither needs its package to be loaded.
unwrap_storage <- function(values) {
  if (inherits(values, "AsIs")) oldClass(values) <- setdiff(oldClass(values), "AsIs")
  if (inherits(values, "integer64") && !isS4(values)) {
    halves <- integer64_halves(values)
    numbers <- halves[2, ] * 2^32 + halves[1, ]
    same_shape(replace(numbers, halves[2, ] == -2^31 & halves[1, ] == 0, NA), values)
  } else if (inherits(values, "haven_labelled")) {
    # SPSS marks missing values by codes of the user's choice.
    plain <- same_shape(unclass(values), values)
    range <- attr(values, "na_range")
    coded <- plain %in% attr(values, "na_values")
    if (!is.null(range)) coded <- coded | (plain >= range[1] & plain <= range[2])
    replace(plain, which(coded), NA)
  } else {
    values
  }
}

# Values that a formula can compute with. A class whose bits are not its values is kept only if its
# package is installed, since arithmetic needs its methods.
computable <- function(values) {
  packages <- c(integer64 = "bit64", haven_labelled = "haven")
  package <- packages[inherits(values, names(packages), which = TRUE) > 0]
  if (length(package) == 0) {
    return(values)
  }
  if (!requireNamespace(package[1], quietly = TRUE)) {
    return(unwrap_storage(values))
  }
  if (package[1] == "haven") `attributes<-`(unwrap_storage(values), attributes(values)) else values
}

# The unsigned lower and the signed upper 32 bits of each value, as two rows.
integer64_halves <- function(values) {
  bytes <- writeBin(as.vector(unclass(values)), raw(), endian = "little")
  halves <- as.double(readBin(bytes, "integer", 2 * length(values), endian = "little"))
  halves <- matrix(replace(halves, is.na(halves), -2^31), 2)
  halves[1, ] <- halves[1, ] %% 2^32
  halves
}

# The values with the names and dimensions of `like`, and no other attribute.
same_shape <- function(values, like) {
  attributes(values) <- attributes(like)[intersect(c("names", "dim", "dimnames"),
                                                   names(attributes(like)))]
  values
}

# The unit of a measure, as a measure of length zero; NULL for anything else.
unit_of <- function(values) {
  if (is_gridded(values)) {
    attr(values, "unit")
  } else if (inherits(values, c("difftime", "units"))) {
    structure(numeric(), units = attr(values, "units"),
              class = setdiff(class(values), c("AsIs", "condmedian_cyclic")))
  }
}

# The unit of the first column or curve that has one.
curve_unit <- function(y) {
  if (!is.list(y)) {
    return(unit_of(y))
  }
  for (part in unclass(y)) {
    unit <- if (is.object(part) || is.list(part)) curve_unit(part)
    if (!is.null(unit)) return(unit)
  }
}

# Plain numbers, in `unit`. Numbers without a unit of their own are taken to be in it already.
in_unit <- function(values, unit, what) {
  own <- unit_of(values)
  if (is.null(own)) {
    return(values)
  }
  numbers <- same_shape(unclass(values), values)
  if (is.null(unit) || identical(attr(own, "units"), attr(unit, "units"))) {
    return(numbers)
  }
  if (inherits(own, "difftime") && inherits(unit, "difftime")) {
    seconds <- c(secs = 1, mins = 60, hours = 3600, days = 86400, weeks = 604800)
    return(numbers * seconds[[attr(own, "units")]] / seconds[[attr(unit, "units")]])
  }
  check_installed("units", "Converting between units")
  as_units <- function(measure) {
    if (inherits(measure, "units")) measure else units::as_units(measure)
  }
  converted <- tryCatch(
    units::set_units(as_units(values), units(as_units(unit)), mode = "standard"),
    error = function(error) {
      fail("{what} is in {unit_name(own)}, which can't be converted to {unit_name(unit)}.")
    }
  )
  same_shape(as.double(converted), values)
}

# As in_unit(), for a difference between two values: 2 degrees Celsius apart are 2 kelvins apart.
length_in_unit <- function(values, unit, what) {
  if (is.null(unit_of(values))) {
    return(values)
  }
  zero <- `attributes<-`(0, attributes(unit_of(values)))
  in_unit(values, unit, what) - in_unit(zero, unit, what)
}

unit_name <- function(unit) {
  name <- attr(unit, "units")
  if (is.character(name)) name else paste(c(toString(name$numerator), name$denominator),
                                          collapse = "/")
}

# Whether values are numbers or durations. An empty column, which readers make logical, counts too.
holds_numbers <- function(values) {
  is.numeric(values) || inherits(values, "difftime") || (is.logical(values) && all(is.na(values)))
}

# Keeps the class and its attributes, also where the package of its `[` method is not loaded.
take_rows <- function(values, rows) {
  taken <- if (length(dim(values)) == 2) values[rows, , drop = FALSE] else values[rows]
  with_storage_of(taken, values)
}

# Puts back the class and attributes that subsetting or joining took from `values`.
with_storage_of <- function(taken, values) {
  if (inherits(values, c("units", "integer64", "haven_labelled"))) {
    kept <- setdiff(names(attributes(values)), c("names", "dim", "dimnames"))
    attributes(taken)[kept] <- attributes(values)[kept]
  }
  taken
}

is_plain_list <- function(y) {
  is.list(y) && length(dim(y)) <= 1 && (!is.object(y) || inherits(y, c("AsIs", "list")))
}

is_gridded <- function(y) inherits(y, "condmedian_curves")

smooth_types <- c("numeric", "Date", "date-time", "duration")

covariate_type <- function(values) {
  if (inherits(values, "Date")) {
    "Date"
  } else if (inherits(values, "POSIXct")) {
    "date-time"
  } else if (inherits(values, "difftime")) {
    "duration"
  } else if (is.numeric(values)) {
    "numeric"
  } else if (is.factor(values) || is.logical(values) || is.character(values)) {
    "group"
  } else {
    class(values)[1]
  }
}

# Whether a column is all NA and of no class, so that it could be of any type.
is_untyped <- function(values) {
  is.atomic(values) && is.vector(values) && is.na(values[1]) && all(is.na(values))
}

# 64-bit integers as text that is equal only where they are, also beyond a double's 53 bits.
integer64_text <- function(values) {
  halves <- integer64_halves(values)
  numbers <- unwrap_storage(values)
  ifelse(abs(numbers) < 2^53, sprintf("%.17g", numbers),
         sprintf("%.0f:%.0f", halves[2, ], halves[1, ]))
}

widen_integers <- function(values) {
  halves <- rbind(replace(values, is.na(values), 0L), -(values < 0))
  structure(readBin(writeBin(c(halves), raw(), endian = "little"), "double", length(values),
                    endian = "little"), class = "integer64")
}
