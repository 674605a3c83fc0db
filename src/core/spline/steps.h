// Weiszfeld's iteration for a spline, which reads every row in each round.
#ifndef CONDMEDIAN_CORE_SPLINE_STEPS_H_
#define CONDMEDIAN_CORE_SPLINE_STEPS_H_

#include <optional>

#include "core/solver/weiszfeld.h"
#include "core/spline/model.h"

namespace condmedian {

// Fits any absorbed terms to what the spline's coefficients leave.
void settle(Spline& spline, double rounding, Absorbed::Probe* probe = nullptr);

// From no state, in which the first weights do not yet allow for those terms.
inline void settle_twice(Spline& spline, double rounding) {
  settle(spline, rounding);
  settle(spline, rounding);
}

// The step from a spline's coefficients, at which any absorbed terms have been
// settled.
struct SplineStep {
  Penalized penalized;
  Vector weights;  // that it was made with
  Equations equations{};
  Matrix descent{};  // minus the gradient
  Matrix step{};
};

// The Gram matrix is that of points which this `share` of the rows observe. The
// inverse of the `last` step, at the same penalties, may serve again.
SplineStep step_from(const SplineRows& rows, const Spline& spline,
                     double rounding, double share = 1,
                     std::optional<SplineStep> last = {});

// With the penalties, and with distances under `rounding` rounded off.
double risk_of(const SplineRows& rows, const Spline& spline,
               const Equations& at, double rounding, double typical);

// Moves the coefficients until a step would lower the mean loss by less than
// the tolerance, in typical distances. Returns the exact risk.
double minimize(const SplineRows& rows, const Loss& loss, Stopping stopping,
                Spline& spline);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_STEPS_H_
