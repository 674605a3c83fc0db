// The spline model as R sees it: convert, call, convert back.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "convert.h"
#include "core/inference/spline_influence.h"
#include "core/spline/folds.h"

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

// The model has all the terms of the `basis`.
Spline as_spline(const Rcpp::List& model, const Rcpp::List& basis,
                 const SplineRows& rows) {
  const Space& space = rows.space();
  const Basis own = as_basis(basis);
  Spline spline{own,
                row_range(0, size_of(own.terms())),
                as_row(model["penalties"]) / space.unit,
                Row::Zero(size_of(own.terms())),
                Curves(as_curves(model["coefficients"], space)),
                number(model, "typical") * space.unit,
                {rows, as_membership(basis)}};
  if (!spline.absorbed.empty()) {
    const Rcpp::List absorbed = model["absorbed"];
    spline.absorbed.penalties = as_row(absorbed["penalties"]) / space.unit;
  }
  return spline;
}

Rcpp::NumericMatrix wrap_coefficients(const Spline& spline,
                                      const Rcpp::List& basis,
                                      const Space& space) {
  return wrap_missing(space.to_user(spline.stacked(basis["shows"])));
}

// `targets`, where the effective numbers of rows are wanted, may be NULL.
Rcpp::List wrap_spline(const Spline& spline, const Rcpp::List& basis,
                       const Space& space, SEXP targets) {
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
      Named("n_effective") =
          wrap_row(Rf_isNull(targets)
                       ? Row()
                       : effective_rows(*space.simd, spline, as_basis(targets),
                                        as_membership(targets))));
}

// A `model`'s coefficients are the origin of its sums, which stay in working
// units.
Quadratic as_quadratic(const Rcpp::List& sums, const Rcpp::List& model,
                       const Space& space) {
  return {Curves(as_curves(model["coefficients"], space)),
          Curves(as_matrix(model["flats"])),
          Curves(as_matrix(sums["gram"])),
          Curves(as_matrix(sums["pull"])),
          number(sums, "weight"),
          number(sums, "bend"),
          number(sums, "noise")};
}

Rcpp::List wrap_quadratic(const Quadratic& sums) {
  return Rcpp::List::create(Named("gram") = wrap_matrix(sums.gram.view()),
                            Named("pull") = wrap_matrix(sums.pull.view()),
                            Named("weight") = sums.weight,
                            Named("bend") = sums.bend,
                            Named("noise") = sums.noise);
}

}  // namespace

// A `pilot` is a model with all the terms of the basis, or NULL.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_spline(const Rcpp::List& input, const Rcpp::List& basis,
                      const Rcpp::List& loss, SEXP scale_weights,
                      const Rcpp::List& effort, SEXP targets, SEXP pilot) {
  const Space space = as_space(input);
  const Basis offered = as_basis(basis);
  const CallThreads threads = as_threads(input);
  SplineRows rows(as_data(input), space, offered, threads);
  std::optional<Spline> start;
  if (!Rf_isNull(pilot)) start = as_spline(pilot, basis, rows);
  // Two passes would not repay the copy.
  if (!start) rows.keep();
  return wrap_spline(fit_spline(rows, offered, {rows, as_membership(basis)},
                                as_loss(loss), as_row(scale_weights),
                                {as_stopping(effort), effort["strict"],
                                 static_cast<Index>(number(effort, "rounds"))},
                                std::move(start)),
                     basis, space, targets);
}

// The `sums` of the rows at a model's coefficients, with the `flats` and the
// `typical` distance there.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_spline_sums(const Rcpp::List& input, const Rcpp::List& basis,
                           const Rcpp::List& model, SEXP scale_weights) {
  const Space space = as_space(input);
  const CallThreads threads = as_threads(input);
  const SplineRows rows(as_data(input), space, as_basis(basis), threads);
  Spline spline = as_spline(model, basis, rows);
  const Vector weights = as_row(scale_weights);
  const Quadratic sums = expand(rows, spline.basis, as_loss(model["loss"]),
                                nullptr, &weights, spline.gram, spline);
  return Rcpp::List::create(Named("sums") = wrap_quadratic(sums),
                            Named("flats") = wrap_matrix(sums.flats.view()),
                            Named("typical") = spline.typical / space.unit);
}

// The sums of more rows, taken near the fit to them and to the `earlier` ones.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_spline_more(const Rcpp::List& input, const Rcpp::List& basis,
                           const Rcpp::List& model, const Rcpp::List& earlier,
                           const Rcpp::List& pilot, const Rcpp::List& control) {
  const Space space = as_space(input);
  const CallThreads threads = as_threads(input);
  const SplineRows rows(as_data(input), space, as_basis(basis), threads);
  Spline spline = as_spline(model, basis, rows);
  const Earlier before{as_quadratic(earlier, model, space),
                       as_quadratic(pilot, model, space)};
  const Basis offered = spline.basis;
  before.all.solve(*space.simd, threads, spline);
  before.hold_back(*space.simd, offered, spline);
  Quadratic sums = take_rows(rows, offered, as_loss(model["loss"]), before,
                             nullptr, as_stopping(control), spline);
  sums.move_to(*space.simd, before.all.origin);
  return wrap_quadratic(sums);
}

// The fit to the rows of some `own` sums, from that to `all` of them. The input
// has no rows, and the basis is at the targets. NULL `penalties` are chosen. It
// has `moved` so many typical distances from the origin.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_spline_from_sums(const Rcpp::List& input,
                                const Rcpp::List& basis,
                                const Rcpp::List& model, const Rcpp::List& all,
                                const Rcpp::List& own, SEXP penalties) {
  const Space space = as_space(input);
  const CallThreads threads = as_threads(input);
  const SplineRows none(as_data(input), space, as_basis(basis), threads);
  Spline spline = as_spline(model, basis, none);
  as_quadratic(all, model, space).solve(*space.simd, threads, spline);
  const Quadratic given = as_quadratic(own, model, space);
  Quadratic sums = given;
  sums.move_to(*space.simd, spline.coefficients);
  spline.penalties = as_row(penalties) / space.unit;
  step_on(*space.simd, threads, sums, sums, as_basis(basis),
          Rf_isNull(penalties) ? Choice::kAfresh : Choice::kKeep, spline);
  const Move move = move_of(*space.simd, given, as_basis(basis), spline);
  Rcpp::List found = wrap_spline(spline, basis, space, basis);
  found["moved"] = std::sqrt(move.squares / *given.gram[0]) / spline.typical;
  return found;
}

// See without_folds(). The input has the `folds`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_spline_folds(const Rcpp::List& input, const Rcpp::List& basis,
                            const Rcpp::List& model, const Rcpp::List& control,
                            SEXP lacked, bool many) {
  const Space space = as_space(input);
  const CallThreads threads = as_threads(input);
  SplineRows rows(as_data(input), space, as_basis(basis), threads);
  Spline spline = as_spline(model, basis, rows);
  if (!many || !spline.absorbed.empty()) rows.keep();
  Rcpp::List all;
  for (const Matrix& found : without_folds(
           rows, std::move(spline), as_loss(model["loss"]),
           as_stopping(control), as_matrix(lacked), many, basis["shows"]))
    all.push_back(wrap_missing(space.to_user(found)));
  return all;
}

// The coefficients at a model's penalties, starting from its own.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_spline_again(const Rcpp::List& input, const Rcpp::List& basis,
                            const Rcpp::List& model,
                            const Rcpp::List& control) {
  const Space space = as_space(input);
  const CallThreads threads = as_threads(input);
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
  const CallThreads threads = as_threads(input);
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
  const CallThreads threads = as_threads(input);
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
    const Contrasts contrasts = contrasts_of(*space.simd, weighted, first, end,
                                             wanted, members, threads);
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
Rcpp::NumericMatrix cpp_spline_features(const Rcpp::List& basis,
                                        const Rcpp::List& work) {
  const Basis own = as_basis(basis);
  return wrap_matrix(own.all_features(as_simd(work), row_range(0, own.rows()))
                         .view()
                         .transpose());
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_line_places(const Rcpp::NumericMatrix& x,
                                    const Rcpp::List& margin) {
  const Line line{number(margin, "centre"), number(margin, "iqr"),
                  as_row(margin["knots"]), as_row(margin["places"])};
  const Index column = Rcpp::as<int>(margin["column"]) - 1;
  Rcpp::NumericVector places = Rcpp::no_init(x.nrow());
  line.place(x.begin() + column * x.nrow(), places.begin(), x.nrow());
  return places;
}
