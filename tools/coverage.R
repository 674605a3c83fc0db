# Line coverage of the R and the C++ code by the tests. Fails below 95% of either.
# Needs g++. The tests would last an hour with Eigen unoptimized and instrumented, or with the
# atomic counters that -pthread brings. Threads may lose counts, so trust only whether a line ran.
options(covr.flags = c(
  CXX17FLAGS = "-Og --coverage -fprofile-exclude-files=/include/ -fprofile-update=single",
  LDFLAGS = "--coverage"
))
coverage <- covr::package_coverage(line_exclusions = c("R/RcppExports.R",
                                                       "src/RcppExports.cpp"))
lines <- covr::tally_coverage(coverage)
missed <- lines[lines$value == 0, ]
cat("Lines not run:\n")
print(noquote(cbind(tapply(missed$line, missed$filename, toString))))
percent <- 100 * tapply(lines$value > 0, ifelse(startsWith(lines$filename, "R/"), "R", "C++"),
                        mean)
print(round(percent, 1))
quit(status = as.integer(length(percent) < 2 || any(percent < 95)))
