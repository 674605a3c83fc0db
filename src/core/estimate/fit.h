// A whole fit, by each method.
#ifndef CONDMEDIAN_CORE_ESTIMATE_FIT_H_
#define CONDMEDIAN_CORE_ESTIMATE_FIT_H_

#include <vector>

#include "core/estimate/static.h"
#include "core/recursion/recursion.h"

namespace condmedian {

// Each vector has an element for each target.
struct Fit {
  std::vector<State> states;
  std::vector<Estimate> estimates;
  std::vector<Index> evaluations;  // of the static solver; otherwise empty
  Index transposing_sweeps = 0;    // of the solver's, those not made in place
};

// Continues from `states`, or starts afresh if there are none.
Fit fit_recursive(const Problem& given, const Order& order,
                  const Schedule& schedule, std::vector<State> states,
                  Stopping stopping, Threads& threads);

// `starts` has a curve for each target, or is empty. So has `tilts`, or several
// such sets, and the fit then has all the targets once for each set.
Fit fit_static(const Problem& given, const Matrix& starts, const Matrix& tilts,
               Stopping stopping, Threads& threads);

// For rows that only `evaluate` can reach, and that left these states.
Fit fit_static_remote(std::vector<State> states, const Space& space,
                      const Evaluate& evaluate, Stopping stopping,
                      Threads& threads);

// `parts` holds, for each target, the states to merge.
Fit fit_merged(const std::vector<std::vector<State>>& parts, const Space& space,
               Stopping stopping, Threads& threads);

// A row for each target, in the user's units: its curve and then any slopes,
// side by side. NaN where nothing is known. `which` is the average or the
// iterate.
Matrix coefficients(const Fit& fit, const Space& space,
                    Matrix Estimate::*which);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ESTIMATE_FIT_H_
