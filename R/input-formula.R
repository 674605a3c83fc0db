# From a formula and data to a frame. Variables are evaluated as model.frame() would, but with their
# classes read first, with no copy of the response, and with every missing value left in.

row_arguments <- c("weights", "cluster", "time")

# `subset` is an expression, and `extras` a list of those for the `row_arguments`.
evaluate_formula <- function(formula, data, subset = NULL, extras = list(), grid = NULL) {
  terms <- formula_terms(formula, data)
  units <- attr(terms, "units") %||% variable_units(terms, data)
  if (length(units) > 0) attr(terms, "units") <- units
  evaluate <- new_evaluator(data, environment(terms), "data", units)
  check_no_foreign_terms(terms, evaluate)
  calls <- term_calls(terms)
  response <- unpack_curves(evaluate(calls[[1]], list(cbind = bind_curves)), grid)
  variables <- c(list(response), lapply(calls[-1], evaluate))
  names(variables) <- names(calls)
  # Terms such as scale(x) must keep the constants of the first data.
  if (is.null(attr(terms, "predvars"))) {
    kept <- unname(Map(stats::makepredictcall, variables, calls))
    attr(terms, "predvars") <- as.call(c(quote(list), kept))
  }
  extras <- Filter(Negate(is.null), extras)
  for (arg in declared(extras)) extras[[arg]] <- row_expression(extras[[arg]], evaluate, data, arg)
  # A condition on the columns applies to later chunks too; positions do not.
  layout <- new_layout(names(variables)[1], formula_covariates(variables, terms), terms,
                       if (any(all.vars(subset) %in% names(data))) subset, extras[["weights"]],
                       extras[["cluster"]], extras[["time"]])
  n <- NROW(response)
  layout <- with_fields(layout, variables = row_variables(layout, data, n))
  x <- split_scores(variables[layout$covariates])
  extras <- lapply(extras, evaluate)
  check_lengths(c(x, extras), n)

  row_names <- if (is.data.frame(data) && nrow(data) == n) attr(data, "row.names")
  if (is.null(subset)) {
    return(new_frame(response, x, extras$weights, extras$cluster, extras$time, layout,
                     row_names = if (is.character(row_names)) row_names,
                     row_ids = if (is.integer(row_names) && .row_names_info(data) > 0) row_names))
  }
  own_names <- if (is.atomic(response)) rownames(response) %||% names(response)
  row_names <- as.character(row_names %||% own_names %||% seq_len(n))
  origin <- chosen_rows(evaluate(subset), row_names)
  extras <- lapply(extras, take_rows, origin)
  new_frame(take_rows(response, origin), lapply(x, take_rows, origin), extras$weights,
            extras$cluster, extras$time, layout, origin, make.unique(row_names[origin]))
}

# The expression for `arg` in a `call` whose environment is `env`. One that came through the dots of
# the function that wrote the formula is first tried there, as lm() would.
row_call <- function(arg, call, env, formula) {
  passed <- call[[arg]]
  if (is.name(passed) && grepl("^[.][.][0-9]+$", passed)) {
    value <- tryCatch(eval(passed, environment(formula)), error = identity)
    if (is.null(value) || is.atomic(value)) return(passed)
  }
  if (!is.null(passed)) do.call(substitute, list(as.name(arg), env))
}

# The expression for a `cluster` or a `time`: `home`, from `home`, `~ home` or "home".
row_expression <- function(expression, evaluate, data, arg) {
  value <- evaluate(expression)
  if (rlang::is_string(value) && value %in% names(data)) {
    return(as.name(value))
  }
  if (inherits(value, "formula")) formula_variable(value, arg) else expression
}

formula_variable <- function(formula, arg) {
  variables <- term_calls(stats::terms(formula))
  if (length(formula) != 2 || length(variables) != 1) {
    fail(c("{.arg {arg}} must name one variable, as in {.code ~ home}.",
           i = "{.fn interaction} makes one of several."))
  }
  variables[[1]]
}

# The values of such an argument, which may be a one-sided formula or the name of a column.
row_argument <- function(value, arg, data = NULL) {
  if (inherits(value, "formula")) {
    new_evaluator(data, environment(value), arg)(formula_variable(value, arg))
  } else if (rlang::is_string(value) && value %in% names(data)) {
    data[[value]]
  } else {
    value
  }
}

formula_terms <- function(formula, data) {
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    fail_type("data", "a data frame", data)
  }
  if (length(formula) != 3) {
    fail("{.arg formula} must have the curves on its left-hand side.")
  }
  # terms() would make a data frame of a list, which not every class of curves allows.
  in_formula("data", stats::terms(formula, data = if ("." %in% all.vars(formula)) data))
}

in_formula <- function(arg, code, what = "formula") {
  rlang::try_fetch(code, error = function(error) {
    if (inherits(error, "condmedian_error")) return(rlang::zap())
    error$call <- NULL
    fail("Can't evaluate {.arg {what}} in {.arg {arg}}.", parent = error)
  })
}

# Returns a function that evaluates an expression in `data`, and then in `env`. Variables are first
# converted to their `units`, since a term such as scale(x) would drop those.
new_evaluator <- function(data, env, arg, units = NULL) {
  scope <- if (is.environment(data)) data else env
  # For get() and eval(), which reach columns that the expression does not name.
  columns <- if (is.list(data)) lapply(unclass(data), computable)
  function(expression, functions = list()) {
    variables <- lapply(rlang::set_names(all.vars(expression)), function(name) {
      value <- find_variable(name, data, scope)
      if (is_container(value)) {
        return(value)
      }
      if (is.data.frame(value) || is_plain_list(value)) {
        return(`attributes<-`(lapply(unclass(value), computable), attributes(value)))
      }
      unit <- units[[name]]
      if (!is.null(unit) && !is.null(unit_of(value)) && !is.name(expression)) {
        value <- in_unit(as_plain(value, name), unit, paste0(name, " in `", arg, "`"))
        attributes(value) <- c(attributes(value), attributes(unit))
      }
      computable(value)
    })
    mask <- c(Filter(Negate(is.null), variables), functions, columns)
    in_formula(arg, eval(expression, mask[nzchar(rlang::names2(mask))], scope))
  }
}

variable_units <- function(terms, data) {
  Filter(Negate(is.null), lapply(rlang::set_names(all.vars(terms)), function(name) {
    unit_of(find_variable(name, data, environment(terms)))
  }))
}

# NULL if there is none. A name need not be a variable: it may follow a `$`.
find_variable <- function(name, data, scope) {
  if (name %in% names(data)) data[[name]] else tryCatch(get0(name, scope), error = function(e) NULL)
}

formula_covariates <- function(variables, terms) {
  covariates <- intersect(names(variables), unlist(term_variables(terms)))
  wide <- names(Filter(function(v) NCOL(v) > 1 && !is_scores(v), variables[covariates]))
  unusable <- c(wide, names(variables)[attr(terms, "offset")])
  if (length(unusable) > 0) {
    fail(c("Each term of {.arg formula} must be one covariate, unlike {.code {unusable}}.",
           i = if (length(wide) > 0) "For a covariate that is a curve, use {.fn curve_scores}."))
  }
  covariates
}

is_scores <- function(values) inherits(values, "condmedian_scores")

# Each column of curve_scores() is a covariate, named as lm() would name it.
split_scores <- function(columns) {
  if (!any(vapply(columns, is_scores, TRUE))) {
    return(columns)
  }
  do.call(c, unname(Map(function(values, name) {
    if (!is_scores(values)) return(rlang::set_names(list(values), name))
    rlang::set_names(lapply(seq_len(ncol(values)), function(j) unname(values[, j])),
                     paste0(name, colnames(values)))
  }, columns, names(columns))))
}

check_lengths <- function(variables, n) {
  for (name in names(variables)) {
    if (!is.null(variables[[name]]) && NROW(variables[[name]]) != n) {
      fail("{.code {name}} must have a value for each of the {n} row{?s} of the curves, not
            {NROW(variables[[name]])}.")
    }
  }
}

# The names that hold a value for each row, which new data must therefore have.
# The rest are constants, to be found where the formula was written.
row_variables <- function(layout, data, n) {
  has_rows <- function(value) {
    if (is.list(value) || is_container(value)) {
      return(is_container(value) || any(vapply(value, has_rows, TRUE)))
    }
    is.atomic(value) && !is.null(value) && NROW(value) >= n
  }
  named <- unlist(lapply(layout[c("terms", "subset", row_arguments)], all.vars))
  Filter(function(name) {
    name %in% names(data) || has_rows(find_variable(name, NULL, environment(layout$terms)))
  }, unique(named))
}

chosen_rows <- function(subset, row_names) {
  rows <- seq_along(row_names)
  chosen <- if (is.logical(subset) && length(subset) %in% c(1, length(rows))) {
    rows[subset & !is.na(subset)]
  } else if (is.character(subset)) {
    match(subset, row_names)
  } else if (rlang::is_integerish(subset)) {
    tryCatch(rows[subset], error = function(error) NA)
  }
  if (is.null(chosen) || anyNA(chosen)) {
    fail_type("subset", "a condition on the rows, or their positions or names", subset)
  }
  chosen
}

# A variable that new data lack would otherwise be found in the formula's environment.
check_variables <- function(data, variables, arg) {
  absent <- setdiff(variables, names(data))
  if (length(absent) > 0) {
    fail("{.arg {arg}} has no {cli::qty(absent)}column{?s} {.field {absent}}.")
  }
}

# The formula's covariates in new data, unless those hold them already. The `optional` ones are
# left out if the data lack their variables.
evaluate_covariates <- function(data, layout, arg, optional = NULL) {
  calls <- term_calls(layout$terms)[layout$covariates]
  evaluate <- new_evaluator(data, environment(layout$terms), arg, attr(layout$terms, "units"))
  columns <- Map(function(call, name) {
    needed <- intersect(all.vars(call), layout$variables)
    scores <- if (rlang::is_call(call, "curve_scores")) colnames(call$components$rotation)
    if (name %in% names(data)) {
      data[[name]]
    } else if (all(paste0(name, scores) %in% names(data))) {
      structure(do.call(cbind, as.list(data)[paste0(name, scores)]), dimnames = list(NULL, scores),
                class = "condmedian_scores")
    } else if (!name %in% optional || any(needed %in% names(data))) {
      check_variables(data, needed, arg)
      evaluate(call)
    }
  }, calls, names(calls))
  split_scores(Filter(Negate(is.null), columns))
}

# A layout that holds no data. A formula keeps its environment, and so any data there. This one's
# has only the functions and constants that it names.
detach_layout <- function(layout) {
  if (is.null(layout$terms)) {
    return(layout)
  }
  from <- environment(layout$terms)
  slim <- new.env(parent = topenv(from))
  named <- unlist(lapply(layout[c("terms", "subset", row_arguments)], all.names))
  for (name in setdiff(named, layout$variables)) {
    value <- find_variable(name, NULL, from)
    if (!identical(value, get0(name, slim))) slim[[name]] <- value
  }
  environment(layout$terms) <- slim
  layout
}
