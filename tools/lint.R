# Lints all the R code. The package must be installed.
folders <- c("R", "tests", "bench", "tools", "data-raw", "vignettes")
files <- setdiff(list.files(folders, "[.](R|Rmd)$", recursive = TRUE, full.names = TRUE),
                 "R/RcppExports.R")
# Tests and benchmarks share their helpers through files that lintr cannot see.
library(testthat)
library(condmedian)
helpers <- attach(NULL, name = "helpers")
for (file in Sys.glob("tests/*/helper-*.R")) sys.source(file, helpers)
for (file in c("common.R", "read-once.R", "real-sets.R")) {
  sys.source(file.path("bench", file), helpers)
}

lints <- Filter(length, lapply(files, lintr::lint))
for (found in lints) print(found)
cat(length(files), "R files linted,", sum(lengths(lints)), "lints\n")
quit(status = as.integer(length(lints) > 0))
