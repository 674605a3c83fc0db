# Installs CRAN's future in a library of its own, to test it beside the system's older one.
# Usage: Rscript tools/current-future.R FOLDER
folder <- commandArgs(trailingOnly = TRUE)
dir.create(folder, recursive = TRUE, showWarnings = FALSE)
.libPaths(c(folder, .libPaths()))
wanted <- c("future", "parallelly", "globals", "listenv")
utils::install.packages(wanted, folder, Ncpus = 2, quiet = TRUE)
stopifnot(dir.exists(file.path(folder, wanted)))
cat("future", format(utils::packageVersion("future")), "\n")
