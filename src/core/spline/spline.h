// A spline model of curves under the geometric median's loss.
//
// It minimizes the sum over rows of weight * distance, plus the sum over terms
// of penalty * |coefficients|^2 / 2. Without a scatter to fill its gaps, a row
// counts by the share of its points that it observes. Terms for clusters and
// time are in absorbed.h.
#ifndef CONDMEDIAN_CORE_SPLINE_SPLINE_H_
#define CONDMEDIAN_CORE_SPLINE_SPLINE_H_

#include <vector>

#include "core/solver/weiszfeld.h"
#include "core/spline/absorbed.h"

namespace condmedian {

struct Spline {
  Basis basis;
  std::vector<Index> terms;  // their numbers among those first offered
  Row penalties;             // of each term; 0 for the intercept
  Row df;
  Curves coefficients;
  double typical = 0;  // distance of a row from its curve
  Absorbed absorbed{};
  Row absorbed_df{};
  Index rounds = 0;
  bool converged = true;
};

struct Loss {
  // Penalties are chosen with distances under this many typical ones rounded
  // off, as in Huber's loss.
  double rounding;
  // Whether the coefficients then minimize the loss without that.
  bool exact;
};

// Fits any absorbed terms to what the spline's coefficients leave.
void settle(Spline& spline, double rounding, Absorbed::Probe* probe = nullptr);

// Weiszfeld's step from a spline's coefficients, at which any absorbed terms
// have been settled.
struct SplineStep {
  // The Gram matrix is that of points which this `share` of the rows observe.
  SplineStep(const SplineRows& rows, const Spline& spline, double rounding,
             double share = 1);

  // Each term's degrees of freedom.
  Row df(const Basis& basis) const {
    return basis.by_term(1 - ridges.cwiseProduct(inverse.diagonal()).array());
  }

  Equations equations;  // without their Gram matrix
  double total_bend;    // the sum of the rows' weights in it
  Row ridges;
  Matrix descent;  // minus the gradient
  Inverse inverse;
  Matrix step;
};

// Moves the coefficients until a step would lower the mean loss by less than
// the tolerance, in typical distances. Returns the exact risk.
double minimize(const SplineRows& rows, const Loss& loss, Stopping stopping,
                Spline& spline);

// For each row of `targets`, how many rows its curve is in effect the mean of.
Row effective_rows(const SplineRows& rows, const Spline& spline,
                   const Loss& loss, const Basis& targets,
                   const Membership& membership);

// For each term, the trace of its Gram matrix with the absorbed terms over that
// without them.
Row information_left(const SplineRows& rows, const Loss& loss, Spline spline);

Row term_df(const SplineRows& rows, const Loss& loss, Spline spline);

// `scale_weights` has each row's weight in the median distance. The intercept
// is NaN at points that no row observes.
Spline fit_spline(const SplineRows& rows, const Basis& basis, Absorbed absorbed,
                  const Loss& loss, const Vector& scale_weights,
                  Stopping stopping);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_SPLINE_H_
