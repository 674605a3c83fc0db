# Sourced by the other scripts. Sets $includes to the headers of R, Rcpp and
# Eigen, as system headers so that their own warnings are not ours.
includes=$(Rscript -e 'cat(paste("-isystem", c(R.home("include"),
  system.file("include", package = "Rcpp"),
  system.file("include", package = "RcppEigen"))))')
