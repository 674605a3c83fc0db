// The spline model as R sees it: convert, call, convert back.
#include <algorithm>
#include <utility>
#include <vector>

#include "convert.h"
#include "core/inference/spline_influence.h"

using namespace condmedian;  // NOLINT(google-build-using-namespace)
using Rcpp::Named;

namespace {

Loss as_loss(const Rcpp::List& loss) {
  return {number(loss, "huber"), Rcpp::as<bool>(loss["exact"])};
}

Membership as_membership(const Rcpp::List& basis) {
  return {as_basis(basis, "own"), integers(field(basis, "clusters")),
          Rcpp::as<int>(basis["count"]), integers(field(basis, "times"))};
}

Spline as_spline(const Rcpp::List& model, const Rcpp::List& basis,
                 const SplineRows& rows) {
  const Space& space = rows.space();
  Spline spline{as_basis(basis),
                {},
                as_row(model["penalties"]) / space.unit,
                {},
                Curves(as_curves(model["coefficients"], space)),
                number(model, "typical") * space.unit,
                {rows, as_membership(basis)}};
  if (!spline.absorbed.empty()) {
    const Rcpp::List absorbed = model["absorbed"];
    spline.absorbed.penalties = as_row(absorbed["penalties"]) / space.unit;
  }
  return spline;
}

// The common ones; and after them the clusters' own, if the basis `shows` them.
Rcpp::NumericMatrix wrap_coefficients(const Spline& spline,
                                      const Rcpp::List& basis,
                                      const Space& space) {
  const Curves& own = spline.absorbed.coefficients;
  const Index shown = Rcpp::as<bool>(basis["shows"]) ? own.count() : 0;
  Matrix all(spline.coefficients.count() + shown, space.points());
  all.topRows(all.rows() - shown) = spline.coefficients.view();
  if (shown > 0) all.bottomRows(shown) = own.view();
  return wrap_missing(space.to_user(all));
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
  const Spline spline =
      fit_spline(rows, offered, {rows, as_membership(basis)}, as_loss(loss),
                 as_row(scale_weights), as_stopping(control));
  const Rcpp::IntegerVector terms(spline.terms.begin(), spline.terms.end());
  return Rcpp::List::create(
      Named("kept") = terms + 1,
      Named("penalties") = wrap_row(spline.penalties * space.unit),
      Named("df") = wrap_row(spline.df),
      Named("coefficients") = wrap_coefficients(spline, basis, space),
      Named("absorbed_penalties") =
          wrap_row(spline.absorbed.penalties * space.unit),
      Named("absorbed_df") = wrap_row(spline.absorbed_df),
      Named("absorbed_sizes") = wrap_row(spline.absorbed.sizes() / space.unit),
      Named("typical") = spline.typical / space.unit,
      Named("rounds") = static_cast<int>(spline.rounds),
      Named("converged") = spline.converged,
      Named("n_effective") = wrap_row(
          Rf_isNull(targets)
              ? Row()
              : effective_rows(rows, spline, as_loss(loss), as_basis(targets),
                               as_membership(targets))));
}

// The coefficients at a model's penalties, starting from its own.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_spline_again(const Rcpp::List& input, const Rcpp::List& basis,
                            const Rcpp::List& model,
                            const Rcpp::List& control) {
  const Space space = as_space(input);
  Threads threads = as_threads(input);
  const SplineRows rows(as_data(input), space, as_basis(basis), threads);
  Spline spline = as_spline(model, basis, rows);
  minimize(rows, as_loss(model["loss"]), as_stopping(control), spline);
  return Rcpp::List::create(
      Named("coefficients") = wrap_coefficients(spline, basis, space),
      Named("rounds") = static_cast<int>(spline.rounds),
      Named("converged") = spline.converged);
}

// For each of a model's terms, its `df`; or else the share of its information
// that the absorbed terms leave.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_spline_terms(const Rcpp::List& input,
                                     const Rcpp::List& basis,
                                     const Rcpp::List& model, bool df) {
  const Space space = as_space(input);
  Threads threads = as_threads(input);
  const SplineRows rows(as_data(input), space, as_basis(basis), threads);
  return wrap_row((df ? term_df : information_left)(
      rows, as_loss(model["loss"]), as_spline(model, basis, rows)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_spline_errors(const Rcpp::List& input, const Rcpp::List& basis,
                             const Rcpp::List& model,
                             const Rcpp::List& held_out,
                             const Rcpp::List& targets,
                             const Rcpp::List& combinations, SEXP curves,
                             double resolution, bool corrected,
                             const Rcpp::List& request) {
  constexpr Index kAtOnce =
      32;  // combinations: each takes a number for each row
  const Residuals residuals = as_residuals(input, held_out);
  const Space& space = residuals.space;
  Threads threads = as_threads(input);
  const SplineRows rows(residuals.data, space, as_basis(basis), threads);
  const SplineInfluences influences(rows, as_spline(model, basis, rows),
                                    residuals, resolution * space.unit);
  const Basis wanted = as_basis(targets);
  const Membership members = as_membership(targets);
  const ErrorRequest asked = as_request(request);
  std::vector<Errors> errors;
  const Matrix estimates = as_curves(curves, space);
  const Combinations weighted = as_combinations(combinations);
  for (Index first = 0; first < weighted.count(); first += kAtOnce) {
    const Index end = std::min(first + kAtOnce, weighted.count());
    const Contrasts contrasts =
        contrasts_of(weighted, first, end, wanted, members, threads);
    const auto at = influences.at(contrasts, corrected);
    const auto covariance = [&](Index t) {
      Influences found = at(t);
      if (found.obstacle == Obstacle::kNone)
        found.centre += estimates.row(first + t);
      return covariance_of(std::move(found));
    };
    const std::vector<Errors> some =
        errors_of(end - first, covariance, space, asked, threads);
    errors.insert(errors.end(), some.begin(), some.end());
  }
  return wrap_errors(errors);
}

// A row for each of the basis's, which must be few.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_spline_features(const Rcpp::List& basis) {
  const Basis own = as_basis(basis);
  return wrap_matrix(
      own.all_features(row_range(0, own.rows())).view().transpose());
}
