// How far each row, or group of rows, moves a spline's curve at a target.
//
// The curve there is a weighted sum of the rows. A row's influence is its
// weight in that sum, times its held-out residual's direction, times the
// inverse Hessian of influence.h. Held-out residuals make this a jackknife, so
// it needs no correction for leverage.
#ifndef CONDMEDIAN_CORE_INFERENCE_SPLINE_INFLUENCE_H_
#define CONDMEDIAN_CORE_INFERENCE_SPLINE_INFLUENCE_H_

#include <functional>
#include <optional>

#include "core/inference/influence.h"
#include "core/rows/residuals.h"
#include "core/spline/spline.h"

namespace condmedian {

class SplineInfluences {
 public:
  // The `held_out` curves are those of the common terms. Where the rows have no
  // clusters, errors are conditional on any that the spline has.
  SplineInfluences(const SplineRows& rows, Spline spline,
                   const Residuals& held_out);

  // Those of each of a few contrasts, whose features are f. Penalties P shrink
  // the coefficients b by about A^-1 P b, where A is the penalized Gram matrix.
  // A `corrected` curve has that added back, and so is the curve at the
  // features f + P A^-1 f. A centre is only what the correction adds.
  std::function<Influences(Index)> at(const Contrasts& contrasts,
                                      bool corrected) const;

 private:
  // 0 where a point has next to no readings.
  Row gap_factors(const Row& reach) const;

  const SplineRows& rows_;
  Spline spline_;
  Obstacle obstacle_ = Obstacle::kNone;
  Row weights_;  // 0 for a row without a residual
  Row bends_;    // the rows' weights in Weiszfeld's step
  double typical_ = 0;
  Curves seen_;   // 1 at each reading; empty without gaps
  Curves moves_;  // each row's direction, times the inverse Hessian
  Row reported_;
  std::optional<Dependence> dependence_;
  std::optional<Inverse> inverse_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_SPLINE_INFLUENCE_H_
