// What R wants of a covariance, in the user's units.
#ifndef CONDMEDIAN_CORE_INFERENCE_ERRORS_H_
#define CONDMEDIAN_CORE_INFERENCE_ERRORS_H_

#include <functional>
#include <vector>

#include "core/inference/covariance.h"

namespace condmedian {

struct ErrorRequest {
  // For a simultaneous band, its ascending levels and independent standard
  // normal draws, a row for each simulated curve.
  Row levels;
  Curves normals;
  bool matrix = false;  // whether the whole covariance is wanted
  // If there are any, the errors are those of a mean of the points with these
  // weights, as a curve of one point. Points without errors are left out.
  Row window{};
};

struct Errors {
  Obstacle obstacle = Obstacle::kNone;
  Row centre;
  Row standard_errors;
  double df = kMissing;
  // The quantiles of the largest standardized error along the curve.
  Row largest;
  Matrix matrix;
};

// For `count` targets, whose covariances come from `covariance_at`.
std::vector<Errors> errors_of(
    Index count, const std::function<Covariance(Index)>& covariance_at,
    const Space& space, const ErrorRequest& request, Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_ERRORS_H_
