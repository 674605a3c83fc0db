# Covariates reach the core as a double matrix. A *schema*, with an *entry* for each column, says
# how to encode and decode them: dates and measures become their numbers, and groups (logical, text
# or factor) their level's position, or 0 for an unknown level.

# A list with a plain vector for each covariate; named if `x` names them. Of a table that has all
# the `wanted` columns, no others are looked at.
as_columns <- function(x, arg, wanted = NULL) {
  # A list that is one vector, as a POSIXlt is, hides the names of its fields.
  is_table <- is_plain_list(x) || (is.list(x) && identical(names(x), attr(x, "names") %||% NA))
  columns <- if (is_table) as.list(x) else list(as_plain(x, paste0("`", arg, "`")))
  if (!is_table && is.matrix(x)) {
    columns <- lapply(seq_len(ncol(x)), function(j) {
      `attributes<-`(unclass(columns[[1]])[, j], attributes(unit_of(x)))
    })
    names(columns) <- colnames(x)
  }
  if (length(wanted) > 0 && all(wanted %in% names(columns))) columns <- columns[wanted]
  columns[] <- Map(as_plain, columns, sprintf("Column %s of `%s`", rlang::names2(columns), arg))
  is_column <- function(v) is.atomic(v) && !is.null(v) && NCOL(v) == 1
  if (length(columns) == 0 || !all(vapply(columns, is_column, TRUE)) ||
      any(lengths(columns) != length(columns[[1]]))) {
    fail_type(arg, "a vector, or a table with a vector for each covariate", x)
  }
  columns
}

# `label` names a covariate that has no name of its own.
new_schema <- function(columns, label) {
  if (length(columns) == 0) {
    return(list())
  }
  fallback <- if (length(columns) == 1) label else paste0("x", seq_along(columns))
  names <- rlang::names2(columns)
  names(columns) <- make.unique(ifelse(names == "", fallback, names))
  Map(new_schema_entry, columns, names(columns), names != "")
}

# Dates that were read from text keep their `style`, for later chunks.
new_schema_entry <- function(values, name, named) {
  period <- if (is_cyclic(values)) attr(values, "period")
  values <- without_cycle(values)
  type <- covariate_type(values)
  if (!type %in% c(smooth_types, "group")) {
    fail("{.arg x} must hold numbers, dates, durations or groups, but {.field {name}} is {type}.")
  }
  if (is.character(values) && !is.null(guess_date_style(values))) {
    caution(c("{.field {name}} is text that looks like dates, and each value is taken as a group.",
              i = "To smooth over it, use {.fn as.Date}. For groups, use {.fn factor}."))
  }
  entry <- list(
    type = type,
    named = named,
    levels = if (type == "group") levels(droplevels(as.factor(values))),
    logical = is.logical(values),
    zone = attr(values, "tzone")[1],
    unit = unit_of(values),
    style = attr(values, "style")
  )
  if (!is.null(period)) entry$cycle <- new_cycle(entry, period)
  if (is.character(period) && type == "date-time") entry$zone <- named_zone(entry$zone)
  entry
}

# Which covariates have a bandwidth, rather than being matched exactly.
is_smooth <- function(schema) {
  vapply(schema, function(entry) entry$type != "group", TRUE)
}

group_names <- function(schema) names(schema)[!is_smooth(schema)]

# Which numeric covariates have just two values. Such a number codes two groups, and smoothing would
# only shrink their difference.
is_two_valued <- function(x, smooth) {
  distinct <- function(j, rows) length(unique(x[seq_len(min(rows, nrow(x))), j]))
  vapply(seq_along(smooth), function(j) {
    smooth[j] && distinct(j, 20) <= 2 && distinct(j, Inf) == 2
  }, TRUE)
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
    return(encode_groups(values, entry$levels))
  }
  what <- paste0(name, " in `", arg, "`")
  values <- like_entry(values, entry, what)
  type <- covariate_type(values)
  measured <- !is.null(entry[["unit"]]) && holds_numbers(values)
  if (type != entry$type && !measured && !is_untyped(values)) {
    fail("{.field {name}} must be {entry$type} in {.arg {arg}}, not {class(values)[1]}.")
  }
  values <- as.double(in_unit(values, entry[["unit"]], what))
  # Differences between values must be finite too.
  largest <- .Machine$double.xmax / 2
  if (max(values, 0, na.rm = TRUE) > largest ||
      min(values, 0, na.rm = TRUE) < -largest) {
    fail("{.arg {arg}} has an infinite or nearly infinite value of
          {.field {name}}, in row {which(abs(values) > largest)[1]}.")
  }
  if (is.null(entry[["cycle"]])) values else to_phase(values, entry)
}

# Values without their mark of a cycle, and with text read as dates if the entry is for dates.
like_entry <- function(values, entry, what) {
  if (is_cyclic(values) && !identical(new_cycle(entry, attr(values, "period")), entry[["cycle"]])) {
    fail("{what} must have the same period as in the fit, or none.")
  }
  values <- without_cycle(values)
  if (is.character(values) && is_dated(entry)) {
    iso <- c(list(type = entry$type, order = "ymd", zone = entry$zone),
             entry[["style"]][c("as_written", "closing")])
    values <- text_dates(values, if (all(is_year_first(values))) iso else entry[["style"]] %||% iso,
                         what)
  }
  values
}

# As in lm(), NA is a group where a factor has it as a level.
encode_groups <- function(values, levels) {
  codes <- as.double(match_groups(values, levels))
  missing <- if (anyNA(levels) && !anyNA(levels(values))) FALSE else is.na(values)
  replace(codes, missing, NA)
}

# Each value's position among the levels, or 0. R writes 100000 as "1e+05" if it is a double, but
# not if it is an integer, so both are spelt out.
match_groups <- function(values, levels) {
  spell <- function(text) {
    short <- grep("^-?[0-9.]+e[+][0-9]+$", text)
    replace(text, short, sprintf("%.0f", as.double(text[short])))
  }
  distinct <- unique(values)
  match(spell(as.character(distinct)), spell(levels), nomatch = 0)[match(values, distinct)]
}

decode <- function(encoded, schema) {
  columns <- lapply(seq_along(schema), function(j) {
    entry <- schema[[j]]
    values <- from_phase(encoded[, j], entry)
    switch(entry$type,
      "numeric" = values,
      "Date" = .Date(values),
      "date-time" = .POSIXct(values, entry$zone),
      "duration" = `attributes<-`(values, attributes(entry$unit)),
      "group" = {
        groups <- structure(match(values, seq_along(entry$levels)), levels = entry$levels,
                            class = "factor")
        if (entry$logical) as.logical(groups) else groups
      }
    )
  })
  list2DF(rlang::set_names(columns, names(schema)), nrow(encoded))
}

# A short name for each row of covariate values, with the fewest digits that
# tell different values apart.
label_values <- function(encoded, schema) {
  label <- function(values, entry) {
    if (!is.null(phase_format(entry))) {
      return(format(values, phase_format(entry)))
    }
    if (inherits(values, "difftime")) {
      return(paste(label(as.double(values), entry), attr(values, "units")))
    }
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
  if (length(encoded) == 0) {
    return(rep("all", nrow(encoded)))
  }
  do.call(paste, c(unname(Map(label, decode(encoded, schema), schema)), sep = ", "))
}

# A canonical order of the columns of x, from a hash of their ranks. Results then do not depend on
# how a formula orders or names its terms.
covariate_order <- function(x) {
  rows <- evenly(min(nrow(x), 200), nrow(x))
  order(vapply(seq_len(ncol(x)), function(j) sum(rank(x[rows, j]) * golden(length(rows))), 0))
}

# Sorts rows by group, then by the covariate `along` and the other numeric ones, then by `ties`.
# `columns` has the order of the covariates within those kinds.
order_rows <- function(x, schema, along = NULL, ties = seq_len(nrow(x)),
                       columns = seq_along(schema)) {
  keys <- unique(c(columns[!is_smooth(schema)[columns]], along, columns))
  do.call(order, c(lapply(keys, function(j) x[, j]), list(ties)))
}

# A number for each row's combination of groups.
group_numbers <- function(x, schema) row_kinds(x[, !is_smooth(schema), drop = FALSE])
