// Forecasts as R sees them: convert, call, convert back.
#include <algorithm>
#include <vector>

#include "convert.h"
#include "core/forecast/series.h"

using namespace condmedian;  // NOLINT(google-build-using-namespace)

namespace {

Stretch as_stretch(const Rcpp::List& stretch) {
  std::vector<std::vector<Index>> series;
  for (SEXP rows : Rcpp::List(stretch["series"]))
    series.push_back(as_rows(rows));
  return {as_residuals(stretch["input"], stretch["fitted"]),
          as_fitted(stretch["scales"]),
          as_fitted(stretch["sides"]),
          as_matrix(stretch["multipliers"]),
          series,
          as_row(stretch["steps"])};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_forecast(const Rcpp::List& earlier, const Rcpp::List& later,
                        const Rcpp::List& outlook) {
  const Stretch rows = as_stretch(later);
  const auto unknown = [&] {
    Rcpp::NumericMatrix curves =
        Rcpp::no_init(static_cast<int>(rows.residuals.data.size),
                      static_cast<int>(rows.residuals.space.points()));
    request_large_pages(curves.begin(), curves.size() * sizeof(double));
    std::fill(curves.begin(), curves.end(), NA_REAL);
    return curves;
  };
  Rcpp::NumericMatrix fit = unknown();
  Rcpp::NumericMatrix lwr = unknown();
  Rcpp::NumericMatrix upr = unknown();
  Rcpp::NumericVector ahead(fit.nrow(), NA_REAL);
  const CallThreads threads = as_threads(later["input"]);
  forecast(as_stretch(earlier), rows,
           {Rcpp::as<int>(outlook["period"]),
            {number(outlook, "misses"), Rcpp::as<bool>(outlook["whole"])},
            number(outlook, "farthest"),
            number(outlook, "floor"),
            number(outlook, "cap")},
           {{fit.begin(), lwr.begin(), upr.begin()}, ahead.begin()}, threads);
  return Rcpp::List::create(Rcpp::Named("fit") = fit, Rcpp::Named("lwr") = lwr,
                            Rcpp::Named("upr") = upr,
                            Rcpp::Named("ahead") = ahead);
}
