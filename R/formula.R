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
  frame <- model_frame(formula, data, "data", subset = subset, weights = weights)
  terms <- attr(frame, "terms")
  used <- attr(terms, "factors")
  if (length(used) == 0) {
    fail(c("{.arg formula} has no covariate on its right-hand side.",
           i = "{.fn geometric_median} needs none."))
  }
  covariates <- names(frame)[which(rowSums(used) > 0)]
  list(
    y = frame[[1]],
    x = frame[covariates],
    weights = stats::model.weights(frame),
    layout = list(
      response = names(frame)[1], terms = terms, covariates = covariates,
      weights = weights, variables = intersect(all.vars(terms), names(data))
    )
  )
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
check_variables <- function(data, terms, layout, arg) {
  absent <- setdiff(intersect(all.vars(terms), layout$variables), names(data))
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
  if (!any(all.vars(terms) %in% names(data))) layout$variables <- all.vars(terms)
  check_variables(data, terms, layout, arg)
  as.list(model_frame(terms, data, arg))
}

# A formula holds on to its environment, and so to any data there. This one has
# only the functions and constants that the formula names.
detach_layout <- function(layout, rows) {
  if (is.null(layout$terms)) {
    return(layout)
  }
  from <- environment(layout$terms)
  slim <- new.env(parent = topenv(from))
  named <- c(all.names(layout$terms), all.names(layout$weights))
  for (name in setdiff(named, layout$variables)) {
    value <- get0(name, from)
    is_data <- !is.function(value) && NROW(value) >= max(rows, 2)
    if (!is_data && !identical(value, get0(name, slim))) slim[[name]] <- value
  }
  environment(layout$terms) <- slim
  layout
}
