// Running sums from which standard errors are made without the data.
#ifndef CONDMEDIAN_CORE_RECURSION_ERROR_SUMS_H_
#define CONDMEDIAN_CORE_RECURSION_ERROR_SUMS_H_

#include "core/base/space.h"
#include "core/base/types.h"

namespace condmedian {

// The whole row nearest to the estimate, and the optimality condition at it
// since it was met. If it is optimal and recurs, the median is a mass point.
struct MassPoint {
  // `residual` is the row's from `estimate`, and is overwritten.
  void add(Residual& residual, const double* row, double row_weight,
           const Curves& estimate);

  Curves curve;
  Row pull;  // sum of w * u over the other rows
  double copies = 0;
  double weight = 0;  // of the copies
};

// The sums are over the unit residuals u and distances r from the average.
struct ErrorSums {
  ErrorSums() = default;
  explicit ErrorSums(Index points);

  bool wanted() const { return scores.count() > 0; }
  // `gain` is the row's influence on the intercept, per unit of weight.
  void add(const Space& space, const Residual& residual, double row_weight,
           double gain, double spread);
  void merge(const ErrorSums& other);

  Curves scores;      // sum of (w * gain)^2 * u * u'
  Curves bending;     // sum of w / r * u * u'
  Row curvature;      // sum of w / r at each observed point
  double weight = 0;  // of the rows in these sums
  MassPoint mass_point;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_RECURSION_ERROR_SUMS_H_
