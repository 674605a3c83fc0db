// The spline model as R sees it: convert, call, convert back.
#include <algorithm>
#include <vector>

#include "convert.h"
#include "core/inference/spline_influence.h"

using namespace condmedian;  // NOLINT(google-build-using-namespace)
using Rcpp::Named;

namespace {

Loss as_loss(const Rcpp::List& loss) {
  return {number(loss, "huber"), Rcpp::as<bool>(loss["exact"])};
}

Spline as_spline(const Rcpp::List& model, const Rcpp::List& basis,
                 const Space& space) {
  return {as_basis(basis),
          {},
          as_row(model["penalties"]) / space.unit,
          {},
          Curves(as_curves(model["coefficients"], space)),
          number(model, "typical") * space.unit};
}

Rcpp::NumericMatrix wrap_coefficients(const Spline& spline,
                                      const Space& space) {
  return wrap_missing(space.to_user(spline.coefficients.view()));
}

}  // namespace

// `targets`, where the effective numbers of rows are wanted, may be NULL.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_spline(const Rcpp::List& input, const Rcpp::List& basis,
                      const Rcpp::List& loss, SEXP scale_weights,
                      const Rcpp::List& control, SEXP targets) {
  const Space space = as_space(input);
  const Basis offered = as_basis(basis);
  Threads threads = as_threads(input);
  SplineRows rows(as_data(input), space, offered, threads);
  rows.keep();
  const Spline spline = fit_spline(rows, offered, as_loss(loss),
                                   as_row(scale_weights), as_stopping(control));
  const Rcpp::IntegerVector terms(spline.terms.begin(), spline.terms.end());
  return Rcpp::List::create(
      Named("kept") = terms + 1,
      Named("penalties") = wrap_row(spline.penalties * space.unit),
      Named("df") = wrap_row(spline.df),
      Named("coefficients") = wrap_coefficients(spline, space),
      Named("typical") = spline.typical / space.unit,
      Named("rounds") = static_cast<int>(spline.rounds),
      Named("converged") = spline.converged,
      Named("n_effective") = wrap_row(
          Rf_isNull(targets) ? Row()
                             : effective_rows(rows, spline, as_loss(loss),
                                              as_basis(targets))));
}

// The coefficients at a model's penalties, starting from its own.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_spline_again(const Rcpp::List& input,
                                     const Rcpp::List& basis,
                                     const Rcpp::List& model,
                                     const Rcpp::List& control) {
  const Space space = as_space(input);
  Spline spline = as_spline(model, basis, space);
  Threads threads = as_threads(input);
  minimize({as_data(input), space, spline.basis, threads},
           as_loss(model["loss"]), as_stopping(control), spline);
  return wrap_coefficients(spline, space);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_spline_errors(const Rcpp::List& input, const Rcpp::List& basis,
                             const Rcpp::List& model,
                             const Rcpp::List& held_out,
                             const Rcpp::List& targets, bool corrected,
                             const Rcpp::List& request) {
  constexpr Index kAtOnce = 32;  // targets: each takes a number for each row
  const Residuals residuals = as_residuals(input, held_out);
  const Space& space = residuals.space;
  const Spline spline = as_spline(model, basis, space);
  Threads threads = as_threads(input);
  const SplineRows rows(residuals.data, space, spline.basis, threads);
  const SplineInfluences influences(rows, spline, residuals);
  const Basis wanted = as_basis(targets);
  const ErrorRequest asked = as_request(request);
  std::vector<Errors> errors;
  const bool paired = request["paired"];
  const Index count = wanted.rows() / (paired ? 2 : 1);
  for (Index first = 0; first < count; first += kAtOnce) {
    const Index end = std::min(first + kAtOnce, count);
    Curves features = wanted.all_features(row_range(first, end));
    if (paired) {
      features.view() -=
          wanted.all_features(row_range(count + first, count + end)).view();
    }
    const auto at = influences.at(std::move(features), corrected);
    const std::vector<Errors> some = errors_of(
        end - first, [&](Index t) { return covariance_of(at(t)); }, space,
        asked, threads);
    errors.insert(errors.end(), some.begin(), some.end());
  }
  return wrap_errors(errors, space);
}

// A row for each of the basis's, which must be few.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_spline_features(const Rcpp::List& basis) {
  const Basis own = as_basis(basis);
  return wrap_matrix(
      own.all_features(row_range(0, own.rows())).view().transpose());
}
