# Scores more curves than memory holds, from a source or on shards.

score_many <- function(fit, newdata, cutoff, read, readable, timeout) {
  workers <- if (!is.null(read)) {
    new_workers(newdata, read, readable, timeout, fit$spec$control$threads, formula_needs(fit))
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
  join_tables(parts)
}

# A table for each chunk.
score_source <- function(source, fit, reference, cutoff) {
  parts <- list()
  rows <- NULL
  score_chunk <- function(chunk, before) {
    rows <<- paste(format_count(before + c(1, nrow(chunk))), collapse = " to ")
    scores <- withCallingHandlers(
      verdict_table(fit, reference, new_curves(chunk, fit), cutoff),
      condmedian_error = function(error) fail("Can't score rows {rows}.", parent = error)
    )
    heads <- as.list(chunk)[seq_len(attr(source, "heads") %||% 0)]
    parts[[length(parts) + 1]] <<- with_heads(heads, scores)
    rows <<- NULL
  }
  withCallingHandlers(
    once_each(walk_chunks(source, score_chunk, arg = "newdata")),
    condmedian_warning = function(warning) {
      if (!is.null(rows)) {
        retell(warning, paste0("In rows ", rows, ", and perhaps in later ones."))
        invokeRestart("muffleWarning")
      }
    }
  )
  parts
}

score_shard <- function(source, threads, fit, reference, cutoff) {
  fit$spec <- with_control(fit$spec, threads = threads)
  score_source(source, fit, reference, cutoff)
}

with_shard <- function(shard, parts) {
  lapply(parts, function(part) with_heads(list(shard = rep(shard, nrow(part))), part))
}

# A head that has the name of another column is renamed.
with_heads <- function(heads, table) {
  names(heads) <- make.unique(c(names(table), names(heads)))[-seq_along(table)]
  new_table(c(heads, table), nrow(table))
}

# A list of a function that names what the fit's formula takes from outside the data.
formula_needs <- function(fit) {
  terms <- fit$layout$terms
  if (!is.null(terms)) {
    outside <- setdiff(all.names(attr(terms, "variables")), fit$layout$variables)
    body <- rlang::call2("list", !!!rlang::syms(outside))
    list(rlang::new_function(NULL, body, environment(terms)))
  }
}
