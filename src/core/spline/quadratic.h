// The loss of some rows near some coefficients, to second order. It stands for
// those rows once they are gone, and it adds up over chunks, shards and folds.
//
// Weiszfeld's Gram matrix G is the Hessian across a residual, but along one the
// loss is flat. So the Hessian is taken to be G for the features, times I - F'F
// for the points, where the few curves F are the principal axes of the
// residuals' directions.
#ifndef CONDMEDIAN_CORE_SPLINE_QUADRATIC_H_
#define CONDMEDIAN_CORE_SPLINE_QUADRATIC_H_

#include <vector>

#include "core/spline/model.h"

namespace condmedian {

struct Quadratic {
  // The curves times I - F'F.
  Curves bent(const Simd& simd, Curves curves) const;
  // Makes these coefficients the origin.
  void move_to(const Simd& simd, Curves coefficients);
  // If both have rows, they must have the same origin.
  void add(const Quadratic& other);
  // With the other features' coefficients held at zero.
  Quadratic only(const Simd& simd, const std::vector<Index>& features) const;

  // Sets the coefficients of a spline with these features to their optimum
  // under its penalties, and its degrees of freedom.
  void solve(const Simd& simd, Threads& threads, Spline& spline) const;

  Curves origin;
  Curves flats;  // F
  Curves gram;   // both triangles
  Curves pull;   // minus the gradient at the origin
  double weight = 0;
  // With the loss rounded as for choosing penalties: the rows' weights in G,
  // and the variance of their pulls.
  double bend = 0;
  double noise = 0;
};

// That of some rows, at a spline's coefficients `among` the offered features.
// Any absorbed terms must have been settled there. Without `flats`, it measures
// those, and the spline's typical distance if there are `scale_weights`.
Quadratic expand(const SplineRows& rows, const Basis& offered, const Loss& loss,
                 const Curves* flats, const Vector* scale_weights,
                 RunningGram& gram, Spline& spline);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_QUADRATIC_H_
