# Makes data/bikes.rda. Run from the package's root, with mlr3data installed.
# Source: Fanaee-T and Gama, UCI Bike Sharing, doi:10.24432/C5W894.
utils::data("bike_sharing", package = "mlr3data")
hours <- as.data.frame(bike_sharing)
day <- factor(hours$date)
daily_mean <- function(values) as.vector(tapply(values, day, mean))

bikes <- data.frame(
  date = as.Date(levels(day)),
  # The source maps -8..39 degrees Celsius to 0..1.
  temperature = -8 + 47 * daily_mean(hours$temperature),
  humidity = 100 * daily_mean(hours$humidity),
  working_day = daily_mean(hours$working_day) == 1
)
rentals <- matrix(NA_real_, nlevels(day), 24,
                  dimnames = list(NULL, hour = sprintf("h%02d", 0:23)))
rentals[cbind(as.integer(day), hours$hour + 1)] <- hours$count
bikes$rentals <- rentals

stopifnot(nrow(bikes) == 731, sum(is.na(rentals)) == 165)
save(bikes, file = "data/bikes.rda", compress = "xz", version = 2)
