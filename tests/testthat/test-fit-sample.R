# Samples of a source's rows.

test_that("a sample is whole rows in their order, whatever the size of the chunks", {
  table <- data.frame(id = 1:500, day = as.Date("2020-01-01") + 1:500, g = factor(1:500 %% 3))
  table$y <- brownian(500)$y
  some <- sample_rows(table, 40, seed = 1)
  expect_identical(some, table[sort(unique(some$id)), ])
  expect_equal(nrow(some), 40)
  for (size in c(1, 39, 170)) {
    expect_identical(sample_rows(chunks_of(table, size), 40, seed = 1), some)
  }
  expect_equal(sample_rows(chunks_of(table, 170), 501), table)
})

test_that("every set of rows is as likely as any other", {
  table <- data.frame(id = 1:5)
  pairs <- vapply(1:400, function(seed) toString(sample_rows(chunks_of(table, 2), 2, seed)$id), "")
  expect_length(unique(pairs), choose(5, 2))
  expect_gt(chisq.test(table(pairs))$p.value, 0.01)
})

test_that("a seed leaves the generator alone, and a source's own draws change nothing", {
  table <- data.frame(id = 1:100)
  withr::local_seed(1)
  before <- .Random.seed
  some <- sample_rows(table, 10, seed = 2)
  expect_identical(.Random.seed, before)
  chunks <- chunks_of(table, 7)
  expect_identical(sample_rows(function() if (runif(1) < 2) chunks(), 10, seed = 2), some)
  expect_false(identical(sample_rows(table, 10), sample_rows(table, 10)))
  expect_identical(withr::with_seed(3, sample_rows(table, 10)),
                   withr::with_seed(3, sample_rows(table, 10)))
})

test_that("sampled curves keep their grid, and columns their values as types change", {
  long <- data.frame(id = rep(1:60, each = 3), t = c(1, 2, 4), v = sin(1:180))
  some <- sample_rows(pivot_curves(chunks_of(long, 20), "v", "t", "id"), 15, seed = 1)
  expect_equal(some$v, pivot_curves(long, "v", "t", "id")$v[some$id, ])
  chunks <- list(data.frame(a = NA, b = 1L), list2DF(list(b = as_integer64(2), a = Sys.Date())))
  both <- join_tables(chunks)
  expect_equal(both$a, c(as.Date(NA), chunks[[2]]$a))
  expect_equal(unwrap_storage(both$b), 1:2)
  expect_refusal(join_values(list(some$v, some$v[, 1:2])), "other points")
})

test_that("a column that changes within one curve is left out, whichever rows are drawn", {
  long <- data.frame(id = rep(1:40, each = 4), t = 1:4, v = sin(1:160), rain = 1:160 == 150)
  for (n in c(1, 40)) {
    curves <- pivot_curves(chunks_of(long, 30), "v", "t", "id")
    expect_message(some <- sample_rows(curves, n, seed = 1), "rain")
    expect_named(some, c("id", "v"))
  }
})

test_that("shards that guess other types keep their values, or are refused", {
  skip_if_not_installed("future")
  both <- function(...) sample_rows(list(...), read = function(d) data.frame(d = d))$d
  days <- as.Date("2020-01-01") + 0:1
  expect_equal(both(NA_real_, days), c(as.Date(NA), days))
  expect_refusal(both(days, as.POSIXct(days)), "d is Date .* date-time")
  expect_refusal(both(1:2, c("A1", "B2")), "d is numeric .* text")
  expect_refusal(both(TRUE, 2), "d is logical .* numeric")
})

test_that("a source that never returns NULL is refused", {
  none <- data.frame(id = integer())
  cursor <- open_source(function() none)
  expect_refusal(for (i in 1:2e5) cursor$take(), "must return NULL")
})

test_that("shards are sampled in proportion to their rows, the same under any plan", {
  skip_if_not_installed("future")
  table <- data.frame(id = 1:4000)
  parts <- split(table, factor(rep(c(1, 3), c(1000, 3000)), 1:3))
  local_plan(future::sequential)
  some <- sample_rows(parts, 400, seed = 1, read = identity)
  expect_identical(some, table[sort(unique(some$id)), , drop = FALSE])
  expect_equal(nrow(some), 400)
  expect_gt(binom.test(sum(some$id <= 1000), 400, 1 / 4)$p.value, 0.01)
  local_workers()
  expect_identical(sample_rows(parts, 400, seed = 1, read = identity), some)
})

test_that("bad requests for a sample are refused", {
  table <- data.frame(id = 1:5)
  expect_refusal(sample_rows(table, 0), "`n`")
  expect_refusal(sample_rows(table, seed = 0.5), "`seed`")
  expect_refusal(sample_rows("file.csv"), "`source`.*shards with `read`")
  expect_refusal(cyclic(c("2024-01-01", "2024-01-02"), "year"), "not text")
  expect_refusal(sample_rows(table[0, , drop = FALSE]), "no rows")
})
