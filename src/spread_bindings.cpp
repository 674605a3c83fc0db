// The spread and the scatter as R sees them: convert, call, convert back.
#include "convert.h"
#include "core/estimate/factors.h"
#include "core/inference/spread.h"

using namespace condmedian;  // NOLINT(google-build-using-namespace)

namespace {

// `task` has the `input` and its `fitted` curves.
template <class Measure>
Rcpp::NumericMatrix measured(const Rcpp::List& task, const Measure& measure) {
  const Residuals residuals = as_residuals(task["input"], task["fitted"]);
  const CallThreads threads = as_threads(task["input"]);
  return wrap_missing(measure(residuals, threads));
}

ScaledResiduals as_scaled(const Rcpp::List& task, SEXP scales) {
  return {as_residuals(task["input"], task["fitted"]),
          Rf_isNull(scales) ? nullptr : as_fitted(scales)};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_extremes(const Rcpp::List& task) {
  return measured(task, extremes);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_bin_means(const Rcpp::List& task,
                                  const Rcpp::List& scales, int bins,
                                  bool of_roots) {
  return measured(task, [&](const Residuals& residuals, Threads& threads) {
    return (of_roots ? mean_roots : mean_squares)(residuals, *as_fitted(scales),
                                                  bins, threads);
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_excursions(const Rcpp::List& task,
                                   const Rcpp::List& below,
                                   const Rcpp::List& above, int samples) {
  return measured(task, [&](const Residuals& residuals, Threads& threads) {
    return excursions(residuals, *as_fitted(below), *as_fitted(above), samples,
                      threads);
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_departures(const Rcpp::List& task,
                                   const Rcpp::List& scales, SEXP cells,
                                   const Rcpp::List& rests) {
  return measured(task, [&](const Residuals& residuals, Threads& threads) {
    return departures(residuals, *as_fitted(scales), as_row(cells),
                      {number(rests, "floor"), number(rests, "cap"),
                       Rcpp::as<bool>(rests["idle"])},
                      threads);
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_scatter(const Rcpp::List& task, SEXP scales, int rank) {
  const ScaledResiduals scaled = as_scaled(task, scales);
  const Space& space = scaled.residuals.space;
  const CallThreads threads = as_threads(task["input"]);
  const Scatter scatter = fit_scatter(scaled, rank, threads);
  return Rcpp::List::create(
      Rcpp::Named("noise") = wrap_row(scatter.noise.cwiseQuotient(space.scale)),
      Rcpp::Named("loadings") = wrap_matrix(scatter.loadings.view()),
      Rcpp::Named("doubts") = wrap_matrix(scatter.doubts.view()));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_completed(const Rcpp::List& task, SEXP scales,
                                  int kind) {
  return wrap_curves(Completed(as_scaled(task, scales),
                               static_cast<Completed::Kind>(kind - 1)),
                     task["input"]);
}
