# Installs from CRAN the packages of the named groups that are missing or too old.
# Usage: Rscript tools/dependencies.R package test

# As the least version of each package, from DESCRIPTION.
declared <- function(fields) {
  entries <- trimws(unlist(strsplit(read.dcf("DESCRIPTION", fields), ",")))
  versions <- ifelse(grepl(">=", entries), gsub(".*>= *|[)]", "", entries), "0")
  stats::setNames(versions, sub("[ (].*", "", entries))
}
any_version <- function(...) stats::setNames(rep("0", ...length()), c(...))

suggested <- declared("Suggests")
groups <- list(
  package = declared(c("Imports", "LinkingTo")),
  test = suggested[c("callr", "data.table", "future", "nlme", "testthat", "withr")],
  # A few of the tests need these, and are skipped without them.
  extras = suggested[c("bit64", "DBI", "RSQLite", "tibble", "units")],
  integration = any_version("dplyr", "fda", "fda.usc", "funData", "Gmedian", "nanoparquet", "pcaPP",
                            "rainbow", "RPostgres", "tf", "xts"),
  vignettes = suggested[c("knitr", "rmarkdown")],
  lint = any_version("lintr"),
  document = any_version("roxygen2"),
  coverage = any_version("covr"),
  site = any_version("pkgdown"),
  bench = any_version("callr", "data.table", "fdaoutlier", "future", "nlme"),
  peers = any_version("Gmedian", "Rfast", "pcaPP", "mgcv", "ranger")
)
asked <- commandArgs(trailingOnly = TRUE)
stopifnot(asked %in% names(groups))
wanted <- unlist(unname(groups[asked]))

lacking <- function() {
  present <- mapply(function(name, least) {
    nzchar(system.file(package = name)) && utils::packageVersion(name) >= least
  }, names(wanted), sub("^0$", "0.0", wanted))
  unique(names(wanted)[!present])
}

# R looks in the personal library once it exists.
if (file.access(.libPaths()[1], 2) != 0) {
  personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
  dir.create(personal, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(personal, .libPaths()))
}

if (length(lacking()) > 0) {
  if (identical(unname(getOption("repos")["CRAN"]), "@CRAN@")) {
    utils::chooseCRANmirror(ind = 1, local.only = TRUE)
  }
  # fs, which testthat needs, would otherwise want libuv on the system.
  Sys.setenv(USE_BUNDLED_LIBUV = "1", MAKEFLAGS = "")
  message("Installing ", toString(lacking()), ", and what they need. This takes some minutes.")
  logs <- file.path("_build", "logs")
  dir.create(logs, recursive = TRUE, showWarnings = FALSE)
  utils::install.packages(lacking(), Ncpus = max(2, parallel::detectCores(), na.rm = TRUE),
                          quiet = TRUE, keep_outputs = normalizePath(logs))
  if (length(lacking()) > 0) {
    stop("Could not install ", toString(lacking()), ". The logs are in ", logs, ".", call. = FALSE)
  }
}
