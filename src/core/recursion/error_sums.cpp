// Adds rows to the sums behind standard errors.
#include "core/recursion/error_sums.h"

#include <algorithm>

namespace condmedian {

void MassPoint::add(Residual& residual, const double* row, double row_weight,
                    const Curves& estimate) {
  const double from_estimate = residual.length();
  const bool whole = residual.whole();
  const double one = 1;
  residual.compute(row, curve, &one);
  if (residual.length() == 0) {
    ++copies;
    weight += row_weight;
    return;
  }
  pull += residual.pull(row_weight) *
          Eigen::Map<const Row>(residual.values(), pull.size());
  const double from_mass_point =
      (curve.view().row(0) - estimate.view().row(0)).stableNorm();
  if (whole && (copies == 0 || from_estimate < from_mass_point)) {
    curve.view() = Eigen::Map<const Row>(row, pull.size());
    pull.setZero();
    copies = 1;
    weight = row_weight;
  }
}

ErrorSums::ErrorSums(Index points)
    : scores(points, points),
      bending(points, points),
      curvature(Row::Zero(points)),
      mass_point{Curves(1, points), Row::Zero(points), 0, 0} {}

void ErrorSums::add(const Space& space, const Residual& residual,
                    double row_weight, double gain, double spread) {
  // A very near row does not get to dominate the Hessian.
  constexpr double kNearest = 0.05;
  const double distance = residual.length();
  if (distance == 0) return;
  const double stretch = residual.stretch();
  const double bend =
      row_weight * stretch / std::max(distance, kNearest * spread);
  const double score = row_weight * gain;
  const double* values = residual.values();
  for (Index j = 0; j < space.points(); ++j) {
    if (!residual.observes(j)) continue;
    const double outer = stretch * (values[j] / distance) / distance;
    space.simd->add(scores[j], values, score * score * stretch * outer,
                    scores.stride());
    space.simd->add(bending[j], values, bend * outer, bending.stride());
    curvature[j] += bend;
  }
  weight += row_weight;
}

void ErrorSums::merge(const ErrorSums& other) {
  if (!wanted()) {
    *this = other;
    return;
  }
  scores.view() += other.scores.view();
  bending.view() += other.bending.view();
  curvature += other.curvature;
  weight += other.weight;
  if (other.mass_point.weight > mass_point.weight)
    mass_point = other.mass_point;
}

}  // namespace condmedian
