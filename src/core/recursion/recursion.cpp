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
        features_(problem.windows[0].feature_count()) {}

  void open(const Tile& tile) override {
    const auto covariates =
        static_cast<double>(problem_.windows[0].smooth_covariates());
    clocks_.resize(tile.size());
    for (Index i = 0; i < tile.size(); ++i) {
      const auto position = static_cast<double>(tile.positions[i] + 1);
      Clock& clock = clocks_[i];
      clock.k = rows_before_ + position;
      if (!schedule_.automatic()) {
        clock.decay = std::pow(clock.k, -schedule_.gamma);
      }
      if (schedule_.shrink_rate == 0) continue;
      // Further automatic passes refine the same fit, so they keep its weights.
      const double k =
          schedule_.automatic() ? schedule_.rows_before + position : clock.k;
      clock.shrink = std::pow(std::max(1.0, k / schedule_.shrink_from),
                              -schedule_.shrink_rate);
      clock.height = covariates == 1 ? 1 / clock.shrink
                                     : std::pow(clock.shrink, -covariates);
    }
  }

  void prepare(const Tile& tile, Index target) override {
    const Window& window = problem_.windows[target];
    weights_.resize(tile.size());
    for (Index i = 0; i < tile.size(); ++i) {
      weights_[i] =
          clocks_[i].height *
          window.weight(problem_.data, tile.rows[i], clocks_[i].shrink);
    }
  }

  void apply(const Tile& tile, Index target) override {
    State& state = states_[target];
    for (Index i = 0; i < tile.size(); ++i) {
      const double weight = weights_[i];
      if (weight == 0) continue;
      problem_.windows[target].features(problem_.data, tile.rows[i],
                                        features_.data());
      const Stepper::Observation row{tile.curves[i],
                                     features_.data(),
                                     weight,
                                     state.totals.add(weight, features_.data()),
                                     bucket(tile.rows[i]),
                                     first_pass_};
      const Clock& clock = clocks_[i];
      if (!schedule_.automatic()) {
        stepper_.step_power(state, row,
                            schedule_.constants[target] * clock.decay * weight,
                            unaveraged(state, schedule_, clock.k - 1));
      } else if (!state.started()) {
        warm_up(target, weight, tile.rows[i]);
      } else if (row.share * clock.k > kNegligible) {
        stepper_.step_auto(state, row, clock.k <= schedule_.burn_in);
      }
    }
  }

 private:
  // A row this light beside the mean row is not worth a step: all such rows
  // together hold less than 0.001 * log(n) of the weight.
  static constexpr double kNegligible = 1e-3;

  struct Clock {
    double k = 0;
    double decay = 1;   // k^-gamma
    double shrink = 1;  // h_k / h_1
    double height = 1;  // what the kernel gains by keeping its integral
  };

  int bucket(Index row) const {
    return problem_.data.buckets ? problem_.data.buckets[row] : 0;
  }

  void warm_up(Index target, double weight, Index row) {
    State& state = states_[target];
    hold(state, {weight, features_, problem_.data.stored_row(row), Row(),
                 bucket(row)});
    if (!ready_to_start(state)) return;
    std::vector<HeldRow> held;
    if (state.error_sums.wanted()) {
      detach(state, problem_.data, problem_.space);
      held = state.held;
    }
    const Matrix& starts = schedule_.starts;
    start_from_held(state, problem_.data, problem_.space,
                    starts.size() > 0 ? Row(starts.row(target)) : Row());
    stepper_.add_held(state, held);
  }

  const Problem& problem_;
  const Schedule& schedule_;
  std::vector<State>& states_;
  bool first_pass_;
  double rows_before_;
  Stepper stepper_;
  Row features_;
  std::vector<Clock> clocks_;
  std::vector<double> weights_;
};

// Row i, with any gaps at the level of its other points.
Row whole_curve(const Problem& problem, Index i) {
  Curves one(1, problem.space.points());
  problem.data.gather(problem.space, {problem.data.stored_row(i)}, one);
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
  for (Index k = 0; start.size() == 0; ++k) {
    if (k == problem.data.size) return;
    order.fill(k, 1, rows);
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

  std::vector<Index> active(states.size());
  std::iota(active.begin(), active.end(), 0);
  std::vector<Index> passes;
  std::vector<Totals> once;
  Sweeper sweeper(problem, order, threads);
  for (Index pass = 0; !active.empty(); ++pass) {
    sweeper.sweep(active, [&] {
      return std::make_unique<RecursionVisitor>(problem, schedule, states,
                                                pass);
    });
    for (Index t = 0; pass == 0 && t < size_of(states); ++t) {
      passes.push_back(passes_for(states[t], schedule));
      once.push_back(states[t].totals);
    }
    const auto finished = [&](Index t) { return passes[t] == pass + 1; };
    active.erase(std::remove_if(active.begin(), active.end(), finished),
                 active.end());
  }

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
  stopping.tolerance /= kFiner;
  const SampleFit fit =
      fit_sample(held_sample(state, data, space), space, stopping);
  return {fit.coefficients, fit.coefficients, fit.spread,
          state.totals.weight * fit.observed, fit.converged};
}

}  // namespace condmedian
