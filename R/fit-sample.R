# A simple random sample of more rows than memory holds.
#
# Each row draws a key, and the sample is the rows with the least keys. So neither the size of the
# chunks nor the order in which shards finish changes it.

#' Sample the rows of a source
#'
#' Reads a source once, and returns a simple random sample of its rows. Fit the sample in memory,
#' with either smoother, to get what a stream cannot give: prediction bands, tests and [outliers()].
#' That fit can also be the `pilot` of [condmedian_stream()].
#'
#' Memory holds a few times `n` rows, and a chunk or two. The sample does not depend on the size of
#' the chunks. With shards, each sends back its own sample of `n` rows, and the result is drawn from
#' those.
#'
#' A rare group may have few rows in the sample, or none. [outliers()] then cannot score it.
#'
#' @param source A source as for [condmedian_stream()]; or, with `read`, a vector or list of shards.
#' @param n Whole number of rows. A source that has fewer gives them all.
#' @param seed Whole number that fixes the sample and leaves R's generator as it was, or `NULL` to
#'   draw from that generator.
#' @param read,readable,timeout For shards, as in [condmedian_shards()].
#' @returns A data frame with the columns that every chunk has, in the source's order. Its row names
#'   are the rows' numbers in the source, counted on from shard to shard.
#' @seealso `vignette("large-data")`
#' @examplesIf rlang::is_installed("data.table")
#' path <- tempfile(fileext = ".csv")
#' sim <- simulate_brownian(5000, d = 6)
#' write.csv(data.frame(x = sim$x, sim$y), path, row.names = FALSE)
#'
#' some <- sample_rows(csv_chunks(path), 500, seed = 1)
#' fit <- condmedian(some[-1], some["x"])
#' table(outliers(fit, csv_chunks(path))$outlier)
#' @export
sample_rows <- function(source, n = 10000, seed = NULL, read = NULL, readable = NULL,
                        timeout = 86400) {
  rlang::check_required(source)
  check_count(n, "n")
  if (!is.null(seed)) {
    check_number(seed, "seed", "a whole number",
                 seed == round(seed) && abs(seed) <= .Machine$integer.max)
  }
  seed <- seed %||% draw_seeds()
  if (is.null(read) && !is.function(source) && !is.data.frame(source)) {
    fail_type("source", "a source of chunks, or shards with `read`", source)
  }
  sample <- once_each(if (is.null(read)) {
    with_progress("Sampling", sample_source(source, n, seed))
  } else {
    sample_shards(with_seed(seed, new_workers(source, read, readable, timeout, arg = "source")), n)
  })
  if (sample$count == 0) fail("{.arg source} has no rows.")
  sorted <- order(sample$draws$row)
  rows <- sample$draws$row[sorted]
  `row.names<-`(table_rows(sample$table, sorted),
                if (max(rows) <= .Machine$integer.max) as.integer(rows) else sprintf("%.0f", rows))
}

# A sample has a `table`, the `draws` with each one's `key` and `row`, and the `count` of all rows.
sample_source <- function(source, n, seed) {
  uniforms <- new_uniforms(seed)
  reservoir <- new_reservoir(n)
  count <- walk_chunks(source, function(chunk, before) {
    reservoir$add(chunk, list2DF(list(key = uniforms(nrow(chunk)),
                                      row = before + seq_len(nrow(chunk)))))
  })
  c(reservoir$sample(), list(count = count))
}

# add(table, draws) offers rows, and sample() gives those with the `n` least keys. Rows that may
# belong wait in `parts`, so that the sample is copied only when there are as many of those.
new_reservoir <- function(n) {
  parts <- list()
  typed <- list()
  held <- 0
  limit <- Inf
  sample <- function() {
    if (length(parts) == 0) return(NULL)
    draws <- join_tables(lapply(parts, `[[`, "draws"))
    least <- sort(utils::head(order(draws$key), n))
    parts <<- list(list(table = table_rows(join_tables(lapply(parts, `[[`, "table")), least),
                        draws = table_rows(draws, least)))
    held <<- length(least)
    if (held == n) limit <<- max(draws$key[least])
    parts[[1]]
  }
  add <- function(table, draws) {
    check_same_types(typed, table)
    typed <<- c(typed, Filter(Negate(is_untyped), as.list(table)[!names(table) %in% names(typed)]))
    near <- which(draws$key < limit)
    if (length(near) > n) near <- sort(order(draws$key)[seq_len(n)])
    parts[[length(parts) + 1]] <<- list(table = table_rows(table, near),
                                        draws = table_rows(draws, near))
    # A part takes as much memory as some rows do.
    held <<- held + length(near) + 20
    if (held >= 2 * n) sample()
  }
  list(add = add, sample = sample)
}

sample_shards <- function(workers, n) {
  reservoir <- new_reservoir(n)
  counts <- unlist(workers$round(sample_shard, n, keep = function(shard, own) {
    if (own$count > 0) reservoir$add(own$table, replace(own$draws, "shard", shard))
    own$count
  }))
  sample <- reservoir$sample()
  sample$draws$row <- sample$draws$row + cumsum(c(0, counts))[sample$draws$shard]
  c(sample, list(count = sum(counts)))
}

sample_shard <- function(source, threads, n) once_each(sample_source(source, n, draw_seeds()))
