// Runs the recursion over a table, for every target at once.
#ifndef CONDMEDIAN_CORE_RECURSION_RECURSION_H_
#define CONDMEDIAN_CORE_RECURSION_RECURSION_H_

#include <vector>

#include "core/base/threads.h"
#include "core/recursion/state.h"
#include "core/rows/sweep.h"
#include "core/solver/weiszfeld.h"

namespace condmedian {

// How steps and bandwidths depend on the row number k, counted from 1.
struct Schedule {
  // The power rule steps constant * k^-gamma * weight, with a constant for
  // each target, in working units. Without constants the rule is automatic.
  std::vector<double> constants;
  double gamma = 0;

  // Bandwidths are multiplied by (k / shrink_from)^-shrink_rate, if below 1.
  double shrink_rate = 0;
  double shrink_from = 1;

  double rows_before = 0;  // taken by earlier calls
  double burn_in = 0;      // rows left out of the average
  Index passes = 1;        // 0: as many as each target needs
  Matrix starts;           // a curve for each target, or empty
  bool error_sums = false;

  bool automatic() const { return constants.empty(); }
  // Whether the rows are all at hand, and may be read again to check the fit.
  bool checks() const { return automatic() && passes == 0 && shrink_rate == 0; }
};

std::vector<State> new_states(const Problem& problem);

void run_recursion(const Problem& problem, const Order& order,
                   const Schedule& schedule, std::vector<State>& states,
                   Threads& threads);

// What a state says of its target so far.
struct Estimate {
  // 1 at each point that was observed nearby, and 0 elsewhere.
  Row known(const Totals& totals, Index points) const {
    constexpr double kLeast = 0.01;  // of the weight of one typical row
    if (observed.size() == 0) return Row::Ones(points);
    return (observed.array() >= kLeast * totals.weight * totals.concentration)
        .cast<double>();
  }

  Matrix average;  // empty if no row has had any weight
  Matrix iterate;
  double spread = 0;
  Row observed;  // weight seen at each point; empty without gaps
  bool converged = false;
};

// A state that has not started is solved statically.
Estimate estimate(const State& state, const Data& data, const Space& space,
                  Stopping stopping);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_RECURSION_RECURSION_H_
