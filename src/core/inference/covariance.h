// The sandwich covariance H^-1 S H^-1 of the curve at one target.
//
// H is the Hessian of influence.h, and S the variance of the sum of w u. Sums
// over rows carry the density of x, which the paper's printed variance leaves
// out.
#ifndef CONDMEDIAN_CORE_INFERENCE_COVARIANCE_H_
#define CONDMEDIAN_CORE_INFERENCE_COVARIANCE_H_

#include "core/base/threads.h"
#include "core/inference/influence.h"
#include "core/recursion/state.h"

namespace condmedian {

// In working units. `root` is a matrix R such that unit^2 R'R is the
// covariance.
struct Covariance {
  Obstacle obstacle = Obstacle::kNone;
  Row centre{};  // NaN at points that no row nearby observes
  Curves root{};
  double unit = 1;
  double df = 0;
};

Covariance covariance_of(Influences influences);

// Of a state's average, from its error sums.
Covariance running_covariance(const State& state, const Space& space,
                              Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_COVARIANCE_H_
