// How far each row, or group of rows, moves the curve at one target.
//
// A row's influence is H^-1 w u, for its unit residual u and its weight w in
// the fit there. H is the sum of w (I - u u') / r, over the distances r.
#ifndef CONDMEDIAN_CORE_INFERENCE_INFLUENCE_H_
#define CONDMEDIAN_CORE_INFERENCE_INFLUENCE_H_

#include <vector>

#include "core/base/threads.h"
#include "core/inference/hessian.h"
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
  kMassPoint,
  kOnLine
};

// With fewer effective rows, intervals fall well short of their level.
constexpr double kFewestRows = 10 - 1e-9;

// A row this near to the fit, in typical distances, has no direction.
constexpr double kOnFit = 1e-5;

// Kish's effective number.
double effective(const Row& weights);
// Whether groups of these weights are enough for an interval.
bool enough_groups(const Row& weights);

// The groups of some rows whose influences are summed, as `Influences` lists
// them.
struct Dependence {
  Dependence(const Data& data, const std::vector<Index>& rows,
             const Vector& weights);
  // 1 at each point that enough groups observe, and 0 elsewhere.
  Row widely_observed(const Sample& sample, const Space& space) const;

  Obstacle obstacle = Obstacle::kNone;
  std::vector<Groups> groupings;
};

// Overwrites each curve with the gradient of its distance from the fit, and
// returns the inverse Hessian in units of the `typical` distance.
InverseHessian linearize(Sample& sample, const Space& space, const Matrix& fit,
                         double typical, const Row& known, Threads& threads);

struct Influences {
  Obstacle obstacle = Obstacle::kNone;
  Row centre{};     // the curve; NaN at points that too few rows observe
  double unit = 1;  // of the sums, in working units
  // The influences, summed by row, by cluster or by block of time; or, with
  // both of those, by each and then by their intersections. Keys are the same
  // for every target, so the sums of two can be subtracted.
  std::vector<Scores> groupings{};
};

// On the window's static local polynomial.
Influences window_influences(const Neighbours& neighbours, const Space& space,
                             const Window& window, Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_INFLUENCE_H_
