// The influences on a linear combination of the curves at several targets, such
// as a difference or an average.
#ifndef CONDMEDIAN_CORE_INFERENCE_COMBINATION_H_
#define CONDMEDIAN_CORE_INFERENCE_COMBINATION_H_

#include <functional>
#include <vector>

#include "core/inference/influence.h"

namespace condmedian {

// Each combination takes some consecutive targets.
struct Combinations {
  Index count() const { return size_of(starts) - 1; }

  std::vector<Index> starts;  // of each, and then the end of the last
  Row weights;                // of each target
};

// Those on the k-th, from those `at` each target. What a row, cluster or block
// does to both sides of a difference cancels.
Influences combine_influences(const Combinations& wanted, Index k,
                              const std::function<Influences(Index)>& at);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_COMBINATION_H_
