// Clocks, starts and passes of the recursion over a table.
#include "core/recursion/recursion.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>

#include "core/recursion/stepper.h"
#include "core/recursion/warm_up.h"

namespace condmedian {
namespace {

// Under the power rule, how many of Z_1, ..., Z_k are still to be averaged.
double unaveraged(const State& state, const Schedule& schedule, double k) {
  return std::max(0.0, k - std::floor(schedule.burn_in) - state.mass);
}

class RecursionVisitor : public Visitor {
 public:
  RecursionVisitor(const Problem& problem, const Schedule& schedule,
                   std::vector<State>& states, Index pass)
      : problem_(problem),
        schedule_(schedule),
        states_(states),
        first_pass_(pass == 0),
        rows_before_(schedule.rows_before +
                     static_cast<double>(pass * problem.data.size)),
        stepper_(problem.space),
        features_(Row::Ones(problem.windows[0].feature_count())) {}

  void open(const Tile& tile) override {
    const auto covariates =
        static_cast<double>(problem_.windows[0].smooth_covariates());
    decays_.resize(tile.size());
    shrinks_.resize(schedule_.shrink_rate > 0 ? tile.size() : 0);
    heights_.resize(shrinks_.size());
    for (Index i = 0; i < tile.size(); ++i) {
      if (!schedule_.automatic())
        decays_[i] = std::pow(clock(tile, i), -schedule_.gamma);
      if (shrinks_.empty()) continue;
      // Further automatic passes refine the same fit, so they keep its weights.
      const double k = schedule_.automatic() ? clock(tile, i) - rows_before_ +
                                                   schedule_.rows_before
                                             : clock(tile, i);
      shrinks_[i] = std::pow(std::max(1.0, k / schedule_.shrink_from),
                             -schedule_.shrink_rate);
      heights_[i] = covariates == 1 ? 1 / shrinks_[i]
                                    : std::pow(shrinks_[i], -covariates);
    }
  }

  void prepare(const Tile& tile, Index target) override {
    weights_.resize(tile.size());
    problem_.windows[target].weigh(
        *problem_.space.simd, tile.covariates.data(), 0, tile.size(),
        weights_.data(), shrinks_.empty() ? nullptr : shrinks_.data());
    for (Index i = 0; i < size_of(heights_); ++i) weights_[i] *= heights_[i];
    // Without a branch, which the processor could not guess.
    weighted_.resize(tile.size());
    Index count = 0;
    for (Index i = 0; i < tile.size(); ++i) {
      weighted_[count] = i;
      count += static_cast<Index>(weights_[i] != 0);
    }
    weighted_.resize(count);
  }

  void apply(const Tile& tile, Index target) override {
    State& state = states_[target];
    for (const Index i : weighted_) {
      const double weight = weights_[i];
      if (features_.size() > 1)
        problem_.windows[target].features(tile.covariates.data(), i,
                                          features_.data());
      const double share = state.totals.add(weight, features_.data());
      const double k = clock(tile, i);
      if (schedule_.automatic() && state.started() && share * k <= kNegligible)
        continue;
      const Stepper::Observation row{
          tile.curve(i), features_.data(),           weight,
          share,         state.totals.concentration, bucket(tile.rows[i]),
          first_pass_};
      if (!schedule_.automatic()) {
        stepper_.step_power(state, row,
                            schedule_.constants[target] * decays_[i] * weight,
                            unaveraged(state, schedule_, k - 1));
      } else if (!state.started()) {
        warm_up(target, weight, tile.rows[i]);
      } else {
        stepper_.step_auto(state, row, k <= schedule_.burn_in);
      }
    }
    stepper_.finish(state);
  }

 private:
  // A row this light beside the mean row is not worth a step: all such rows
  // together hold less than 0.001 * log(n) of the weight.
  static constexpr double kNegligible = 1e-3;

  // The number k of a row, among all that the recursion has taken.
  double clock(const Tile& tile, Index i) const {
    return rows_before_ + static_cast<double>(tile.positions[i] + 1);
  }

  int bucket(Index row) const {
    return problem_.data.buckets ? problem_.data.buckets[row] : 0;
  }

  void warm_up(Index target, double weight, Index row) {
    State& state = states_[target];
    hold(state, {weight, features_, row, Row(), bucket(row)});
    if (!ready_to_start(state)) return;
    std::vector<HeldRow> held;
    if (state.error_sums.wanted()) {
      detach(state, problem_.data, problem_.space);
      held = state.held;
    }
    const Matrix& starts = schedule_.starts;
    start_from_held(state, problem_.data, problem_.space,
                    starts.size() > 0 ? Row(starts.row(target)) : Row(),
                    schedule_.checks());
    stepper_.add_held(state, held);
  }

  const Problem& problem_;
  const Schedule& schedule_;
  std::vector<State>& states_;
  bool first_pass_;
  double rows_before_;
  Stepper stepper_;
  Row features_;
  // For each row of the tile.
  std::vector<double> decays_;   // k^-gamma
  std::vector<double> shrinks_;  // h_k / h_1; empty if it is 1
  std::vector<double>
      heights_;  // what the kernel gains by keeping its integral
  std::vector<double> weights_;
  std::vector<Index> weighted_;  // those whose weight is not zero
};

// Row i, with any gaps at the level of its other points.
Row whole_curve(const Problem& problem, Index i) {
  Curves one(1, problem.space.points());
  problem.data.gather(problem.space, {i}, one);
  Row curve = one.view();
  if (!problem.space.gaps) return curve;
  const Eigen::Array<bool, 1, Eigen::Dynamic> gap = curve.array().isNaN();
  const auto seen = static_cast<double>((!gap).count());
  return gap.select(gap.select(0, curve).sum() / seen, curve);
}

// The power rule starts at the given curve, or else at Z_1 = Y_1: the first
// row of the target's group, however far its covariate is. That row's own step
// then has length zero.
void start_power(const Problem& problem, const Order& order,
                 const Schedule& schedule, Index target, State& state) {
  Row start;
  if (schedule.starts.size() > 0) start = schedule.starts.row(target);
  std::vector<Index> rows;
  std::vector<Index> positions;
  for (Index k = 0; start.size() == 0; ++k) {
    if (k == problem.data.size) return;
    order.fill(k, 1, rows, positions);
    if (problem.windows[target].admits(problem.data, rows[0])) {
      start = whole_curve(problem, rows[0]);
    }
  }
  state.iterate = Curves(state.totals.moments.rows(), start.size());
  state.iterate.view().row(0) = start;
  state.average = state.iterate;
}

// Small windows are cheap to revisit, and gain the most from it.
Index passes_for(const State& state, const Schedule& schedule) {
  constexpr double kWantedRows = 500;
  constexpr double kMostPasses = 40;
  if (!state.started()) return 1;
  if (schedule.passes > 0) return schedule.passes;
  return static_cast<Index>(
      std::min(std::ceil(kWantedRows / state.totals.effective()), kMostPasses));
}

// Windows that are passed over again are small, and in a large table they reach
// few of its rows.
std::vector<Bounds> bounds_of(const Problem& problem,
                              const std::vector<Index>& targets) {
  constexpr Index kMostBounds = 16;  // every row is tested against each
  std::vector<Bounds> bounds(std::min(size_of(targets), kMostBounds));
  for (Index k = 0; k < size_of(targets); ++k) {
    bounds[k * size_of(bounds) / size_of(targets)].cover(
        problem.windows[targets[k]]);
  }
  return bounds;
}

// The passes after the first, of which each target has its own number.
void repeat_passes(const Problem& problem, const Order& order,
                   const Schedule& schedule, const std::vector<Index>& passes,
                   std::vector<State>& states, Threads& threads) {
  constexpr Index kWorthKeeping = 4;  // passes
  const auto active = [&](Index pass) {
    std::vector<Index> targets;
    for (Index t = 0; t < size_of(passes); ++t) {
      if (passes[t] > pass) targets.push_back(t);
    }
    return targets;
  };
  const Index most = *std::max_element(passes.begin(), passes.end());
  if (most == 1) return;
  const Order near = order.within(problem.data, bounds_of(problem, active(1)));
  const Problem again =
      with_rows_kept(problem, near, most >= kWorthKeeping, threads);
  Sweeper sweeper(again, near, threads);
  for (Index pass = 1; pass < most; ++pass) {
    sweeper.sweep(active(pass), [&] {
      return std::make_unique<RecursionVisitor>(again, schedule, states, pass);
    });
  }
}

// Winds the clock back to one pass, so that rows to come weigh as much as the
// rows that were repeated.
void forget_repeats(State& state, const Totals& once, bool automatic) {
  const double kept = once.weight / state.totals.weight;
  state.totals = once;
  state.observed *= kept;
  state.majority *= kept;
  if (automatic) state.mass *= kept;
}

}  // namespace

std::vector<State> new_states(const Problem& problem) {
  std::vector<State> states(problem.windows.size());
  for (State& state : states) {
    state.totals = Totals(problem.windows[0].feature_count());
  }
  return states;
}

void run_recursion(const Problem& problem, const Order& order,
                   const Schedule& schedule, std::vector<State>& states,
                   Threads& threads) {
  for (Index t = 0; t < size_of(states); ++t) {
    State& state = states[t];
    if (!schedule.automatic() && !state.started()) {
      threads.check();
      start_power(problem, order, schedule, t, state);
    }
    if (schedule.error_sums && !state.error_sums.wanted()) {
      state.error_sums =
          ErrorSums(problem.space.points(), problem.data.buckets != nullptr);
    }
  }

  std::vector<Index> all(states.size());
  std::iota(all.begin(), all.end(), 0);
  Sweeper(problem, order, threads).sweep(all, [&] {
    return std::make_unique<RecursionVisitor>(problem, schedule, states, 0);
  });
  std::vector<Index> passes;
  std::vector<Totals> once;
  for (const State& state : states) {
    passes.push_back(passes_for(state, schedule));
    once.push_back(state.totals);
  }
  repeat_passes(problem, order, schedule, passes, states, threads);

  for (Index t = 0; t < size_of(states); ++t) {
    State& state = states[t];
    if (!schedule.automatic()) {
      const double last = schedule.rows_before +
                          static_cast<double>(passes[t] * problem.data.size);
      repeat_iterate(state, unaveraged(state, schedule, last));
    }
    if (passes[t] > 1 && once[t].weight > 0) {
      forget_repeats(state, once[t], schedule.automatic());
    }
  }
}

Estimate estimate(const State& state, const Data& data, const Space& space,
                  Stopping stopping) {
  if (state.totals.weight == 0) return {};
  if (state.started()) {
    return {state.average.view(), state.iterate.view(), state.spread,
            state.observed, true};
  }
  // So few rows are cheap to solve, and their answer is often known exactly.
  constexpr double kFiner = 1000;
  if (stopping.tolerance < kRough.tolerance) stopping.tolerance /= kFiner;
  const SampleFit fit =
      fit_sample(held_sample(state, data, space), space, stopping);
  return {fit.coefficients, fit.coefficients, fit.spread,
          state.totals.weight * fit.observed, fit.converged};
}

}  // namespace condmedian
