// Running sums from which standard errors are made without the data.
#ifndef CONDMEDIAN_CORE_RECURSION_ERROR_SUMS_H_
#define CONDMEDIAN_CORE_RECURSION_ERROR_SUMS_H_

#include <string>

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

// Clusters are hashed into this many buckets, so that the sums neither grow nor
// depend on how the rows were split. More would add few degrees of freedom.
constexpr Index kBuckets = 64;

// Saved fits depend on this: it must never change.
int bucket_of(const std::string& cluster);

// A row nearer than this share of the typical distance counts in the Hessian
// as if it were that far, or it would dominate.
constexpr double kNearest = 0.05;

// The sums are over the unit residuals u and distances r from the average, with
// l = w * gain for a row's influence on the intercept.
struct ErrorSums {
  ErrorSums() = default;
  ErrorSums(Index points, bool by_cluster);

  struct Term {
    const double* curve;
    const double* features;
    double weight;
    double gain;
    int bucket;
  };

  bool wanted() const { return bending.count() > 0; }
  bool clustered() const { return centres.count() > 0; }
  // `residual` is scratch space.
  void add(const Space& space, const Term& row, const Curves& average,
           double spread, Residual& residual);
  void merge(const ErrorSums& other);

  Curves scores;  // sum of l^2 * u * u'; if clustered, of l * u by bucket
  // The average moves as rows arrive, and differs between shards. These two, by
  // bucket, let the scores be referred to the final estimate instead.
  Curves centres;     // sum of l * average
  Row influences;     // sum of l
  Curves bending;     // sum of w / r * u * u'
  Row curvature;      // sum of w / r at each observed point
  double weight = 0;  // of the rows in these sums
  MassPoint mass_point;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_RECURSION_ERROR_SUMS_H_
