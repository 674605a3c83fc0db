# Covariate values in words, for titles and captions.

# Which columns tell the rows of x apart. A single row needs them all.
varying <- function(x) {
  differs <- vapply(seq_len(ncol(x)), function(j) length(unique(x[, j])) > 1, TRUE)
  differs | !any(differs)
}

target_titles <- function(fit, x, columns, named = TRUE, sep = "\n") {
  schema <- fit$spec$schema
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

# More lines for a caption, with the covariates that are the same in all the rows of x.
fixed_caption <- function(fit, x) {
  if (all(varying(x))) {
    return(NULL)
  }
  fixed <- target_titles(fit, x[1, , drop = FALSE], !varying(x), sep = ", ")
  paste0("\n", caption_lines("At", fixed))
}
