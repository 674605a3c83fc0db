# Line coverage of the R and the C++ code by the tests. Fails below 95% of either.
# Unoptimized and instrumented, Eigen would make the tests last an hour. Needs g++.
options(covr.flags = c(CXX17FLAGS = "-Og --coverage -fprofile-exclude-files=/include/",
                       LDFLAGS = "--coverage"))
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
