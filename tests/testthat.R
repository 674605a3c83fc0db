library(testthat)
library(condmedian)

test_check("condmedian")
