// Takes one step, or extrapolates many.
#include "core/spline/steps.h"

#include <algorithm>
#include <utility>

namespace condmedian {
namespace {

// Whether a Gram matrix with one set of weights can stand for that with
// another. A step descends as long as none is twice what the matrix has.
bool are_near(const Vector& a, const Vector& b) {
  return (a.cwiseMax(b).array() <= 1.5 * a.cwiseMin(b).array()).all();
}

}  // namespace

void settle(Spline& spline, double rounding, Absorbed::Probe* probe) {
  if (spline.absorbed.empty()) return;
  spline.absorbed.settle(SplineCurves(spline.basis, {spline.coefficients}),
                         spline.typical, rounding, probe);
}

SplineStep step_from(const SplineRows& rows, const Spline& spline,
                     double rounding, double share,
                     std::optional<SplineStep> last) {
  const Basis& basis = spline.basis;
  const Absorbed& absorbed = spline.absorbed;
  Equations at;
  if (absorbed.empty())
    at = rows.equations(basis, spline.coefficients, rounding);
  Vector weights = absorbed.empty() ? at.weights : absorbed.all_weights();
  const bool anew = !last || !are_near(weights, last->weights);
  Curves gram;
  if (!absorbed.empty())
    at = absorbed.equations(basis, spline.coefficients, anew ? &gram : nullptr);
  if (anew) {
    if (absorbed.empty()) gram = spline.gram.at(rows, basis, weights);
    if (share != 1) gram.view() *= share;
    last = SplineStep{{*rows.space().simd, std::move(gram), basis,
                       spline.penalties, rows.threads()},
                      std::move(weights)};
  }
  last->descent =
      at.pull.view() - basis.by_feature(spline.penalties).asDiagonal() *
                           spline.coefficients.view();
  last->step = last->penalized.inverse.times(Curves(last->descent)).view();
  last->equations = std::move(at);
  return std::move(*last);
}

double risk_of(const SplineRows& rows, const Spline& spline,
               const Equations& at, double rounding, double typical) {
  const Absorbed& absorbed = spline.absorbed;
  const Vector& lengths = absorbed.empty() ? at.distances : absorbed.residuals;
  double risk = spline.basis.by_feature(spline.penalties)
                    .dot(spline.coefficients.view().rowwise().squaredNorm()) /
                2;
  risk += absorbed.penalty;
  for (const Index i : rows.order()) {
    const double distance = std::min(lengths[i], kLongestDistance * typical);
    const double loss = distance < rounding
                            ? (distance * distance / rounding + rounding) / 2
                            : distance;
    risk += rows.data().weights[i] * at.shares[i] * loss;
  }
  return risk;
}

// Weiszfeld's step never raises the risk. It is extrapolated, and taken as it
// is when that fails. Absorbed terms and filled gaps move the loss itself, so
// steps are then judged by how much is left to gain.
double minimize(const SplineRows& rows, const Loss& loss, Stopping stopping,
                Spline& spline) {
  const double relative = loss.last_rounding();
  const double rounding = relative * spline.typical;
  const double enough = stopping.tolerance * spline.typical * rows.weight();
  Anderson anderson;
  std::optional<SplineStep> last;
  Matrix point;
  Matrix step;
  double least = kInfinity;
  double unrounded = kInfinity;
  spline.converged = false;
  for (Index round = 0; round < stopping.evaluations && !spline.converged;
       ++round, ++spline.rounds) {
    settle(spline, relative);
    last = step_from(rows, spline, rounding, 1, std::move(last));
    const SplineStep& found = *last;
    const double gain =
        found.descent.cwiseProduct(found.step).sum() + spline.absorbed.progress;
    const double risk =
        spline.absorbed.empty() && !rows.space().scatter
            ? risk_of(rows, spline, found.equations, rounding, spline.typical)
            : gain;
    if (risk > least && !anderson.empty()) {
      anderson.forget();
    } else {
      if (round > 0)
        anderson.remember(spline.coefficients.view() - point,
                          found.step - step);
      point = spline.coefficients.view();
      step = found.step;
      least = risk;
      unrounded = risk_of(rows, spline, found.equations, 0, spline.typical);
      spline.converged = gain <= enough;
    }
    spline.coefficients.view() =
        point + (anderson.empty() ? step : anderson.extrapolate(step));
  }
  spline.coefficients.view() = point + step;
  settle(spline, relative);
  return unrounded;
}

}  // namespace condmedian
