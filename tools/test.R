# Runs the tests against the installed package. An argument filters the files, and TESTS may name
# another folder of them.
options(cli.progress_show_after = Inf)
filter <- commandArgs(trailingOnly = TRUE)
results <- as.data.frame(suppressMessages(testthat::test_dir(
  Sys.getenv("TESTS", "tests/testthat"), if (length(filter) > 0) filter, reporter = "check",
  package = "condmedian", load_package = "installed", stop_on_failure = FALSE
)))
failed <- results$failed > 0 | results$error
cat(sum(!failed & !results$skipped), "passed,", sum(failed), "failed,",
    sum(results$skipped), "skipped\n")
quit(status = as.integer(any(failed)))
