# What a formula says beyond its covariates: the interactions that it asks for or rules out, and
# other packages' terms, which it may not have.

formula_operators <- c("+", "-", "*", ":", "^", "/", "%in%", "(")

# What to evaluate for each variable, under the name that model.frame() gives it.
term_calls <- function(terms) {
  written <- as.list(attr(terms, "variables"))[-1]
  calls <- as.list(attr(terms, "predvars") %||% attr(terms, "variables"))[-1]
  rlang::set_names(calls, vapply(written, function(call) {
    deparse1(call, backtick = is.call(call))
  }, ""))
}

# The variables of each term of a formula or its terms, named by its label.
term_variables <- function(formula) {
  terms <- stats::terms(formula)
  used <- attr(terms, "factors")
  variables <- names(term_calls(terms))
  lapply(rlang::set_names(labels(terms)), function(label) variables[used[, label] > 0])
}

# Those of the terms that a formula subtracts.
removed_terms <- function(formula) {
  as_added <- function(call) {
    if (!rlang::is_call(call, formula_operators)) return(call)
    if (rlang::is_call(call, "-")) call[[1]] <- as.name("+")
    as.call(c(call[[1]], lapply(as.list(call)[-1], as_added)))
  }
  right <- formula[[length(formula)]]
  if (!"-" %in% all.names(right)) {
    return(list())
  }
  all <- term_variables(stats::as.formula(call("~", as_added(right))))
  all[!lapply(all, sort) %in% lapply(term_variables(formula), sort)]
}

# A list of the terms that are `written` with several covariates, and those that are `removed`
# though their covariates stay. Each is its columns of the layout's schema, under its label.
formula_interactions <- function(layout) {
  names <- names(layout$schema)
  # curve_scores() is several covariates, whose names begin with its own.
  columns_of <- function(name) {
    which(if (name %in% names) names == name else startsWith(c(names, ""), paste0(name, "PC")))
  }
  expand <- function(terms) {
    sets <- lapply(terms, function(variables) {
      asplit(as.matrix(expand.grid(lapply(variables, columns_of))), 1)
    })
    rlang::set_names(as.list(unlist(sets, FALSE)), rep(names(terms), lengths(sets)))
  }
  if (is.null(layout$terms)) {
    return(list())
  }
  written <- term_variables(layout$terms)
  list(written = expand(written[lengths(written) > 1]),
       removed = expand(removed_terms(layout$terms)))
}

# Warns of the terms that a smoother cannot honour, by their labels: some that it has `left_out`,
# and some that it has `kept`.
warn_about_terms <- function(left_out, kept, reason) {
  if (length(left_out) > 0) {
    caution(c("{.field {unique(left_out)}} of {.arg formula} {?is/are} left out.", i = reason))
  }
  if (length(kept) > 0) {
    caution(c("{.arg formula} subtracts {.field {unique(kept)}}, which the fit still has.",
              i = reason))
  }
}

# update() simplifies a formula, which loses what it subtracts. This gives the `old` one with the
# `change`, and with those interactions subtracted still.
updated_formula <- function(old, change) {
  new <- stats::update(old, change)
  change <- stats::as.formula(change)
  right <- do.call(substitute, list(change[[length(change)]], list(. = call("(", old[[3]]))))
  present <- term_variables(new)
  removed <- removed_terms(stats::as.formula(call("~", right)))
  for (label in names(removed)[lengths(removed) > 1]) {
    if (all(removed[[label]] %in% unlist(present))) new[[3]] <- call("-", new[[3]], str2lang(label))
  }
  new
}

is_bar <- function(call) rlang::is_call(call, c("|", "||"))

# Whether a variable of the `terms` is a smooth of mgcv's or a bar of lme4's. A function of the
# user's own may have the name of a smooth, and a bar within a formula may be a logical "or".
is_foreign_term <- function(call, terms, evaluate) {
  attempt <- function(call) tryCatch(suppressWarnings(evaluate(call)), error = identity)
  if (is_bar(call)) {
    sides <- lapply(as.list(call)[-1], attempt)
    return(identical(call, terms[[3]]) || !all(vapply(sides, is.logical, TRUE)))
  }
  rlang::is_call(call, c("s", "te", "ti", "t2"), ns = c("", "mgcv")) && !is.atomic(attempt(call))
}

joined_by <- function(parts, operator) Reduce(function(a, b) call(operator, a, b), parts)

# The right-hand side of a formula, with plain covariates for the `foreign` terms.
plain_terms <- function(call, foreign) {
  is_foreign <- function(call) any(vapply(foreign, identical, TRUE, call))
  if (rlang::is_call(call, "(") && is_foreign(call[[2]])) call <- call[[2]]
  parts <- as.list(call)[-1]
  if (rlang::is_call(call, formula_operators)) {
    as.call(c(call[[1]], lapply(parts, plain_terms, foreign)))
  } else if (!is_foreign(call)) {
    call
  } else if (is_bar(call)) {
    joined_by(lapply(all.vars(parts[[2]]), as.name), "+")
  } else {
    joined_by(parts[rlang::names2(parts) %in% c("", "by")],
              if (rlang::is_call(call, "ti")) ":" else "*")
  }
}

# The arguments to give instead of a formula with such terms.
plain_arguments <- function(terms, foreign) {
  if (is_bar(terms[[3]])) {
    return(deparse1(call("~", terms[[2]], joined_by(as.list(terms[[3]])[-1], "+"))))
  }
  clusters <- unlist(lapply(foreign, function(call) {
    if (is_bar(call)) all.vars(call[[3]]) else if (identical(call$bs, "re")) deparse1(call[[2]])
  }))
  toString(c(deparse1(call("~", terms[[2]], plain_terms(terms[[3]], foreign))),
             sprintf("cluster = %s", utils::tail(clusters, 1)), "smoother = \"spline\""))
}

check_no_foreign_terms <- function(terms, evaluate) {
  foreign <- Filter(function(call) is_foreign_term(call, terms, evaluate), term_calls(terms)[-1])
  if (length(foreign) > 0) {
    fail(c("{.arg formula} can't have {.code {names(foreign)}}.",
           i = "Write {.code {plain_arguments(terms, foreign)}}. Every number gets a smooth effect,
                and every factor an effect for each level.",
           i = if (any(vapply(foreign, is_bar, TRUE))) {
             "For rows that are not independent, give one variable as {.arg cluster}. For a logical
              \"or\", write {.code I(a | b)}."
           }))
  }
}
