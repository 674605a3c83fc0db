// Holds the first rows, and starts the recursion from them.
#include "core/recursion/warm_up.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace condmedian {
namespace {

constexpr double kEnoughRows = 24;     // effective: outliers are seldom half
constexpr double kMostDropped = 0.02;  // of the weight, before `held` misleads

}  // namespace

void hold(State& state, HeldRow row) {
  std::vector<HeldRow>& held = state.held;
  if (size_of(held) < kRoom) {
    held.reserve(kRoom);
    held.push_back(std::move(row));
    return;
  }
  // Most rows are lighter than all that are held, and are turned away at once.
  if (row.weight <= state.lightest) {
    state.dropped += row.weight;
    return;
  }
  const auto lightest = std::min_element(
      held.begin(), held.end(),
      [](const HeldRow& a, const HeldRow& b) { return a.weight < b.weight; });
  state.lightest = lightest->weight;
  if (row.weight > lightest->weight) std::swap(row, *lightest);
  state.dropped += row.weight;
}

bool ready_to_start(const State& state) {
  const Totals& totals = state.totals;
  return totals.effective() > kEnoughRows - 0.5 ||
         state.dropped > kMostDropped * totals.weight;
}

Sample held_sample(const State& state, const Data& data, const Space& space) {
  const Index count = size_of(state.held);
  Sample sample{Curves::to_be_filled(count, space.points()), Vector(count),
                Matrix(count, state.totals.moments.rows())};
  std::vector<Index> rows;
  rows.reserve(count);
  bool any_in_data = false;
  for (const HeldRow& row : state.held) {
    rows.push_back(std::max<Index>(row.index, 0));
    any_in_data = any_in_data || row.curve.size() == 0;
  }
  if (any_in_data) data.gather(space, rows, sample.curves);
  for (Index i = 0; i < count; ++i) {
    const HeldRow& row = state.held[i];
    if (row.curve.size() > 0) sample.curves.view().row(i) = row.curve;
    sample.weights[i] = row.weight;
    sample.features.row(i) = row.features;
  }
  return sample;
}

void start_from_held(State& state, const Data& data, const Space& space,
                     const Row& guess, bool checked) {
  constexpr Index kHeaviest = 8;
  constexpr double kFewestRows = 16;

  Sample sample = held_sample(state, data, space);
  if (state.totals.effective() < kFewestRows &&
      sample.weights.size() > kHeaviest) {
    // A few heavy rows must not decide the start: they may be outliers.
    Vector sorted = sample.weights;
    std::nth_element(sorted.data(), sorted.data() + kHeaviest,
                     sorted.data() + sorted.size(), std::greater<>());
    sample.weights = sample.weights.cwiseMin(sorted[kHeaviest]);
  }
  const SampleFit fit = fit_sample(sample, space, kRough, guess);
  state.split = checked && is_split(sample, space);
  state.tied = checked && is_tied(sample, space, fit);
  start_from(state, fit);
  if (state.observed.size() > 0) {
    // Nor may they decide a point that most curves lack.
    constexpr double kLeastShare = 0.25;
    const auto known =
        state.observed.array() >= kLeastShare * state.totals.weight;
    state.observed = known.select(state.observed, 0);
  }
}

bool began_split(const State& state, const Data& data, const Space& space) {
  constexpr double kNegligible = 1e-3;  // of the weight
  if (state.started()) return state.split;
  return state.dropped > kNegligible * state.totals.weight &&
         is_split(held_sample(state, data, space), space);
}

bool is_adrift(const State& state) {
  // Steps shrink with the rows N, and a settled iterate stays within about
  // 2.5 / N^(1/3) spreads of the average. Small windows are passed over again.
  constexpr double kFar = 4;
  constexpr double kFewestRows = 500;
  if (!state.started()) return false;
  const double apart =
      (state.iterate.view().row(0) - state.average.view().row(0)).norm();
  return apart * std::cbrt(std::max(state.totals.effective(), kFewestRows)) >
         kFar * state.spread;
}

void start_from(State& state, const SampleFit& fit) {
  const double weight = state.totals.weight;
  state.iterate = state.average = Curves(fit.coefficients);
  state.mass = weight;
  state.spread = fit.spread;
  state.majority = std::max(0.0, 2 * fit.exact - 1) * weight;
  state.observed = weight * fit.observed;
  state.held = std::vector<HeldRow>();
  state.dropped = 0;
}

void detach(State& state, const Data& data, const Space& space) {
  const Sample sample = held_sample(state, data, space);
  for (Index i = 0; i < size_of(state.held); ++i) {
    state.held[i].curve = sample.curves.view().row(i);
    state.held[i].index = -1;
  }
}

}  // namespace condmedian
