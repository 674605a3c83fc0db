# Real curves, with the covariates that their users have. The data are read from the sources of CRAN
# packages, which spares installing all that those depend on.

packaged <- function(package, name) {
  archive <- utils::download.packages(package, tempdir(), type = "source", quiet = TRUE)[1, 2]
  files <- utils::untar(archive, list = TRUE)
  file <- grep(paste0("/data/", name, "[.]"), files, value = TRUE)
  utils::untar(archive, file, exdir = tempdir())
  local(get(load(file.path(tempdir(), file))))
}

# A row for each day of some readings, with its place in the calendar.
as_days <- function(readings, ...) {
  days <- suppressMessages(pivot_curves(list2DF(unclass(readings)), ..., period = "day"))
  when <- as.POSIXlt(days$start)
  cbind(days, day = as.double(days$start), yday = when$yday, weekday = factor(when$wday))
}
calendar <- c("day", "yday", "weekday")

# The complete rows of some covariates, with their curves as `y`.
new_set <- function(covariates, curves) {
  covariates$y <- matrix(as.double(curves), nrow(covariates))
  covariates[stats::complete.cases(covariates), ]
}

demand_set <- function() {
  days <- as_days(packaged("tsibbledata", "vic_elec"), c("Demand", "Temperature"), "Time")
  degrees <- unclass(days$Temperature)
  set <- data.frame(days[calendar], top = apply(degrees, 1, max), low = apply(degrees, 1, min),
                    mean = rowMeans(degrees))
  set$before <- c(set$mean[1], utils::head(set$mean, -1))
  set$working <- factor(days$weekday %in% 1:5 & !days$Holiday)
  new_set(set, days$Demand)
}

# In each set, the last covariate is a group if any is.
series_sets <- function() {
  when <- as.POSIXlt(bikes$date)
  rides <- data.frame(day = as.double(bikes$date), yday = when$yday, weekday = factor(when$wday),
                      bikes[c("temperature", "humidity")], working = factor(bikes$working_day))
  counts <- as_days(unclass(packaged("tsibble", "pedestrian"))[c("Sensor", "Date_Time", "Count")],
                    "Count", "Date_Time", "Sensor")
  hours <- as.data.frame(packaged("openair", "mydata"))
  wind <- list(speed = hours$ws, east = hours$ws * sinpi(hours$wd / 180),
               north = hours$ws * cospi(hours$wd / 180))
  air <- as_days(c(hours[c("date", "nox")], wind), c("nox", names(wind)), "date")
  list(
    Demand = demand_set(),
    Bikes = new_set(rides, bikes$rentals),
    Walkers = new_set(data.frame(counts[calendar], sensor = factor(counts$Sensor)), counts$Count),
    Air = new_set(data.frame(lapply(air[names(wind)], rowMeans), air[calendar]), air$nox)
  )
}

station_sets <- function() {
  canada <- packaged("fda", "CanadianWeather")
  spain <- packaged("fda.usc", "aemet")
  list(Canada = new_set(data.frame(canada$coordinates), t(canada$dailyAv[, , "Temperature.C"])),
       Spain = new_set(spain$df[c("altitude", "latitude", "longitude")], spain$temp$data))
}

covariates_of <- function(set) setdiff(names(set), "y")

formula_of <- function(set) {
  stats::reformulate(sub("^yday$", "cyclic(yday, 365.25)", covariates_of(set)), "y")
}

# From 0 to 3: every fourth week of a series has the same number.
week_of <- function(set) (set$day - min(set$day)) %/% 7 %% 4

# One row in twenty times ten, the highest among them.
spoil <- function(set) {
  wrong <- unique(c(which.max(rowMeans(set$y)), sample(nrow(set))))[1:ceiling(nrow(set) / 20)]
  set$y[wrong, ] <- 10 * set$y[wrong, ]
  set
}

quiet_fit <- function(set, ...) suppressMessages(condmedian(formula_of(set), set, ...))

# A GAM of the `value` in `train`, with a smooth for each number in `test`; with `by_group`, one for
# each level of its last column.
predict_gam <- function(train, test, by_group = FALSE) {
  numbers <- names(Filter(is.numeric, test))
  by <- if (by_group) paste(", by =", names(test)[ncol(test)])
  smooths <- paste0("s(", numbers, ifelse(numbers == "yday", ", bs = 'cc'", ""), by, ")")
  formula <- stats::reformulate(c(smooths, setdiff(names(test), numbers)), "value")
  stats::predict(mgcv::gam(formula, data = train), test)
}
