// Merges states through a static solve on stand-ins for their rows.
#include "core/recursion/merge.h"

#include <algorithm>
#include <cmath>

#include "core/recursion/stepper.h"
#include "core/recursion/warm_up.h"
#include "core/solver/sample.h"

namespace condmedian {
namespace {

// Feature vectors whose mean and covariance are those of the totals.
std::vector<Row> sigma_points(const Totals& totals) {
  const Matrix root = orthonormal_basis(totals.moments) * totals.moments;
  if (root.rows() == 1) return {root.row(0)};
  const double reach = std::sqrt(static_cast<double>(root.rows() - 1));
  std::vector<Row> points;
  for (Index k = 1; k < root.rows(); ++k) {
    points.emplace_back(root.row(0) + reach * root.row(k));
    points.emplace_back(root.row(0) - reach * root.row(k));
  }
  return points;
}

// The mean distance from a part's rows to a curve m is close to
// sqrt(spread^2 + |average - m|^2). That is the distance to the average lifted
// by +-spread along one extra axis, so such stand-ins let the static solver
// minimize the pooled risk. Parts that agree are in effect averaged, while a
// part full of outliers has only the pull of its weight.
void add_stand_ins(const State& part, std::vector<HeldRow>& rows) {
  const auto add = [&](double weight, const Row& features, const Row& curve,
                       double lift) {
    Row lifted(curve.size() + 1);
    lifted << curve, lift;
    rows.push_back({weight, features, -1, lifted});
  };
  for (const HeldRow& row : part.held) {
    add(row.weight, row.features, row.curve, 0);
  }
  if (!part.started() || part.totals.weight == 0) return;
  const std::vector<Row> points = sigma_points(part.totals);
  const double weight =
      part.totals.weight / static_cast<double>(2 * points.size());
  for (const Row& features : points) {
    Row curve = features.lazyProduct(part.average.view());
    if (part.observed.size() > 0) {
      curve = (part.observed.array() > 0).select(curve, kMissing);
    }
    add(weight, features, curve, part.spread);
    add(weight, features, curve, -part.spread);
  }
}

SampleFit pool(const std::vector<State>& parts, const Space& space) {
  State pooled;
  pooled.totals = parts[0].totals;
  for (const State& part : parts) add_stand_ins(part, pooled.held);
  Row cells(space.points() + 1);
  cells << space.cells, 1;
  const Space lifted(cells, space.unit, space.gaps, *space.simd);
  SampleFit fit =
      fit_sample(held_sample(pooled, Data(), lifted), lifted, Stopping());
  fit.coefficients.conservativeResize(Eigen::NoChange, space.points());
  if (fit.observed.size() > 0) fit.observed.conservativeResize(space.points());
  return fit;
}

}  // namespace

State merge_states(const std::vector<State>& parts, const Space& space) {
  State merged;
  merged.totals = Totals(parts[0].totals.moments.rows());
  double mass = 0;
  for (const State& part : parts) {
    merged.totals.merge(part.totals);
    mass += part.started() ? part.mass : part.totals.weight;
    merged.dropped += part.dropped;
    for (const HeldRow& row : part.held) hold(merged, row);
    if (part.error_sums.wanted()) merged.error_sums.merge(part.error_sums);
  }
  if (merged.totals.weight == 0) return parts[0];

  const bool started = std::any_of(parts.begin(), parts.end(),
                                   [](const State& s) { return s.started(); });
  if (started || ready_to_start(merged)) {
    start_from(merged, pool(parts, space));
    merged.mass = mass;
    for (const State& part : parts) {
      if (merged.error_sums.wanted())
        Stepper(space).add_held(merged, part.held);
    }
  }
  return merged;
}

}  // namespace condmedian
