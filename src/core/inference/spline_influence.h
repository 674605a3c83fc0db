// How far each row, or group of rows, moves a spline's curve at a target.
//
// The curve there is a weighted sum of the rows. A row's influence is its
// weight in that sum, times its residual's direction, times the
// inverse Hessian of influence.h. Residuals that are partly held out need no
// correction for leverage.
#ifndef CONDMEDIAN_CORE_INFERENCE_SPLINE_INFLUENCE_H_
#define CONDMEDIAN_CORE_INFERENCE_SPLINE_INFLUENCE_H_

#include <functional>
#include <optional>
#include <utility>

#include "core/inference/combination.h"
#include "core/inference/influence.h"
#include "core/inference/linearize.h"
#include "core/rows/residuals.h"
#include "core/spline/spline.h"

namespace condmedian {

// The `wanted` ones from the `first` to before the `end`, of a basis's rows.
Contrasts contrasts_of(const Simd& simd, const Combinations& wanted,
                       Index first, Index end, const Basis& targets,
                       const Membership& membership, Threads& threads);

class SplineInfluences {
 public:
  // The `held_out` curves are those of the common terms. Where the rows have no
  // clusters, errors are conditional on any that the spline has.
  SplineInfluences(const SplineRows& rows, Spline spline,
                   const Residuals& held_out, double resolution);

  // Those of each of a few contrasts, whose features are f. Penalties P shrink
  // the coefficients b by about A^-1 P b, where A is the penalized Gram matrix.
  // A `corrected` curve has that added back, and so weighs the rows by
  // s = A^-1 (f + P A^-1 f). A centre is only what the correction adds.
  std::function<Influences(Index)> at(const Contrasts& contrasts,
                                      bool corrected) const;

 private:
  // Corrects A^-1 f for each contrast, and returns what that adds to its curve:
  // first what does not depend on the Hessian, and then what does.
  std::pair<Curves, Curves> correct(Curves& solved) const;
  // The rows' moves for a target that reaches them so, with what gaps have
  // lost. The `pull` gains that too, and `factors` are zeroed at points without
  // errors. It also gives the target's `doubts`.
  Curves unfilled(const Row& reach, Curves& pull, Row& factors,
                  Curves& doubts) const;
  double curvature_factor(const Row& reach) const;

  const SplineRows& rows_;
  Spline spline_;
  Obstacle obstacle_ = Obstacle::kNone;
  Row weights_;  // 0 for a row without a residual
  Row bends_;    // the rows' working weights W
  double typical_ = 0;
  double gain_ = 0;      // the mean working weight, times the typical distance
  double flatness_ = 1;  // the Hessian along the leading direction, over across
  Eigen::ArrayXd off_weights_;  // 0 for a row on the fit
  Curves moves_;   // each row's direction, times the inverse Hessian
  Curves shared_;  // with gaps, the part of those that its cluster shares
  std::optional<Dependence> dependence_;
  std::optional<Gaps> gaps_;
  std::optional<Linearized> linearized_;
  std::optional<Inverse> inverse_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_SPLINE_INFLUENCE_H_
