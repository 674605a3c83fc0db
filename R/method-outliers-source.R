# Scores more curves than memory holds, from a source or on shards.

score_many <- function(fit, newdata, cutoff, read, readable, timeout) {
  workers <- if (!is.null(read)) {
    new_workers(newdata, read, readable, timeout, fit$spec$control$threads, formula_needs(fit),
                "newdata")
  }
  reference <- checked_reference(fit, "`outliers()`")
  reference$own <- NULL
  parts <- if (is.null(workers)) {
    with_progress("Scoring", score_source(newdata, fit, reference, cutoff))
  } else {
    on.exit(workers$finish())
    unlist(workers$round(score_shard, fit, reference, cutoff, keep = with_shard), recursive = FALSE)
  }
  if (length(parts) == 0) fail("{.arg newdata} has no rows.")
  table <- join_tables(parts)
  if (anyNA(table$score)) {
    note("{format_count(sum(is.na(table$score)))} of {format_count(nrow(table))} rows have no score:
          their curve or a covariate is missing, or the fit has no curve there.")
  }
  table
}

# A table for each chunk.
score_source <- function(source, fit, reference, cutoff) {
  parts <- list()
  rows <- NULL
  score_chunk <- function(chunk, before) {
    rows <<- paste(unique(format_count(before + c(1, nrow(chunk)))), collapse = " to ")
    withCallingHandlers({
      new <- new_curves(chunk, fit)
      if (before == 0) check_row_by_row(chunk, fit, new$x)
      heads <- as.list(chunk)[seq_len(attr(source, "keys") %||% 0)]
      if (length(heads) == 0) heads$name <- if (is.matrix(new$y)) rownames(new$y)
      parts[[length(parts) + 1]] <<- with_heads(heads, verdict_table(fit, reference, new, cutoff))
    }, condmedian_error = function(error) {
      fail("Can't score the chunk of rows {rows}. Any row named below counts from its start.",
           parent = error)
    })
    rows <<- NULL
  }
  withCallingHandlers(
    once_each(walk_chunks(source, score_chunk, scoring_request(fit), "newdata")),
    condmedian_warning = function(warning) {
      if (!is.null(rows)) {
        retell(warning, paste0("In rows ", rows, ", and perhaps in later ones."))
        invokeRestart("muffleWarning")
      }
    }
  )
  parts
}

# What to read of a source. Groups are read as text unless all their levels would survive as numbers.
scoring_request <- function(fit) {
  layout <- fit$layout
  schema <- fit$spec$schema
  variables <- if (is.null(layout$terms)) names(schema) else used_variables(layout)
  covariates <- intersect(variables, names(schema))
  textual <- Filter(function(name) !are_plain_numbers(as.character(schema[[name]]$levels)),
                    covariates)
  new_request(read_as("curve", if (is.null(layout$terms)) layout$points %||% layout$response, "y"),
              read_as("value", covariates, "x"), read_as("level", textual, "x"),
              read_as("any", setdiff(variables, covariates), "fit"))
}

used_variables <- function(layout) intersect(all.vars(layout$terms), layout$variables)

# A term such as x - mean(x) would give a row other values in each chunk. `x` is the whole chunk's.
check_row_by_row <- function(chunk, fit, x) {
  halves <- split(seq_len(nrow(x)), seq_len(nrow(x)) > nrow(x) / 2)
  for (rows in if (!is.null(fit$layout$terms)) halves) {
    alone <- quietly(encode_newdata(table_rows(chunk, rows), fit, "newdata"))
    if (!isTRUE(all.equal(alone, x[rows, , drop = FALSE]))) {
      caution(c("A term of the formula depends on the other rows, so the scores are wrong.",
                i = "Put numbers in place of summaries such as {.code mean(x)}, and fit again."))
    }
  }
}

score_shard <- function(source, threads, fit, reference, cutoff) {
  fit$spec <- with_control(fit$spec, threads = threads)
  score_source(source, fit, reference, cutoff)
}

with_shard <- function(shard, parts) {
  lapply(parts, function(part) with_heads(list(shard = rep(shard, nrow(part))), part))
}

with_heads <- function(heads, table) new_table(lead_columns(heads, table), nrow(table))

# A list of a function that names what the fit's formula takes from outside the data.
formula_needs <- function(fit) {
  terms <- fit$layout$terms
  if (!is.null(terms)) {
    outside <- setdiff(all.names(attr(terms, "variables")), fit$layout$variables)
    body <- rlang::call2("list", !!!rlang::syms(outside))
    list(rlang::new_function(NULL, body, environment(terms)))
  }
}
