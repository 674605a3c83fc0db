// Runs the static solver for every target at once, wherever the data are.
#ifndef CONDMEDIAN_CORE_ESTIMATE_STATIC_H_
#define CONDMEDIAN_CORE_ESTIMATE_STATIC_H_

#include <functional>
#include <vector>

#include "core/base/threads.h"
#include "core/recursion/recursion.h"
#include "core/rows/sweep.h"
#include "core/solver/sums.h"
#include "core/solver/weiszfeld.h"

namespace condmedian {

// A request for one target's sums.
struct Query {
  Index target;
  const Objective* objective;
  const Curves* trial;
};

using Evaluate = std::function<std::vector<Sums>(const std::vector<Query>&)>;

// Answers the queries from one table, in one sweep.
std::vector<Sums> sum_rows(Sweeper& sweeper, const std::vector<Query>& queries);

// The weighted sum of distances to each window's trial, in working units.
Row risks(const Problem& problem, const std::vector<Curves>& trials,
          Threads& threads);

// Replaces each estimate by the minimizer of the risk. The estimates come from
// a pass of the recursion, which makes a start that is both close and robust.
// `tilts` has a row for each target, or none. Returns how many evaluations each
// target took.
std::vector<Index> refine(std::vector<Estimate>& estimates,
                          const std::vector<State>& states, bool gaps,
                          Stopping stopping, const Evaluate& evaluate,
                          const Matrix& tilts = Matrix());

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ESTIMATE_STATIC_H_
