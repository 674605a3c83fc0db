# Reads the covariates and the curves of `newdata` by a fit's layout.

encode_newdata <- function(newdata, layout, arg) {
  if (length(layout$schema) == 0) {
    return(no_covariates(NROW(if (is_plain_list(newdata)) newdata[[1]] else newdata)))
  }
  columns <- align_columns(target_columns(newdata, layout, arg), layout$schema, arg)
  encode_known(columns, layout$schema, arg)
}

# A group that the schema lacks becomes NA.
encode_known <- function(columns, schema, arg) {
  x <- encode(columns, schema, arg)
  for (j in which(!is_smooth(schema))) {
    unknown <- which(x[, j] == 0)
    if (length(unknown) == 0) next
    caution("{.arg {arg}} has values of {.field {names(columns)[j]}} that the fit has not seen,
             whose curves are NA: {.val {some(unique(as.character(columns[[j]][unknown])))}}.")
    x[unknown, j] <- NA
  }
  x
}

# What stands in `newdata` where the fit's curves did; NULL if nothing does.
find_response <- function(newdata, layout) {
  if (!is.null(layout$terms)) {
    call <- term_calls(layout$terms)[[1]]
    if (all(intersect(all.vars(call), layout$variables) %in% names(newdata))) {
      evaluate <- new_evaluator(newdata, environment(layout$terms), "newdata",
                                attr(layout$terms, "units"))
      evaluate(call, list(cbind = bind_curves))
    }
  } else if (layout$response %in% names(newdata)) {
    newdata[[layout$response]]
  } else if (!is.null(layout$points) && all(layout$points %in% names(newdata))) {
    list2DF(as.list(newdata)[layout$points])
  }
}

# y[i, ] of a matrix is a vector, and stands for one row.
as_chunk_curves <- function(y, layout) {
  points <- length(layout$cells)
  if (holds_numbers(y) && is.null(dim(y)) && points > 1 && length(y) == points) list(y) else y
}

# The curves that `newdata` is, or holds under the layout's name for them.
curves_like <- function(newdata, layout) {
  y <- if (is.data.frame(newdata)) find_response(newdata, layout)
  later_curves(as_chunk_curves(y %||% newdata, layout), layout)
}

# The curves `y`, the encoded `x` and the `names` of the rows of `newdata`. `forms` are those that
# the caller takes. Curves that are not `needed` may be left out, and are then all gaps.
new_curves <- function(newdata, layout, forms = "a data frame or list(y = , x = )", needed = TRUE) {
  if (!is.data.frame(newdata) && !is_plain_list(newdata)) fail_type("newdata", forms, newdata)
  paired <- is_plain_list(newdata) && all(rlang::names2(newdata) %in% c("x", "y"))
  y <- if (paired) as_chunk_curves(newdata[["y"]], layout) else find_response(newdata, layout)
  if (is.null(y) && needed) {
    fail(c("{.arg newdata} must hold the curves, {.field {layout$response}}, too.",
           i = "Give {forms}. A point that is not known must be there as {.code NA}."))
  }
  y <- if (needed || !is_untyped(y %||% NA)) later_curves(y, layout)
  covariates <- if (paired) newdata[["x"]] else newdata
  x <- encode_newdata(if (length(layout$schema) == 0) y %||% newdata else covariates, layout,
                      "newdata")
  y <- y %||% matrix(NA_real_, nrow(x), length(layout$cells))
  if (nrow(x) != nrow(y)) {
    fail("{.arg newdata} has {nrow(y)} curve{?s}, but {nrow(x)} covariate value{?s}.")
  }
  list(y = y, x = x, names = rownames(y) %||% if (!paired) row.names(newdata))
}

# The rows of `newdata`, which may lack curves, in the terms of a fit's `own` input:
#   input     every row, with its `cluster` and `time` if both they and the fit have them
#   known     whether each has its covariates. In the input, the others have a stand-in.
#   readings  how many each has
#   y, x, names  as from new_curves()
# `given` has quosures for a cluster and a time, and those that are `needed` must be found.
new_rows <- function(newdata, layout, own, given = rlang::quos(cluster = NULL, time = NULL),
                     needed = declared(own)) {
  apart <- is_plain_list(newdata) && is.null(layout$terms)
  new <- new_curves(if (apart) newdata[setdiff(names(newdata), names(given))] else newdata, layout,
                    needed = FALSE)
  if (nrow(new$y) == 0) fail("{.arg newdata} has no rows.")
  found <- Map(row_argument_in, given, names(given), list(newdata), list(layout))
  for (arg in names(given)) {
    if (!arg %in% declared(own) && !rlang::quo_is_null(given[[arg]])) {
      fail("The fit has no {.arg {arg}}, so {.arg newdata} can have none.")
    }
    if (arg %in% needed && is.null(found[[arg]])) {
      fail(c("{.arg newdata} must give each row's {.arg {arg}}, as the fit's data did.",
             i = "Give it a column {.field {if (is.name(layout[[arg]])) format(layout[[arg]]) else
                  arg}}."))
    }
  }
  found <- found[declared(own)]
  known <- rowSums(is.na(new$x)) == 0
  x <- new$x
  x[!known, ] <- rep(weighted_x(own)[1, ], each = sum(!known))
  gaps <- scanned_gaps(scan_curves(new$y, own$threads))
  input <- new_input(new$y, x, own$schema, own$cells, NULL, as_cluster(found$cluster, nrow(x)),
                     as_time(found$time, layout$time_entry, nrow(x), "newdata"),
                     threads = own$threads)
  c(new, list(input = with_fields(input, gaps = any(gaps > 0), magnitude = own$magnitude),
              known = known, readings = ncol(new$y) - gaps))
}

# The values of a `cluster` or a `time`: those `given`, or else those in `newdata` under the fit's
# name for them, or under the argument's; or NULL.
row_argument_in <- function(given, arg, newdata, layout) {
  values <- row_argument(in_formula("newdata", rlang::eval_tidy(given, newdata), arg), arg, newdata)
  columns <- intersect(all.vars(layout[[arg]]), layout$variables)
  if (is.null(values) && length(columns) > 0 && all(columns %in% names(newdata))) {
    values <- new_evaluator(newdata, environment(layout$terms), "newdata")(layout[[arg]])
  }
  values %||% if (arg %in% names(newdata)) newdata[[arg]]
}
