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
# the caller takes.
new_curves <- function(newdata, layout,
                       forms = "a data frame, list(y = , x = ), a source, or shards with `read`") {
  paired <- is_plain_list(newdata) && setequal(c(names(newdata), "x"), c("x", "y"))
  if (!is.data.frame(newdata) && !is_plain_list(newdata)) fail_type("newdata", forms, newdata)
  y <- if (paired) as_chunk_curves(newdata$y, layout) else find_response(newdata, layout)
  if (is.null(y)) {
    fail(c("{.arg newdata} must hold the curves, {.field {layout$response}}, too.",
           i = "Give {forms}. A point that is not known must be there as {.code NA}."))
  }
  y <- later_curves(y, layout)
  x <- if (length(layout$schema) == 0) {
    no_covariates(nrow(y))
  } else {
    encode_newdata(if (paired) newdata[["x"]] else newdata, layout, "newdata")
  }
  if (nrow(x) != nrow(y)) {
    fail("{.arg newdata} has {nrow(y)} curve{?s}, but {nrow(x)} covariate value{?s}.")
  }
  list(y = y, x = x, names = rownames(y) %||% if (!paired) row.names(newdata))
}
