# What the user asks of a fit, and the steps that every front end takes.

# The arguments, checked as far as they can be without the data. `...` are the smoother's own. A
# source's front end adds its `columns`, and the `periods` of the cyclic ones; or a `pilot`.
new_settings <- function(..., at = NULL, grid = NULL, na.action = na.omit,
                         control = condmedian_control(), smoother = "kernel") {
  makers <- smoother_makers()
  name <- check_choice(smoother, names(makers), "smoother")
  check_known_dots(smoother_arguments(), ...)
  foreign <- setdiff(...names(), smoother_arguments(name))
  if (length(foreign) > 0) {
    fail("{.arg {foreign}} {?is/are} for a {setdiff(names(makers), name)}, not for
          {.code smoother = \"{name}\"}.")
  }
  list(at = at, grid = as_grid(grid), na_rule = as_na_rule(na.action), columns = NULL,
       periods = NULL, pilot = NULL, smoother = makers[[name]](..., control = as_control(control)))
}

# Each makes a smoother from its own arguments and a `control`.
smoother_makers <- function() list(kernel = new_kernel, spline = new_spline)

smoother_arguments <- function(names = TRUE) {
  unlist(lapply(smoother_makers()[names], function(maker) names(formals(maker))), use.names = FALSE)
}

read_first <- function(frame, settings) {
  first_input(frame, settings$at, settings$grid, settings$na_rule,
              settings$smoother$control$threads)
}

# Fits the rows that read_first() gave, and keeps them if the control says so.
start_fit <- function(first, smoother, targets = NULL) {
  input <- first$input
  control <- smoother$control
  if (control$se && !control$keep_data && "time" %in% declared(input)) fail(time_needs_data)
  layout <- if (control$keep_data) first$layout else detach_layout(first$layout)
  fit <- fit_rows(smoother, input, layout, targets %||% given_targets(first$at, input))
  if (control$se) {
    alike <- undeclared_dependence(with_fields(fit, input = input))
    fit <- with_fields(fit, tally = with_fields(fit$tally, alike = alike))
  }
  if (control$keep_data) with_rows(fit, keepable(input)) else fit
}

# Counts so many more rows as dropped.
with_dropped <- function(fit, count) {
  with_fields(fit, tally = with_fields(fit$tally, n_dropped = fit$tally$n_dropped + count))
}

# A call without the data that do.call() may have put in it.
without_data <- function(call) {
  longest_shown <- 100
  bulky <- c("y", "x", "data", row_arguments, "subset", "source", "shards", "read", "readable",
             "pilot")
  for (name in intersect(names(call), bulky)) {
    value <- call[[name]]
    small <- is.null(value) || (is.atomic(value) && length(value) <= longest_shown)
    if (!is.language(value) && !small) {
      call[[name]] <- as.name(name)
    }
  }
  for (name in intersect(names(call), c("formula", "cluster", "time"))) {
    if (inherits(call[[name]], "formula")) attributes(call[[name]]) <- NULL
  }
  call
}

# What the user calls a variable: `b` for both `b` and `a$b`.
name_of <- function(expression, otherwise) {
  if (rlang::is_call(expression, c("$", "[["))) {
    indexed <- rlang::is_call(expression, "[[") && !is.character(expression[[3]])
    if (!indexed) expression <- as.name(expression[[3]])
  }
  name <- if (is.name(expression)) as.character(expression)
  if (is.null(name) || startsWith(name, "..")) otherwise else name
}
