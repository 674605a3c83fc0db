// One step of the recursion, under either rule.
#include "core/recursion/stepper.h"

#include <algorithm>
#include <cmath>

namespace condmedian {
namespace {

// Counts `weight` into the average, and returns its share of it.
double weigh_in(State& state, double weight) {
  if (weight == 0) return 0;
  state.mass += weight;
  return weight / state.mass;
}

}  // namespace

void repeat_iterate(State& state, double weight) {
  const double share = weigh_in(state, weight);
  state.average.view() += share * (state.iterate.view() - state.average.view());
}

void Stepper::step_auto(State& state, const Observation& row, bool burning_in) {
  constexpr double kStep = 2;  // long, since averaging forgives a long step
  const double rate = kStep * row.share * std::cbrt(state.totals.effective());
  compute_gain(state.totals, row.features);
  if (row.first_pass && state.error_sums.wanted())
    add_to_error_sums(state, row);
  if (burning_in) state.mass = 0;
  const double share = weigh_in(state, row.weight);

  residual_.compute(row.curve, state.iterate, row.features);
  const bool stays =
      holds_majority(state, row.weight) || residual_.length() == 0;
  track_spread(state, row.share);
  const double fraction = stays ? 0 : residual_.pull(rate * state.spread);
  const double most = 1 / leverage_;
  if (residual_.whole() && state.observed.size() == 0) {
    move(state, gain_.data(), std::min(fraction, most), share);
  } else {
    move_observed(state, row, fraction, most, share);
  }
}

void Stepper::step_power(State& state, const Observation& row, double length,
                         double repeats) {
  if (row.first_pass && state.error_sums.wanted()) {
    compute_gain(state.totals, row.features);
    add_to_error_sums(state, row);
  }
  residual_.compute(row.curve, state.iterate, row.features);
  track_spread(state, row.share);
  note_observed(state, row.weight);
  const double fraction = residual_.length() > 0 ? residual_.pull(length) : 0;
  move(state, row.features, fraction, weigh_in(state, repeats));
}

// Dividing by the moments makes a local linear step as well scaled as a local
// constant one, at the edge of the data too.
void Stepper::compute_gain(const Totals& totals, const double* features) {
  const Index count = totals.moments.rows();
  if (count == 1) return;
  orthonormalize(totals.moments, basis_);
  whitened_.noalias() =
      basis_.lazyProduct(Eigen::Map<const Vector>(features, count));
  gain_.noalias() = basis_.transpose().lazyProduct(whitened_);
  leverage_ = whitened_.squaredNorm();
}

void Stepper::note_observed(State& state, double weight) const {
  if (state.observed.size() == 0) {
    if (residual_.whole()) return;
    state.observed.setConstant(space_->points(), state.totals.weight - weight);
  }
  for (Index j = 0; j < space_->points(); ++j) {
    if (residual_.observes(j)) state.observed[j] += weight;
  }
}

// A running median of the distances, smoothed: one row can change it by a
// bounded factor only, however far away it lies.
void Stepper::track_spread(State& state, double share) const {
  const double distance = residual_.length();
  if (state.spread == 0) {
    state.spread = distance;
  } else if (distance > 0 || state.majority == 0) {
    constexpr double kMostChange = 0.5;
    const double lean = (distance - state.spread) / (distance + state.spread);
    state.spread *= 1 + std::min(std::sqrt(share), kMostChange) * lean;
  }
}

// A curve that holds most of the weight is the median exactly, so the iterate
// stays on it for as long as that lasts.
bool Stepper::holds_majority(State& state, double weight) const {
  if (state.majority == 0) return false;
  state.majority += residual_.length() == 0 ? weight : -weight;
  constexpr double kTie = 1e-9;
  if (state.majority < kTie * weight) state.majority = 0;
  return state.majority > 0;
}

void Stepper::move(State& state, const double* gain, double fraction,
                   double share) const {
  for (Index k = 0; k < state.iterate.count(); ++k) {
    space_->simd->advance(state.iterate[k], state.average[k],
                          residual_.values(), fraction * gain[k], share,
                          state.iterate.stride());
  }
}

// Once curves have gaps, each point keeps its own clock: one that is seldom
// observed takes longer steps, and averages over fewer of them.
void Stepper::move_observed(State& state, const Observation& row,
                            double fraction, double most, double share) {
  const double weight = state.totals.weight;
  if ((state.observed.array() == 0).any()) {
    // A point never observed takes the first value from a curve that is
    // ordinary at the other points.
    constexpr double kOrdinary = 6;
    const Eigen::Map<const Row> curve(row.curve, space_->points());
    const Row offsets = Eigen::Map<const Row>(residual_.values(), curve.size());
    const auto known = state.observed.array() > 0;
    const double distance = Row(known.select(offsets, 0)).stableNorm();
    if (distance > kOrdinary * state.spread && state.spread > 0) return;
    const auto fresh = !known && !curve.array().isNaN();
    state.iterate.view().row(0) += fresh.select(offsets, 0);
    state.average.view().row(0) =
        fresh.select(state.iterate.view().row(0), state.average.view().row(0));
    const double before = residual_.length();
    residual_.compute(row.curve, state.iterate, row.features);
    fraction *= residual_.length() > 0 ? before / residual_.length() : 0;
  }
  note_observed(state, row.weight);
  for (Index j = 0; j < space_->points(); ++j) {
    if (!residual_.observes(j)) continue;
    const double rarity = weight / state.observed[j];
    const double step =
        std::min(rarity * fraction, most) * residual_.values()[j];
    const double point_share = std::min(rarity * share, 1.0);
    for (Index k = 0; k < state.iterate.count(); ++k) {
      double& value = state.iterate[k][j];
      state.average[k][j] += point_share * (value - state.average[k][j]);
      value += gain_[k] * step;
    }
  }
}

void Stepper::add_to_error_sums(State& state, const Observation& row) {
  state.error_sums.add(
      *space_, {row.curve, row.features, row.weight, gain_[0], row.bucket},
      state.average, state.spread, residual_);
}

void Stepper::add_held(State& state, const std::vector<HeldRow>& held) {
  for (const HeldRow& row : held) {
    const Curves curve(row.curve);
    compute_gain(state.totals, row.features.data());
    add_to_error_sums(state, {curve[0], row.features.data(), row.weight, 0,
                              row.bucket, true});
  }
}

}  // namespace condmedian
