# Parquet shards, read by nanoparquet.

test_that("Parquet shards give the answer in memory", {
  local_plan(future::multisession, workers = 2)
  table <- brownian_table(6000)
  paths <- file.path(withr::local_tempdir(), paste0(1:3, ".parquet"))
  Map(nanoparquet::write_parquet, split(table, cut(table$x, 3)), paths)
  read <- function(path) nanoparquet::read_parquet(path)
  expect_equal(coef(shards(paths, read, method = "static")), in_memory(table), tolerance = 1e-6)
  expect_identical(coef(shards(paths, read)), coef(shards(split(table, cut(table$x, 3)), identity)))
})
