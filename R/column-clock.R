# From instants to what clocks and calendars show, and back.

first_monday <- 11323 # 1 January 2001, which began a common year
weekday_names <- c("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

# A zone that means the same on another machine, if this one can name its own.
named_zone <- function(zone) {
  if (isTRUE(nzchar(zone))) {
    return(zone)
  }
  own <- suppressWarnings(Sys.timezone())
  if (is.na(own)) "" else own
}

# What the clocks of `zone` show at an instant, in seconds as if they showed UTC.
to_clock <- function(instant, zone) {
  shown <- as.POSIXlt(.POSIXct(instant, zone))
  86400 * as.double(as.Date(shown)) + 3600 * shown$hour + 60 * shown$min + shown$sec
}

# The instant at which the clocks of `zone` first show this; NA if they skip it. A stamp `closing`
# an interval may be the very time at which they jump.
from_clock <- function(clock, zone, closing = FALSE) {
  if (is.null(zone) || zone == "UTC") {
    return(clock)
  }
  ahead <- function(instant) round(to_clock(instant, zone) - instant)
  tries <- lapply(c(-86400, 86400), function(shift) {
    offset <- ahead(clock + shift)
    ifelse(ahead(clock - offset) == offset, clock - offset, NA)
  })
  instants <- pmin(tries[[1]], tries[[2]], na.rm = TRUE)
  skipped <- which(closing & is.na(instants))
  if (length(skipped) > 0) instants[skipped] <- from_clock(clock[skipped] - 1, zone) + 1
  instants
}

# As from_clock(), but a time that the clocks skip is taken an hour later.
first_showing <- function(clock, zone) {
  instants <- from_clock(clock, zone)
  ifelse(is.na(instants), from_clock(clock + 3600, zone), instants)
}

# Changes are a list of the times `at` which a clock jumps, and of how far it is `ahead` before the
# first and after each.
no_changes <- list(at = numeric(), ahead = 0)

# What a clock with these changes shows at some times. A time that is at most `early` before a
# change counts as after it.
apply_changes <- function(times, changes, early = 0) {
  if (length(changes$at) > 0) {
    times + changes$ahead[findInterval(times, c(-Inf, changes$at - early))]
  } else if (changes$ahead != 0) {
    times + changes$ahead
  } else {
    times
  }
}

# The changes of a time zone around these instants, by bisection. For many instants, applying them
# is far quicker than to_clock().
zone_changes <- function(instants, zone) {
  ahead <- function(instants) round(to_clock(instants, zone) - instants)
  days <- 86400 * seq(floor(min(instants) / 86400) - 1, floor(max(instants) / 86400) + 2)
  offsets <- ahead(days)
  changed <- which(diff(offsets) != 0)
  before <- days[changed]
  after <- days[changed + 1]
  while (any(after - before > 1)) {
    middle <- (before + after) %/% 2
    same <- ahead(middle) == offsets[changed]
    before[same] <- middle[same]
    after[!same] <- middle[!same]
  }
  list(at = after, ahead = offsets[c(1, changed + 1)])
}

# The changes from these times to a calendar of 365-day years from 1970, which shows 28 February
# twice in a leap year. `day` is a day's length.
leap_changes <- function(times, day) {
  span <- as.POSIXlt(.Date(range(times) / day))$year + 1900
  years <- seq(span[1], span[2])
  leaps_before <- function(year) (year - 1) %/% 4 - (year - 1) %/% 100 + (year - 1) %/% 400
  lost <- leaps_before(c(years, span[2] + 1)) - leaps_before(1970)
  leap <- which(diff(lost) > 0)
  list(at = day * (365 * (years[leap] - 1970) + lost[leap] + 59),
       ahead = -day * lost[c(1, leap + 1)])
}

# The stretches that a clock skips (`sign` 1) or shows twice (-1), as two rows.
jumps <- function(changes, sign) {
  before <- changes$at + changes$ahead[-length(changes$ahead)]
  after <- changes$at + changes$ahead[-1]
  rbind(pmin(before, after), pmax(before, after))[, sign(after - before) == sign, drop = FALSE]
}

is_within <- function(times, stretches) findInterval(times, c(stretches)) %% 2 == 1

# Places in a day, a week or a year, as text. It is the same in every locale, since files and fits
# are matched by it.
period_labels <- function(seconds, period) {
  seconds <- round(seconds, 3)
  within <- seconds %% 86400
  dates <- as.POSIXlt(.Date(first_monday + seconds %/% 86400))
  trimws(paste(
    switch(period, day = "", year = sprintf("%02d %s", dates$mday, month.abb[dates$mon + 1]),
           week = substr(weekday_names, 1, 3)[(dates$wday - 1) %% 7 + 1]),
    if (period == "day" || any(within != 0)) {
      paste0(sprintf("%02d:%02d", within %/% 3600, within %/% 60 %% 60),
             if (any(within %% 60 != 0)) sprintf(":%02g", within %% 60))
    }
  ))
}
