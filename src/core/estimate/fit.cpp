// Puts the recursion, the solver and the merge together.
#include "core/estimate/fit.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "core/recursion/merge.h"
#include "core/recursion/warm_up.h"

namespace condmedian {
namespace {

Fit fit_of(std::vector<State> states, const Data& data, const Space& space,
           Stopping stopping, Threads& threads) {
  constexpr Index kWorthThreads = 16;  // targets
  const Index count = size_of(states);
  Fit fit{std::move(states), std::vector<Estimate>(count), {}};
  const auto read = [&](Index t) {
    fit.estimates[t] = estimate(fit.states[t], data, space, stopping);
  };
  if (count < kWorthThreads) {
    for (Index t = 0; t < count; ++t) read(t);
  } else {
    threads.for_each(count, read);
  }
  return fit;
}

// The first rows of a sorted table come in a few clumps, so an even sample of
// the window must agree.
bool window_is_split(const Problem& problem, const Neighbours& neighbours,
                     Index target) {
  constexpr Index kRows = 48;
  WindowRows rows =
      thin(neighbours.within(problem.windows[target], true), kRows);
  rows.features.setOnes(rows.weights.size(), 1);
  return !rows.rows.empty() &&
         is_split(sample_of(rows, problem.data, problem.space), problem.space);
}

// The estimates that the static solver should look at; the others are empty.
std::vector<Estimate> doubtful(const Fit& fit, const Problem& problem,
                               Threads& threads) {
  std::vector<Estimate> estimates(fit.states.size());
  std::optional<Neighbours> neighbours;
  for (Index t = 0; t < size_of(estimates); ++t) {
    threads.check();
    const State& state = fit.states[t];
    if (state.majority > 0) continue;
    if (!state.tied && !is_adrift(state)) {
      if (!began_split(state, problem.data, problem.space)) continue;
      if (!neighbours)
        neighbours.emplace(*problem.space.simd, problem.data,
                           problem.windows[0]);
      if (!window_is_split(problem, *neighbours, t)) continue;
    }
    estimates[t] = fit.estimates[t];
  }
  return estimates;
}

// Between two distant clusters of about equal weight the risk is almost flat,
// and the recursion can end far from its minimum. Where many curves are equal
// it only hovers around that curve. In both cases the static solver looks, and
// its answer is taken if it is clearly better, or is that curve.
void mend(Fit& fit, const Problem& problem, Threads& threads) {
  constexpr Stopping kClose{1e-4, 100};
  constexpr double kClearly = 0.005;  // of the risk
  const Index count = size_of(fit.states);
  std::vector<Estimate> exact = doubtful(fit, problem, threads);
  if (std::all_of(exact.begin(), exact.end(), [](const Estimate& estimate) {
        return estimate.average.size() == 0;
      }))
    return;
  Row first = Row::Constant(count, kMissing);
  Row least = Row::Constant(count, kInfinity);
  std::vector<bool> on_row(count);
  Sweeper sweeper(problem, Order::given(problem.data.size), threads);
  refine(exact, fit.states, problem.space.gaps, kClose,
         [&](const std::vector<Query>& queries) {
           std::vector<Sums> sums = sum_rows(sweeper, queries);
           for (Index k = 0; k < size_of(sums); ++k) {
             const Index t = queries[k].target;
             if (std::isnan(first[t])) first[t] = sums[k].risk;
             least[t] = std::min(least[t], sums[k].risk);
             on_row[t] = sums[k].on_row();
           }
           return sums;
         });
  for (Index t = 0; t < count; ++t) {
    State& state = fit.states[t];
    if (!(least[t] < (1 - kClearly) * first[t]) && !(state.tied && on_row[t]))
      continue;
    fit.estimates[t].average = exact[t].average;
    if (state.started())
      state.iterate = state.average = Curves(exact[t].average);
  }
}

// The starts of many targets would read as many rows as the table has, and
// slowly.
bool has_many_starts(const Problem& problem) {
  return size_of(problem.windows) * kRoom >= problem.data.size;
}

template <class Item>
std::vector<Item> repeated(const std::vector<Item>& items, Index times) {
  std::vector<Item> result;
  for (Index k = 0; k < times; ++k)
    result.insert(result.end(), items.begin(), items.end());
  return result;
}

Fit fit_together(const Problem& problem, const Order& order,
                 const Schedule& schedule, std::vector<State> states,
                 Stopping stopping, Threads& threads) {
  if (states.empty()) states = new_states(problem);
  run_recursion(problem, order, schedule, states, threads);
  Fit fit =
      fit_of(std::move(states), problem.data, problem.space, stopping, threads);
  if (schedule.checks()) mend(fit, problem, threads);
  return fit;
}

// Small fits are mostly allocation and bookkeeping, so each thread makes whole
// ones, for a few neighbouring windows at a time.
Fit fit_apart(const Problem& problem, const Order& order,
              const Schedule& schedule, Stopping stopping, Threads& threads) {
  constexpr Index kAtOnce = 16;
  const Index count = size_of(problem.windows);
  // Windows amid the data take longest, so each thread needs several jobs.
  const Index jobs =
      std::max(count / kAtOnce, std::min(count, Index{4} * threads.count()));
  Fit fit{std::vector<State>(count), std::vector<Estimate>(count), {}};
  threads.for_each(jobs, [&](Index job) {
    const Index first = job * count / jobs;
    const auto windows = problem.windows.begin();
    Threads alone = threads.alone();
    Fit part =
        fit_together({problem.data,
                      problem.space,
                      {windows + first, windows + (job + 1) * count / jobs}},
                     order, schedule, {}, stopping, alone);
    std::move(part.states.begin(), part.states.end(),
              fit.states.begin() + first);
    std::move(part.estimates.begin(), part.estimates.end(),
              fit.estimates.begin() + first);
  });
  return fit;
}

// The recursion's states know only the rescaled distance.
Fit fit_rescaled(Problem given, const Order& order, const Schedule& schedule,
                 std::vector<State> states, Stopping stopping,
                 Threads& threads) {
  given.space.scatter = nullptr;
  const bool many =
      schedule.automatic() && states.empty() && has_many_starts(given);
  const Problem problem = with_rows_kept(given, order, many, threads);
  if (many && schedule.starts.size() == 0 &&
      size_of(problem.windows) >= threads.count() &&
      order.size() * problem.space.points() <= kCachedValues)
    return fit_apart(problem, order, schedule, stopping, threads);
  return fit_together(problem, order, schedule, std::move(states), stopping,
                      threads);
}

// Runs the static solver from a fit's estimates.
void solve_from(Fit& fit, const Problem& problem, Stopping stopping,
                const Matrix& tilts, Threads& threads) {
  Sweeper sweeper(problem, Order::given(problem.data.size), threads);
  fit.evaluations = refine(
      fit.estimates, fit.states, problem.space.gaps, stopping,
      [&](const std::vector<Query>& queries) {
        return sum_rows(sweeper, queries);
      },
      tilts);
  fit.transposing_sweeps = sweeper.sweeps();
}

}  // namespace

Fit fit_recursive(const Problem& problem, const Order& order,
                  const Schedule& schedule, std::vector<State> states,
                  Stopping stopping, Threads& threads) {
  Fit fit = fit_rescaled(problem, order, schedule, std::move(states), stopping,
                         threads);
  if (!problem.space.scatter) return fit;
  // The average is no nearer to the exact solution than this, either.
  constexpr double kFarthest = 0.002;
  constexpr double kReach = 5;  // bandwidths
  const double close = 0.3 / std::sqrt(static_cast<double>(order.size()));
  stopping.tolerance = std::max(stopping.tolerance, std::min(close, kFarthest));
  Problem near = problem;
  for (Window& window : near.windows)
    window.reach = std::min(window.reach, kReach);
  solve_from(fit, near, stopping, {}, threads);
  return fit;
}

Fit fit_static(const Problem& given, const Matrix& starts, const Matrix& tilts,
               Stopping stopping, Threads& threads) {
  const Order order = Order::mixed(given.data);
  Problem problem =
      with_rows_kept(given, order, has_many_starts(given), threads);
  Fit fit = fit_rescaled(problem, order, Schedule(), {}, stopping, threads);
  for (Index t = 0; t < starts.rows(); ++t) {
    Matrix& start = fit.estimates[t].average;
    if (start.size() > 0) start.row(0) = starts.row(t);
  }
  if (const Index times = tilts.rows() / size_of(fit.states); times > 1) {
    problem.windows = repeated(problem.windows, times);
    fit = {repeated(fit.states, times), repeated(fit.estimates, times), {}};
  }
  solve_from(fit, problem, stopping, tilts, threads);
  return fit;
}

Fit fit_static_remote(std::vector<State> states, const Space& space,
                      const Evaluate& evaluate, Stopping stopping,
                      Threads& threads) {
  Fit fit = fit_of(std::move(states), Data(), space, stopping, threads);
  fit.evaluations =
      refine(fit.estimates, fit.states, space.gaps, stopping, evaluate);
  return fit;
}

Fit fit_merged(const std::vector<std::vector<State>>& parts, const Space& space,
               Stopping stopping, Threads& threads) {
  std::vector<State> states;
  for (const std::vector<State>& target : parts) {
    threads.check();
    states.push_back(merge_states(target, space));
  }
  return fit_of(std::move(states), Data(), space, stopping, threads);
}

Matrix coefficients(const Fit& fit, const Space& space,
                    Matrix Estimate::*which) {
  const Index width = fit.states[0].totals.moments.rows() * space.points();
  Matrix result = Matrix::Constant(size_of(fit.states), width, kMissing);
  for (Index t = 0; t < result.rows(); ++t) {
    const Estimate& estimate = fit.estimates[t];
    if (estimate.average.size() == 0) continue;
    Matrix user = space.to_user(estimate.*which);
    if (!user.allFinite()) throw NonFiniteCurve();
    const Row known = estimate.known(fit.states[t].totals, space.points());
    for (Index j = 0; j < space.points(); ++j) {
      if (known[j] == 0) user.col(j).fill(kMissing);
    }
    result.row(t) = Eigen::Map<const Row>(user.data(), width);
  }
  return result;
}

}  // namespace condmedian
