# Reads further tables, or the chunks of a source, by the layout of a fit.

# The frame in a data frame. `extras` are quosures; those that are not NULL replace the layout's
# own.
frame_in <- function(data, layout, extras = list(), arg = "data") {
  if (!is.data.frame(data)) fail_type(arg, "a data frame", data)
  given <- Filter(Negate(is.null), lapply(extras, rlang::eval_tidy, data))
  given[] <- Map(row_argument, given, names(given), list(data))
  if (!is.null(layout$terms)) {
    own <- layout[setdiff(row_arguments, names(given))]
    check_variables(data, used_variables(layout, own), arg)
    return(evaluate_formula(layout$terms, data, layout$subset, c(own, given), layout$grid))
  }
  y <- if (layout$response %in% names(data)) layout$response else layout$points
  columns <- utils::modifyList(list(y = y, x = names(layout$schema)), as.list(layout$columns))
  if (is.null(columns$y)) {
    fail(c("The fit's curves have no column names to find in {.arg {arg}}.",
           i = if (arg == "data") "Give {.arg y} and {.arg x}."))
  }
  columns <- Filter(length, columns[!names(columns) %in% names(given)])
  replace(select_frame(data, columns), names(given), given)
}

# The variables of a layout's formula. With `extras`, which are expressions, also theirs and those
# of its subset.
used_variables <- function(layout, extras = NULL) {
  calls <- c(list(layout$terms), if (!is.null(extras)) list(layout$subset), extras)
  intersect(unlist(lapply(calls, all.vars)), layout$variables)
}

# What to read of a source, to score its rows or to `fit` them. Groups are read as text unless all
# their levels would survive as numbers.
layout_request <- function(layout, fit = TRUE) {
  schema <- layout$schema
  columns <- if (fit) layout$columns
  if (!is.null(columns$y)) {
    return(column_request(columns, group_names(schema)))
  }
  plain <- is.null(layout$terms)
  variables <- if (plain) names(schema) else used_variables(layout, if (fit) layout[row_arguments])
  covariates <- intersect(variables, names(schema))
  textual <- Filter(function(name) !are_plain_numbers(as.character(schema[[name]]$levels)),
                    covariates)
  new_request(curve = if (plain) layout$points %||% layout$response, number = columns$weights,
              value = covariates, level = textual, date = columns$time, text = columns$cluster,
              other = variables)
}

# A term such as x - mean(x) would give a row other values in each chunk.
check_row_by_row <- function(chunk, layout) {
  if (is.null(layout$terms)) {
    return(invisible())
  }
  encoded <- function(table) quietly(encode_newdata(table, layout, "newdata"))
  x <- encoded(chunk)
  for (rows in split(seq_len(nrow(x)), seq_len(nrow(x)) > nrow(x) / 2)) {
    if (!isTRUE(all.equal(encoded(table_rows(chunk, rows)), x[rows, , drop = FALSE]))) {
      caution(c("A term of the formula depends on the other rows, so it differs from chunk to chunk
                 and the result is wrong.",
                i = "Put numbers in place of summaries such as {.code mean(x)}, and fit again."))
      break
    }
  }
}

# What a layout's formula takes from outside the data, as a list of one function that names it all,
# for future to find.
formula_needs <- function(layout) {
  terms <- layout$terms
  if (!is.null(terms)) {
    outside <- setdiff(all.names(attr(terms, "variables")), layout$variables)
    body <- rlang::call2("list", !!!rlang::syms(outside))
    list(rlang::new_function(NULL, body, environment(terms)))
  }
}
