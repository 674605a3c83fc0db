// The sandwich covariance H^-1 S H^-1 of the curve at one target.
//
// H is the sum of w (I - u u') / r, over the unit residuals u and distances r,
// and S the variance of the sum of w u. Sums over rows carry the density of x,
// which the paper's printed variance leaves out.
#ifndef CONDMEDIAN_CORE_INFERENCE_COVARIANCE_H_
#define CONDMEDIAN_CORE_INFERENCE_COVARIANCE_H_

#include "core/base/threads.h"
#include "core/recursion/state.h"
#include "core/rows/neighbours.h"

namespace condmedian {

// In the order of `no_interval_reasons` in R/model-errors.R.
enum class Obstacle {
  kNone,
  kFewRows,
  kFewClusters,
  kFewStretches,
  kMassPoint,
  kOnLine
};

// In working units. `root` is a matrix R such that unit^2 R'R is the
// covariance.
struct Covariance {
  Obstacle obstacle = Obstacle::kNone;
  Row centre;  // NaN at points that no row nearby observes
  Curves root;
  double unit = 1;
  double df = 0;
};

// Of the window's static local polynomial. Rows may depend on each other if
// they share one of the data's clusters, or one of its stretches.
Covariance data_covariance(const Neighbours& neighbours, const Space& space,
                           const Window& window, Threads& threads);

// Of a state's average, from its error sums.
Covariance running_covariance(const State& state, const Space& space,
                              Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_COVARIANCE_H_
