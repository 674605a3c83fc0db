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
  lapply(rlang::set_names(labels(terms)), function(label) {
    names(term_calls(terms))[used[, label] > 0]
  })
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

# A list of the terms that are `written` with several covariates, and those that are `removed` though
# their covariates stay. Each is its columns of the layout's schema, under its label.
formula_interactions <- function(layout) {
  names <- names(layout$schema)
  # curve_scores() is several covariates, whose names begin with its own.
  columns_of <- function(name) if (name %in% names) match(name, names) else
    which(startsWith(as.character(names), paste0(name, "PC")))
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
  list(written = expand(written[lengths(written) > 1]), removed = expand(removed_terms(layout$terms)))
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

# Refuses mgcv's smooths and lme4's random effects, and shows what to write instead. A function of
# the user's own may have the name of a smooth.
check_no_foreign_terms <- function(terms, evaluate) {
  clusters <- character()
  attempt <- function(call) tryCatch(suppressWarnings(evaluate(call)), error = identity)
  is_foreign <- function(call) {
    if (rlang::is_call(call, c("|", "||"))) {
      logical <- function(side) is.logical(attempt(side))
      return(identical(call, terms[[3]]) || !all(vapply(as.list(call)[-1], logical, TRUE)))
    }
    rlang::is_call(call, c("s", "te", "ti", "t2"), ns = c("", "mgcv")) &&
      !is.atomic(attempt(call))
  }
  joined <- function(parts, by) Reduce(function(a, b) call(by, a, b), parts)
  plainly <- function(call) {
    if (rlang::is_call(call, "(") && is_foreign(call[[2]])) call <- call[[2]]
    if (rlang::is_call(call, formula_operators)) {
      return(as.call(c(call[[1]], lapply(as.list(call)[-1], plainly))))
    }
    if (!is_foreign(call)) return(call)
    parts <- as.list(call)[-1]
    if (rlang::is_call(call, c("|", "||"))) {
      if (identical(call, terms[[3]])) return(joined(parts, "+"))
      clusters <<- c(clusters, all.vars(parts[[2]]))
      return(joined(lapply(all.vars(parts[[2]]), as.name), "+"))
    }
    covariates <- parts[rlang::names2(parts) %in% c("", "by")]
    if (identical(parts$bs, "re")) clusters <<- c(clusters, deparse1(covariates[[1]]))
    joined(covariates, if (rlang::is_call(call, "ti")) ":" else "*")
  }
  foreign <- names(Filter(is_foreign, term_calls(terms)[-1]))
  if (length(foreign) == 0) {
    return(invisible())
  }
  formula <- deparse1(call("~", terms[[2]], plainly(terms[[3]])))
  instead <- toString(c(formula, if (length(clusters) > 0) paste("cluster =", rev(clusters)[1]),
                        if (length(clusters) > 0 || !all(grepl("|", foreign, fixed = TRUE))) {
                          "smoother = \"spline\""
                        }))
  fail(c("{.arg formula} can't have {.code {foreign}}.",
         i = "Write {.code {instead}}. Every number gets a smooth effect, and every factor an effect
              for each level.",
         i = if (any(grepl("|", foreign, fixed = TRUE))) {
           "For rows that are not independent, give one variable as {.arg cluster}. For a logical
            \"or\", write {.code I(a | b)}."
         }))
}
