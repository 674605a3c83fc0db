// How far each row, or group of rows, moves the curve at one target.
//
// A row's influence is H^-1 w u, for its unit residual u and its weight w in
// the fit there. H is the sum of w (I - u u') / r, over the distances r, as
// linearize.h smooths it.
#ifndef CONDMEDIAN_CORE_INFERENCE_INFLUENCE_H_
#define CONDMEDIAN_CORE_INFERENCE_INFLUENCE_H_

#include <vector>

#include "core/base/threads.h"
#include "core/inference/gaps.h"
#include "core/inference/scores.h"
#include "core/rows/neighbours.h"
#include "core/solver/sample.h"

namespace condmedian {

// In the order of `no_interval_reasons` in R/model-errors.R.
enum class Obstacle {
  kNone,
  kFewRows,
  kFewClusters,
  kFewBlocks,
  kNoScatter,
  kNeedsRows
};

// Whether groups of these weights are enough for an interval.
bool enough_groups(const Row& weights);

// The groups of some rows whose influences are summed, as `Influences` lists
// them.
struct Dependence {
  Dependence(const Data& data, const std::vector<Index>& rows,
             const Vector& weights);

  Obstacle obstacle = Obstacle::kNone;
  std::vector<Groups> groupings;
};

struct Influences {
  Obstacle obstacle = Obstacle::kNone;
  Row centre{};     // the curve; NaN at points that too few rows observe
  double unit = 1;  // of the sums, in working units
  // The influences, summed by row, by cluster or by block of time; or, with
  // both of those, by each and then by their intersections. Keys are the same
  // for every target, so the sums of two can be subtracted.
  std::vector<Scores> groupings{};
  Curves doubts{};  // see Gaps::doubts(); in working units
};

// On the window's static local polynomial. `resolution` is as in off_fit(). If
// the rows have gaps, the space must have a scatter.
Influences window_influences(const Neighbours& neighbours, const Space& space,
                             const Window& window, double resolution,
                             Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_INFLUENCE_H_
