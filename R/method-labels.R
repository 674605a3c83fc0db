# Covariate values and points as tables, titles and captions show them.

# Which columns tell the rows of x apart. A single row needs them all.
varying <- function(x) {
  differs <- vapply(seq_len(ncol(x)), function(j) length(unique(x[, j])) > 1, TRUE)
  differs | !any(differs)
}

target_titles <- function(layout, x, columns, named = TRUE, sep = "\n") {
  schema <- layout$schema
  parts <- lapply(seq_along(schema)[columns], function(j) {
    name <- if (named) paste0(cli::ansi_strtrim(names(schema)[j], 20), ": ")
    paste0(name, label_values(x[, j, drop = FALSE], schema[j]))
  })
  if (length(parts) == 0) {
    return(rep("All curves", nrow(x)))
  }
  do.call(paste, c(unname(parts), sep = sep))
}

caption_lines <- function(...) paste(strwrap(paste(...), 90), collapse = "\n")

# More lines for a caption, with the covariates that are `fixed` in the rows of x.
fixed_caption <- function(layout, x, fixed = !varying(x)) {
  if (any(fixed)) {
    title <- target_titles(layout, x[1, , drop = FALSE], fixed, sep = ", ")
    paste0("\n", caption_lines("At", title))
  }
}

# `matrices` have a row for each row of `x`, and `vectors` a value for each.
long_table <- function(layout, x, matrices, vectors = list()) {
  points <- length(layout$cells)
  rows <- rep(seq_len(nrow(x)), each = points)
  with_covariates(x[rows, , drop = FALSE], layout, c(
    lapply(vectors, take_rows, rows),
    list(term = rep(layout$points %||% as.character(seq_len(points)), nrow(x)),
         grid = rep(point_places(layout), nrow(x))),
    lapply(matrices, function(curves) as.vector(t(curves)))
  ))
}

with_covariates <- function(x, layout, columns) {
  list2DF(lead_columns(as.list(decode(x, layout$schema)), columns))
}
