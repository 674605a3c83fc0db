// Adds rows to the sums behind standard errors.
#include "core/recursion/error_sums.h"

#include <algorithm>
#include <cstdint>

namespace condmedian {

// FNV-1a. Its low bits depend only on the low bits of the bytes, so they are
// folded with the high ones.
int bucket_of(const std::string& cluster) {
  std::uint32_t hash = 2166136261U;
  for (const char byte : cluster)
    hash = (hash ^ static_cast<unsigned char>(byte)) * 16777619U;
  return static_cast<int>((hash ^ (hash >> 16)) % kBuckets);
}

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

ErrorSums::ErrorSums(Index points, bool by_cluster)
    : scores(by_cluster ? kBuckets : points, points),
      centres(by_cluster ? kBuckets : 0, points),
      influences(Row::Zero(centres.count())),
      bending(points, points),
      curvature(Row::Zero(points)),
      mass_point{Curves(1, points), Row::Zero(points), 0, 0} {}

void ErrorSums::add(const Space& space, const Term& row, const Curves& average,
                    double spread, Residual& residual) {
  residual.compute(row.curve, average, row.features);
  const double distance = residual.length();
  if (distance > 0) {
    const double bend = row.weight * residual.gap_factor() /
                        std::max(distance, kNearest * spread);
    const double influence = row.weight * row.gain;
    const double* values = residual.values();
    const double* seen = residual.seen();
    const Index size = bending.stride();
    for (Index j = 0; j < space.points(); ++j) {
      if (seen[j] == 0) continue;
      const double outer = residual.pull(values[j]) / distance;
      space.simd->add(bending[j], values, bend * outer, size);
      curvature[j] += bend;
      if (clustered()) continue;
      space.simd->add(scores[j], values,
                      influence * influence * residual.gap_factor() * outer,
                      size);
    }
    if (clustered()) {
      space.simd->add(scores[row.bucket], values, residual.pull(influence),
                      size);
      space.simd->add(centres[row.bucket], average[0], influence, size);
      influences[row.bucket] += influence;
    }
    weight += row.weight;
  }
  mass_point.add(residual, row.curve, row.weight, average);
}

void ErrorSums::merge(const ErrorSums& other) {
  if (!wanted()) {
    *this = other;
    return;
  }
  scores.view() += other.scores.view();
  centres.view() += other.centres.view();
  influences += other.influences;
  bending.view() += other.bending.view();
  curvature += other.curvature;
  weight += other.weight;
  if (other.mass_point.weight > mass_point.weight)
    mass_point = other.mass_point;
}

}  // namespace condmedian
