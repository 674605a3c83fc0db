// Writes states as lists, and checks the lists that it reads.
#include "saved_state.h"

#include <algorithm>
#include <limits>

namespace condmedian {
namespace {

using Rcpp::_;

// A saved fit may have been edited or damaged; the core trusts its shapes.
void expect_intact(bool intact) {
  if (!intact) Rcpp::stop("`fit` is damaged: its state has the wrong shape.");
}

Matrix shaped(SEXP values, Index rows, Index columns) {
  Matrix matrix = as_matrix(values);
  expect_intact(matrix.rows() == rows && matrix.cols() == columns);
  return matrix;
}

Row sized(SEXP values, Index size) {
  expect_intact(Rf_xlength(values) == size);
  return as_row(values);
}

ErrorSums as_error_sums(const Rcpp::List& sums, const Space& space) {
  const Index d = space.points();
  ErrorSums result;
  result.weight = number(sums, "weight");
  const bool clustered = Rf_xlength(field(sums, "influences")) > 0;
  result.scores = Curves(shaped(sums["scores"], clustered ? kBuckets : d, d));
  if (clustered) {
    result.centres = Curves(
        space.to_working(shaped(sums["centres"], kBuckets, d)) * result.weight);
    result.influences = sized(sums["influences"], kBuckets);
  } else {
    result.centres = Curves(0, d);
  }
  result.bending = Curves(shaped(sums["bending"], d, d) / space.unit);
  result.curvature = sized(sums["curvature"], d) / space.unit;
  result.mass_point = {Curves(space.to_working(shaped(sums["atom"], 1, d))),
                       sized(sums["atom_pull"], d), number(sums, "atom_copies"),
                       number(sums, "atom_weight")};
  return result;
}

Rcpp::List wrap_error_sums(const ErrorSums& sums, const Space& space) {
  const MassPoint& mass_point = sums.mass_point;
  return Rcpp::List::create(
      _["scores"] = wrap_matrix(sums.scores.view()),
      _["bending"] = wrap_matrix(sums.bending.view() * space.unit),
      _["curvature"] = wrap_row(sums.curvature * space.unit),
      _["weight"] = sums.weight,
      // As a share of the weight, so that it stays in range in the user's
      // units.
      _["centres"] = wrap_matrix(space.to_user(
          sums.centres.view() / std::max(sums.weight, kShortest))),
      _["influences"] = wrap_row(sums.influences),
      _["atom"] = wrap_matrix(space.to_user(mass_point.curve.view())),
      _["atom_pull"] = wrap_row(mass_point.pull),
      _["atom_copies"] = mass_point.copies,
      _["atom_weight"] = mass_point.weight);
}

State as_state(const Rcpp::List& state, const Space& space) {
  State result;
  const Index d = space.points();
  result.totals = as_totals(state);
  const Index q = result.totals.moments.rows();
  if (!Rf_isNull(field(state, "sandwich"))) {
    result.error_sums = as_error_sums(state["sandwich"], space);
  }

  if (Rf_isNull(field(state, "iterate"))) {
    const Row weights = as_row(state["held_weights"]);
    expect_intact((weights.size() > 0) == (result.totals.weight > 0));
    const Matrix features = shaped(state["held_features"], weights.size(), q);
    const Matrix curves =
        space.to_working(shaped(state["held_curves"], weights.size(), d));
    const Row buckets =
        result.error_sums.clustered()
            ? sized(field(state, "held_buckets"), weights.size())
            : Row::Zero(weights.size());
    expect_intact((buckets.array() >= 0 && buckets.array() < kBuckets).all());
    for (Index i = 0; i < weights.size(); ++i) {
      result.held.push_back({weights[i], features.row(i), -1, curves.row(i),
                             static_cast<int>(buckets[i])});
    }
    result.dropped = number(state, "dropped");
    return result;
  }
  result.iterate = Curves(space.to_working(shaped(state["iterate"], q, d)));
  result.average = Curves(space.to_working(shaped(state["average"], q, d)));
  result.mass = number(state, "mass");
  result.spread = number(state, "spread") * space.unit;
  result.majority = number(state, "lead");
  if (Rf_xlength(state["observed"]) > 0) {
    result.observed = sized(state["observed"], d);
  }
  return result;
}

Rcpp::List wrap_state(const State& state, const Space& space) {
  const Totals& totals = state.totals;
  Rcpp::List result = Rcpp::List::create(
      _["weight"] = totals.weight, _["concentration"] = totals.concentration,
      _["moments"] = wrap_matrix(totals.moments));
  if (state.error_sums.wanted()) {
    result["sandwich"] = wrap_error_sums(state.error_sums, space);
  }

  if (!state.started()) {
    const Index count = size_of(state.held);
    Row weights(count);
    Row buckets(count);
    Matrix features(count, totals.moments.rows());
    Matrix curves(count, space.points());
    for (Index i = 0; i < count; ++i) {
      weights[i] = state.held[i].weight;
      buckets[i] = state.held[i].bucket;
      features.row(i) = state.held[i].features;
      curves.row(i) = state.held[i].curve;
    }
    result["held_weights"] = wrap_row(weights);
    result["held_features"] = wrap_matrix(features);
    result["held_curves"] = wrap_matrix(space.to_user(curves));
    result["held_buckets"] = wrap_row(buckets);
    result["dropped"] = state.dropped;
    return result;
  }
  result["iterate"] = wrap_matrix(space.to_user(state.iterate.view()));
  result["average"] = wrap_matrix(space.to_user(state.average.view()));
  result["mass"] = state.mass;
  result["spread"] =
      std::min(state.spread / space.unit, std::numeric_limits<double>::max());
  result["lead"] = state.majority;
  result["observed"] = wrap_row(state.observed);
  return result;
}

}  // namespace

Totals as_totals(const Rcpp::List& state) {
  const Index features = as_matrix(state["moments"]).rows();
  expect_intact(features > 0 && features <= kMostFeatures);
  Totals totals;
  totals.weight = number(state, "weight");
  totals.concentration = number(state, "concentration");
  totals.moments = shaped(state["moments"], features, features);
  return totals;
}

std::vector<State> as_states(const Rcpp::List& states, const Space& space) {
  std::vector<State> result;
  for (SEXP state : states) result.push_back(as_state(state, space));
  return result;
}

Rcpp::List wrap_states(const std::vector<State>& states, const Space& space) {
  Rcpp::List result(states.size());
  for (Index t = 0; t < size_of(states); ++t)
    result[t] = wrap_state(states[t], space);
  return result;
}

}  // namespace condmedian
