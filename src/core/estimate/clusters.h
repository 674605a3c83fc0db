// k-medians: the centres with the least mean distance from a curve to the
// nearest.
#ifndef CONDMEDIAN_CORE_ESTIMATE_CLUSTERS_H_
#define CONDMEDIAN_CORE_ESTIMATE_CLUSTERS_H_

#include <vector>

#include "core/solver/sample.h"

namespace condmedian {

struct Clusters {
  Matrix centres;             // fewer than asked for, if the curves are too few
  std::vector<int> outliers;  // 1 for each curve that was left out
  bool converged = false;
};

// Curves more than `far` typical distances from the overall median are left
// out, unless they form a sizeable cluster.
Clusters k_medians(Sample sample, const Space& space, Index count, Index starts,
                   double far, Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ESTIMATE_CLUSTERS_H_
