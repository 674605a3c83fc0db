# The formula front end: from a formula and data to curves and covariates.

# `subset` and `weights` are expressions. Missing values stay in, so that the
# response is not copied and new_input() alone decides what to drop.
evaluate_formula <- function(formula, data, subset = NULL, weights = NULL) {
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    fail_type("data", "a data frame", data)
  }
  if (length(formula) != 3) {
    fail("{.arg formula} must have the curves on its left-hand side.")
  }
  frame <- model_frame(formula, data, "data", weights = weights)
  terms <- attr(frame, "terms")
  layout <- list(
    response = names(frame)[1], terms = terms, covariates = formula_covariates(frame),
    weights = weights,
    # A condition on the columns applies to later chunks too; positions do not.
    subset = if (any(all.vars(subset) %in% names(data))) subset
  )
  layout$variables <- row_variables(layout, data, nrow(frame))

  origin <- NULL
  if (!is.null(subset)) {
    origin <- chosen_rows(eval(subset, data, environment(formula)), frame)
    frame <- frame[origin, , drop = FALSE]
  }
  named <- is.character(.row_names_info(frame, 0)) || !is.null(origin)
  list(y = frame[[1]], x = frame[layout$covariates], weights = frame[["(weights)"]],
       layout = layout, origin = origin, row_names = if (named) rownames(frame))
}

formula_covariates <- function(frame) {
  terms <- attr(frame, "terms")
  used <- attr(terms, "factors")
  if (length(used) == 0) {
    fail(c("{.arg formula} has no covariate on its right-hand side.",
           i = "{.fn geometric_median} needs none."))
  }
  covariates <- names(frame)[which(rowSums(used) > 0)]
  wide <- covariates[vapply(frame[covariates], NCOL, 0L) > 1]
  unusable <- c(wide, names(frame)[attr(terms, "offset")])
  if (length(unusable) > 0) {
    fail("Each term of {.arg formula} must be one covariate, unlike {.code {unusable}}.")
  }
  covariates
}

# The names that hold a value for each row, which new data must therefore have.
# The rest are constants, to be found where the formula was written.
row_variables <- function(layout, data, rows) {
  has_rows <- function(value) {
    if (is.list(value)) {
      return(any(vapply(value, has_rows, TRUE)))
    }
    is.atomic(value) && !is.null(value) && NROW(value) >= rows
  }
  named <- unlist(lapply(layout[c("terms", "weights", "subset")], all.vars))
  Filter(function(name) {
    name %in% names(data) || has_rows(get0(name, environment(layout$terms)))
  }, unique(named))
}

chosen_rows <- function(subset, frame) {
  rows <- seq_len(nrow(frame))
  chosen <- if (is.logical(subset) && length(subset) %in% c(1, length(rows))) {
    rows[subset & !is.na(subset)]
  } else if (is.character(subset)) {
    match(subset, rownames(frame))
  } else if (rlang::is_integerish(subset)) {
    tryCatch(rows[subset], error = function(error) NA)
  }
  if (is.null(chosen) || anyNA(chosen)) {
    fail_type("subset", "a condition on the rows, or their positions or names", subset)
  }
  chosen
}

model_frame <- function(formula, data, arg, ...) {
  call <- rlang::call2(stats::model.frame, formula, data = quote(data),
                       na.action = stats::na.pass, ...)
  rlang::try_fetch(eval(call), error = function(error) {
    error$call <- NULL
    fail("Can't evaluate {.arg formula} in {.arg {arg}}.", parent = error)
  })
}

# Without this, model.frame() would take a variable that new data lack from the
# formula's environment.
check_variables <- function(data, variables, arg) {
  absent <- setdiff(variables, names(data))
  if (length(absent) > 0) {
    fail("{.arg {arg}} has no {cli::qty(absent)}column{?s} {.field {absent}}.")
  }
}

# The formula's covariates in new data, unless those hold them already.
evaluate_covariates <- function(data, layout, arg) {
  if (all(layout$covariates %in% names(data))) {
    return(as.list(data)[layout$covariates])
  }
  terms <- stats::terms(stats::reformulate(attr(layout$terms, "term.labels"),
                                           env = environment(layout$terms)))
  # Terms such as scale(x) must keep the constants of the first data.
  variables <- function(terms) as.character(attr(terms, "variables"))
  kept <- match(variables(terms), variables(layout$terms))
  attr(terms, "predvars") <- attr(layout$terms, "predvars")[kept]
  check_variables(data, intersect(all.vars(terms), layout$variables), arg)
  as.list(model_frame(terms, data, arg))
}

# A formula holds on to its environment, and so to any data there. This one has
# only the functions and constants that the formula names.
detach_layout <- function(layout) {
  if (is.null(layout$terms)) {
    return(layout)
  }
  from <- environment(layout$terms)
  slim <- new.env(parent = topenv(from))
  named <- unlist(lapply(layout[c("terms", "weights", "subset")], all.names))
  for (name in setdiff(named, layout$variables)) {
    value <- get0(name, from)
    if (!identical(value, get0(name, slim))) slim[[name]] <- value
  }
  environment(layout$terms) <- slim
  layout
}
