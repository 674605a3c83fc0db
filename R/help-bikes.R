# The help page of the bikes data.

#' Hourly bike rentals in Washington, D.C.
#'
#' Two years (2011 and 2012) of the Capital Bikeshare system, reshaped from one
#' row an hour to one row a day.
#'
#' @format A data frame with 731 rows:
#' \describe{
#'   \item{date}{The day, a Date.}
#'   \item{temperature}{Mean of the hourly temperatures, in degrees Celsius. The
#'     source scales them from -8 to 39; that is undone here.}
#'   \item{humidity}{Mean of the hourly relative humidities, in percent.}
#'   \item{working_day}{Logical: neither a weekend nor a holiday.}
#'   \item{rentals}{A matrix of 24 columns, `h00` to `h23`, with the rentals in
#'     each hour. The 165 hours absent from the source are `NA`. Most are at
#'     night and may have had no rental, so they are not missing at random.}
#' }
#' @source Fanaee-T, H. and Gama, J. Bike Sharing, UCI Machine Learning
#'   Repository, \doi{10.24432/C5W894}, by way of `bike_sharing` in the mlr3data
#'   package.
#' @examples
#' matplot(0:23, t(bikes$rentals[1:14, ]), type = "l", xlab = "Hour",
#'         ylab = "Rentals")
"bikes"
