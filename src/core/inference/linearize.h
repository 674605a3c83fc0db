// The gradients and the Hessian of the risk at a fit.
//
// Along a line of curves the Hessian is a density, and few rows give a poor one
// in any direction. So each distance r in it becomes sqrt(r^2 + c), where c is
// about the variance of the estimate itself. This is the induced smoothing of
// Brown and Wang (2005), but the gradients stay exact.
#ifndef CONDMEDIAN_CORE_INFERENCE_LINEARIZE_H_
#define CONDMEDIAN_CORE_INFERENCE_LINEARIZE_H_

#include <vector>

#include "core/inference/hessian.h"
#include "core/rows/design.h"
#include "core/solver/sample.h"

namespace condmedian {

// The distances, with NaN for the rows that the fit passes through, or that it
// misses by much less than the `resolution` of the readings. Those have no
// direction, and say nothing of how fast the risk rises. `spread` is the median
// of the distances that are not zero.
Vector off_fit(const Vector& distances, double spread, double resolution);

// The rows as they bend the risk along the gradients' leading direction, where
// it is flattest. Distances are in units of the typical one. The `weights` of
// the methods are zero for rows on the fit, and add up to at most one.
class Curvature {
 public:
  Curvature(const Simd& simd, const Curves& gradients, Eigen::ArrayXd squares,
            const Eigen::ArrayXd& weights);

  // The gradients' mean squared cosine with that direction.
  double collinearity() const { return collinearity_; }
  // The c of a median with these weights. `groupings` have the rows that depend
  // on each other.
  double smoothing(const Eigen::ArrayXd& weights,
                   const std::vector<Groups>& groupings) const;
  // The Hessian along that direction, and its mean across it.
  struct Bends {
    double along;
    double across;
  };
  Bends at(const Eigen::ArrayXd& weights, double smoothing) const;

 private:
  Eigen::ArrayXd squares_;  // of the distances
  Eigen::ArrayXd lengths_;  // the squared ones of the gradients
  Eigen::ArrayXd along_;    // their parts along the direction
  Eigen::ArrayXd cosines_;  // their squares
  double collinearity_;
  double width_;
};

struct Linearized {
  InverseHessian inverse;  // in units of the typical distance
  Curvature curvature;
  double smoothing;
  Row bends;       // each row's share in the Hessian
  Curves factors;  // of the rows whose gaps were filled
};

// Overwrites each curve with the gradient of its distance from the `fit`.
// `distances` are from off_fit().
Linearized linearize(Sample& sample, const Space& space, const Matrix& fit,
                     const Vector& distances, double typical,
                     const std::vector<Groups>& groupings, Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_LINEARIZE_H_
