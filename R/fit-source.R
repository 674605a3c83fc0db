# The settings of a fit to a source, which keeps no rows: from the names of its columns, or from a
# pilot fit.

# `extras` has the columns of the weights, the clusters and the times. `given` names the arguments
# of the call.
source_settings <- function(y, x, extras, pilot, given, ...) {
  extras <- Filter(Negate(is.null), Map(function(column, arg) {
    if (inherits(column, "formula")) deparse1(formula_variable(column, arg)) else column
  }, extras, names(extras)))
  if (is.null(pilot)) {
    rlang::check_required(y)
    if (inherits(y, "condmedian")) fail("{.arg y} is a fit. Name it as {.code pilot = }.")
    rlang::check_required(x)
    x <- split_marks(x)
    settings <- with_fields(
      new_settings(...), columns = c(Filter(Negate(is.null), list(y = y, x = x$names)), extras),
      periods = if (!is.null(x$periods)) Filter(length, `names<-`(x$periods, x$names))
    )
  } else {
    settings <- pilot_settings(as_current_format(pilot, "pilot"), given, extras, ...)
  }
  if (settings$smoother$control$se && !is.null(extras$time)) fail(time_needs_data)
  with_fields(settings, smoother = with_control(settings$smoother, keep_data = FALSE))
}

# Their `pilot` has the `layout`, the `tally` and the `targets` that the rows go by, and its
# `curves`, by which a checkpoint knows it.
pilot_settings <- function(pilot, given, extras, ..., na.action = pilot$layout$na_rule) {
  taken <- intersect(given, c("y", "x", "at", "grid", "bandwidth", "kernel", "degree", "smoother",
                              "interactions"))
  if (length(taken) > 0) {
    fail("{.arg {taken}} can't be given with a {.arg pilot}, which decides {?it/them}.")
  }
  settings <- new_settings(..., na.action = na.action,
                           smoother = sub("condmedian_", "", class(pilot$smoother)))
  layout <- with_fields(detach_layout(pilot$layout), na_rule = settings$na_rule)
  for (arg in row_arguments) layout <- with_column(layout, arg, extras[[arg]], pilot$tally)
  with_fields(settings, smoother = guided_by(settings$smoother, pilot), columns = extras,
              pilot = list(layout = layout, tally = with_fields(pilot$tally, gaps = FALSE),
                           targets = pilot$targets, curves = pilot$coefficients))
}

# The layout, with the `column` for one of the row_arguments. The source must have what the pilot
# had, and no more.
with_column <- function(layout, arg, column, tally) {
  had <- if (arg == "weights") tally$weighted else arg %in% tally$declared
  if (is.null(column)) {
    named <- !is.null(layout$columns[[arg]]) || any(all.vars(layout[[arg]]) %in% layout$variables)
    if (had && !named) {
      fail("The {.arg pilot} has {.arg {arg}}, so name the source's column for {.arg {arg}} too.")
    }
    return(layout)
  }
  if (!had) fail("{.arg {arg}} can be given only if the {.arg pilot} was fitted with it too.")
  check_string(column, arg)
  if (is.null(layout$terms)) {
    return(with_fields(layout, columns = replace(as.list(layout$columns), arg, column)))
  }
  layout[[arg]] <- as.name(column)
  with_fields(layout, variables = union(layout$variables, column))
}

# The last steps of a fit to a source or to shards. A level that the pilot lacked is encoded as 0.
finish_source <- function(fit, settings, call, in_parts = FALSE) {
  fit <- with_fields(finish_fit(fit), call = call)
  schema <- fit$layout$schema
  new <- !is.null(settings$pilot) & !is_smooth(schema) & fit$tally$ranges[1, ] == 0
  if (any(new)) {
    caution("Some rows had a level of {.field {names(schema)[new]}} that the {.arg pilot} lacked,
             and so count toward no target.")
  }
  warn_about_fit(fit, in_parts)
}
