# Covariates reach the core as a double matrix. A schema, with an entry for each
# column, says how to get there and back: dates become their numbers, and groups
# (logical or factor) their level's position, or 0 for an unknown level.

most_covariates <- 8 # numeric ones: windows are all but empty beyond that

is_continuous <- function(values) {
  is.numeric(values) || inherits(values, c("Date", "POSIXct"))
}

covariate_type <- function(values) {
  if (inherits(values, "Date")) {
    "Date"
  } else if (inherits(values, "POSIXct")) {
    "date-time"
  } else if (is.numeric(values)) {
    "numeric"
  } else if (is.factor(values) || is.logical(values)) {
    "group"
  } else {
    class(values)[1]
  }
}

# A list with a vector for each covariate; named if `x` names them.
as_columns <- function(x, arg) {
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  columns <- if (is.matrix(x)) {
    rlang::set_names(lapply(seq_len(ncol(x)), function(j) x[, j]), colnames(x))
  } else if (is.list(x)) {
    as.list(x)
  } else {
    list(x)
  }
  is_column <- function(v) is.atomic(v) && !is.null(v) && NCOL(v) == 1
  if (length(columns) == 0 || !all(vapply(columns, is_column, TRUE)) ||
      any(lengths(columns) != length(columns[[1]]))) {
    fail_type(arg, "a vector, or a table with a vector for each covariate", x)
  }
  columns
}

# `label` names a covariate that has no name of its own.
new_schema <- function(columns, label) {
  fallback <- if (length(columns) == 1) label else paste0("x", seq_along(columns))
  names <- rlang::names2(columns)
  names(columns) <- make.unique(ifelse(names == "", fallback, names))
  schema <- Map(new_schema_entry, columns, names(columns), names != "")
  if (sum(is_smooth(schema)) > most_covariates) {
    fail("{.arg x} has {sum(is_smooth(schema))} numeric covariates, and a kernel
          can smooth over at most {most_covariates}.")
  }
  schema
}

new_schema_entry <- function(values, name, named) {
  type <- covariate_type(values)
  if (!type %in% c("numeric", "Date", "date-time", "group")) {
    fail(c(
      "{.arg x} must be numeric, Date, date-time, logical or a factor, but
       {.field {name}} is {type}.",
      i = if (type == "character") "For one fit per group, use {.fn factor}."
    ))
  }
  list(
    type = type,
    named = named,
    levels = if (type == "group") levels(factor(values)),
    logical = is.logical(values),
    zone = attr(values, "tzone")[1]
  )
}

# Which covariates have a bandwidth, rather than being matched exactly.
is_smooth <- function(schema) {
  vapply(schema, function(entry) entry$type != "group", TRUE)
}

# Puts the columns in the schema's order: by name, where they have names.
align_columns <- function(columns, schema, arg) {
  if (all(names(schema) %in% names(columns))) {
    return(columns[names(schema)])
  }
  by_name <- !is.null(names(columns)) && (length(schema) > 1 || schema[[1]]$named)
  if (by_name || length(columns) != length(schema)) {
    fail("{.arg {arg}} must have {cli::qty(length(schema))}{?a column/columns}
          for {.field {names(schema)}}.")
  }
  rlang::set_names(columns, names(schema))
}

encode <- function(columns, schema, arg) {
  columns <- align_columns(columns, schema, arg)
  encoded <- Map(encode_column, columns, schema, names(schema), arg)
  encoded <- unlist(encoded, use.names = FALSE)
  dim(encoded) <- c(length(columns[[1]]), length(columns))
  encoded
}

encode_column <- function(values, entry, name, arg) {
  if (entry$type == "group") {
    codes <- match(as.character(values), entry$levels, nomatch = 0)
    return(replace(as.double(codes), is.na(values), NA))
  }
  type <- covariate_type(values)
  if (type != entry$type && !(is.logical(values) && all(is.na(values)))) {
    fail("{.field {name}} must be {entry$type} in {.arg {arg}}, not
          {class(values)[1]}.")
  }
  values <- as.double(values)
  # Differences between values must be finite too.
  largest <- .Machine$double.xmax / 2
  if (max(values, 0, na.rm = TRUE) > largest ||
      min(values, 0, na.rm = TRUE) < -largest) {
    fail("{.arg {arg}} has an infinite or nearly infinite value of
          {.field {name}}, in row {which(abs(values) > largest)[1]}.")
  }
  values
}

decode <- function(encoded, schema) {
  columns <- lapply(seq_along(schema), function(j) {
    entry <- schema[[j]]
    values <- encoded[, j]
    switch(entry$type,
      "numeric" = values,
      "Date" = .Date(values),
      "date-time" = .POSIXct(values, entry$zone),
      "group" = {
        groups <- factor(values, seq_along(entry$levels), entry$levels)
        if (entry$logical) as.logical(groups) else groups
      }
    )
  })
  list2DF(rlang::set_names(columns, names(schema)))
}

# A short name for each row of covariate values, with the fewest digits that
# tell different values apart.
label_values <- function(encoded, schema) {
  label <- function(values) {
    if (!is.numeric(values)) {
      return(as.character(values))
    }
    for (digits in c(3, 4, 6, 9, 15)) {
      labels <- signif(values, pmax(digits, pmin(log10(abs(values)) + 1, 6),
                                    na.rm = TRUE) %/% 1)
      if (length(unique(labels)) == length(unique(values))) break
    }
    as.character(labels)
  }
  if (nrow(encoded) == 0) {
    return(character())
  }
  do.call(paste, c(unname(lapply(decode(encoded, schema), label)), sep = ", "))
}

# A string for each row that is equal only where the rows are.
row_keys <- function(encoded) {
  columns <- lapply(seq_len(ncol(encoded)), function(j) encoded[, j] + 0)
  do.call(paste, c(list(character(nrow(encoded))), lapply(columns, sprintf,
                                                          fmt = "%a")))
}
