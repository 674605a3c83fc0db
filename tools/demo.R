# Plots typical days of bike rentals, their spread and odd ones. Usage: Rscript tools/demo.R FILE
library(condmedian)
year <- subset(bikes, date >= "2012-01-01")
fit <- condmedian(rentals ~ temperature + working_day, data = year,
                  time = date, at = c(5, 12, 25), na.action = na.pass)
print(fit)
path <- commandArgs(trailingOnly = TRUE)[1]
ggplot2::ggsave(path, plot(fit, type = "boxplot", top = 2), width = 8, height = 4.6, dpi = 110,
                bg = "white")
cat("Wrote", path, "\n")
