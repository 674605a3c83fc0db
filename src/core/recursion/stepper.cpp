// One step of the recursion, under either rule.
#include "core/recursion/stepper.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace condmedian {
namespace {

// Counts `weight` into the average, and returns its share of it.
double weigh_in(State& state, double weight) {
  if (weight == 0) return 0;
  state.mass += weight;
  return weight / state.mass;
}

// For a positive value, from a third of its exponent, and right to 4%.
double guess_inverse_cube_root(double value) {
  constexpr std::uint64_t kOffset = 0x553ef0ff289dd796;
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof(bits));
  bits = kOffset - bits / 3;
  std::memcpy(&value, &bits, sizeof(value));
  return value;
}

// The length of a step over the spread. The cube root is by Newton's method,
// since the library's would take as long as the rest of a short curve's step.
double step_rate(const Stepper::Observation& row) {
  constexpr double kStep = 2;      // long, since averaging forgives a long step
  constexpr int kNewtonSteps = 4;  // each squares the error
  double root = guess_inverse_cube_root(row.concentration);
  const double third = row.concentration * (1.0 / 3);
#pragma GCC unroll 4
  for (int k = 0; k < kNewtonSteps; ++k)
    root *= 4.0 / 3 - (third * root) * (root * root);
  return kStep * row.share * root;
}

// The spread is a running median of the distances, smoothed: one row can change
// it only so much, however far away it lies.
double next_spread(double spread, double distance, double share) {
  constexpr double kMostChange = 0.5;
  if (spread == 0) return distance;
  const double change = std::min(std::sqrt(share), kMostChange);
  return spread + spread * change * ((distance - spread) / (distance + spread));
}

// Copies of a curve that holds the majority say nothing of the spread.
void track_spread(State& state, double distance, double share) {
  if (distance > 0 || state.majority == 0)
    state.spread = next_spread(state.spread, distance, share);
}

}  // namespace

void repeat_iterate(State& state, double weight) {
  const double share = weigh_in(state, weight);
  state.average.view() += share * (state.iterate.view() - state.average.view());
}

void Stepper::step_auto(State& state, const Observation& row, bool burning_in) {
  const bool plain = state.iterate.count() == 1 && state.majority == 0 &&
                     !space_->gaps && state.observed.size() == 0 &&
                     !state.error_sums.wanted() && !burning_in;
  if (!plain) {
    if (burning_in) state.mass = 0;
    step_one(state, row);
    return;
  }
  pending_[waiting_] = row;
  rates_[waiting_++] = step_rate(row);
  if (waiting_ == Simd::kBatch) finish(state);
}

void Stepper::finish(State& state) {
  if (waiting_ < 2 || !step_batch(state)) {
    for (Index k = 0; k < waiting_; ++k) step_one(state, pending_[k]);
  }
  waiting_ = 0;
}

// The same steps as one at a time, in two passes over the points instead of
// eight. Each iterate is the first plus a mix of the rows' residuals from it,
// so their inner products give every distance. Returns false, with nothing
// changed, where rounding would spoil that.
bool Stepper::step_batch(State& state) const {
  constexpr Index kBatch = Simd::kBatch;
  constexpr double kCancelled = 1e-2;  // of a squared distance: two digits lost
  // A batch that is not full ends in copies of its last row, which take no
  // step.
  const double* curves[kBatch];
#pragma GCC unroll 4
  for (Index k = 0; k < kBatch; ++k)
    curves[k] = pending_[std::min(k, waiting_ - 1)].curve;
  double products[kBatch * (kBatch + 1) / 2];
  space_->simd->batch_products(curves, state.iterate[0], products,
                               state.iterate.stride());

  double in_iterate[kBatch] = {};
  double in_average[kBatch] = {};
  double moved = 0;  // the squared length of the mix
  double first_share = 0;
  double spread = state.spread;
  double mass = state.mass;
#pragma GCC unroll 4
  for (Index k = 0; k < kBatch; ++k) {
    if (k == waiting_) break;
    const Observation& row = pending_[k];
    const double* with_row = products + k * (k + 1) / 2;
    const double own = with_row[k];
    double overlap = 0;
#pragma GCC unroll 4
    for (Index l = 0; l < k; ++l) overlap += in_iterate[l] * with_row[l];
    const double squares = own - 2 * overlap + moved;
    if (!is_safe(own) || !(squares > kCancelled * (own + moved))) return false;
    const double distance = std::sqrt(squares);
    spread = next_spread(spread, distance, row.share);
    const double fraction = std::min(rates_[k] / distance * spread, 1.0);
    const double rest = 1 - fraction;
    mass += row.weight;
    const double share = row.weight / mass;
    first_share += share * (1 - first_share);
#pragma GCC unroll 4
    for (Index l = 0; l < k; ++l) {
      in_average[l] += share * (in_iterate[l] - in_average[l]);
      in_iterate[l] *= rest;
    }
    in_iterate[k] = fraction;
    moved = rest * (rest * moved + 2 * fraction * overlap) +
            fraction * (fraction * own);
  }
  state.spread = spread;
  state.mass = mass;
  space_->simd->batch_advance(curves, state.iterate[0], state.average[0],
                              in_iterate, in_average, first_share,
                              state.iterate.stride());
  return true;
}

void Stepper::step_one(State& state, const Observation& row) {
  const double rate = step_rate(row);
  compute_gain(state.totals, row.features);
  if (row.first_pass && state.error_sums.wanted())
    add_to_error_sums(state, row);
  const double share = weigh_in(state, row.weight);

  residual_.compute(row.curve, state.iterate, row.features);
  const bool stays =
      holds_majority(state, row.weight) || residual_.length() == 0;
  track_spread(state, residual_.length(), row.share);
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
  track_spread(state, residual_.length(), row.share);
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

void Stepper::note_observed(State& state, double weight) {
  if (state.observed.size() == 0) {
    if (residual_.whole()) return;
    state.observed.setConstant(space_->points(), state.totals.weight - weight);
  }
  if (residual_.whole()) {
    state.observed.array() += weight;
  } else {
    state.observed +=
        weight * Eigen::Map<const Row>(residual_.seen(), space_->points());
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
                   double share) {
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
  if (state.observed.size() == 0)
    state.observed.setConstant(space_->points(),
                               state.totals.weight - row.weight);
  state.all_observed = state.all_observed || (state.observed.array() > 0).all();
  if (!state.all_observed) {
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
  for (Index k = 0; k < state.iterate.count(); ++k) {
    space_->simd->advance_observed(
        state.iterate[k], state.average[k], residual_.with_gaps(),
        state.observed.data(),
        {row.weight, k + 1 == state.iterate.count(), state.totals.weight,
         fraction, most, share, gain_[k]},
        space_->points());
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
    add_to_error_sums(state, {curve[0], row.features.data(), row.weight, 0, 0,
                              row.bucket, true});
  }
}

}  // namespace condmedian
