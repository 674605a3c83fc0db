# The bridge to the compiled code that scans curves.

# For each row of y: its `gaps`, which are NaN if a value is infinite, and one of the `digests`.
scan_curves <- function(y, threads) cpp_scan(y, core_work(threads))

# The typical size of a value in these rows of y.
typical_magnitude <- function(y, rows = NULL) cpp_magnitude(list(y = y, rows = rows))
