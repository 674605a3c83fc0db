# A simple random sample of more rows than memory holds.
#
# Each row draws a key, and the sample is the rows with the least keys. So neither the size of the
# chunks nor the order in which shards finish changes it.

#' Sample the rows of a source
#'
#' Reads a source once, and returns a simple random sample of its rows. Fit the sample in memory,
#' with either smoother, to get what a stream cannot give: prediction bands, tests and [outliers()].
#'
#' Memory holds only `n` rows and one chunk. The sample does not depend on the size of the chunks.
#' With shards, each sends back its own sample of `n` rows, and the result is drawn from those.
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
  sample <- NULL
  count <- walk_chunks(source, function(chunk, before) {
    draws <- list2DF(list(key = uniforms(nrow(chunk)), row = before + seq_len(nrow(chunk))))
    sample <<- add_to_sample(sample, chunk, draws, n)
  })
  c(sample, list(count = count))
}

add_to_sample <- function(sample, table, draws, n) {
  held <- NROW(sample$draws)
  draws <- join_tables(c(if (held > 0) list(sample$draws), list(draws)))
  least <- sort(utils::head(order(draws$key), n))
  check_same_types(sample$table, table)
  parts <- c(if (held > 0) list(table_rows(sample$table, least[least <= held])),
             list(table_rows(table, least[least > held] - held)))
  list(table = join_tables(parts), draws = table_rows(draws, least))
}

sample_shards <- function(workers, n) {
  sample <- NULL
  counts <- unlist(workers$round(sample_shard, n, keep = function(shard, own) {
    if (own$count > 0) {
      sample <<- add_to_sample(sample, own$table, replace(own$draws, "shard", shard), n)
    }
    own$count
  }))
  sample$draws$row <- sample$draws$row + cumsum(c(0, counts))[sample$draws$shard]
  c(sample, list(count = sum(counts)))
}

sample_shard <- function(source, threads, n) once_each(sample_source(source, n, draw_seeds()))
