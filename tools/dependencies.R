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
for_vignettes <- names(suggested) %in% c("knitr", "rmarkdown")
integration <- any_version("dplyr", "fda", "fda.usc", "funData", "rainbow", "tf", "nanoparquet",
                           "RPostgres", "xts")
groups <- list(
  package = declared(c("Imports", "LinkingTo")),
  test = suggested[!for_vignettes & !names(suggested) %in% names(integration)],
  integration = integration,
  vignettes = suggested[for_vignettes],
  lint = any_version("lintr"),
  document = any_version("roxygen2"),
  coverage = any_version("covr"),
  site = any_version("pkgdown"),
  bench = any_version("callr", "data.table", "fdaoutlier", "future"),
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
  utils::install.packages(lacking(), Ncpus = max(2, parallel::detectCores(), na.rm = TRUE))
}

# The peers need a Fortran compiler, and units a system library. Their tests are skipped without.
optional <- c("units", if (!"peers" %in% asked) names(groups$peers))
failed <- setdiff(lacking(), optional)
if (length(failed) > 0) stop("Could not install: ", toString(failed), call. = FALSE)
