// Places nodes around points.
#include "core/rows/interpolation.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

namespace condmedian {

Nodes place_nodes(const Matrix& points, const Row& spacing) {
  constexpr double kOnNode = 1e-9;  // a smaller share is rounding
  const Index corners = Index{1} << (spacing.array() > 0).count();
  const Row origin = points.colwise().minCoeff();
  Nodes nodes;
  Interpolation& weights = nodes.interpolation;
  weights.corners.setZero(points.rows(), corners);
  weights.shares.setZero(points.rows(), corners);

  std::map<std::vector<double>, int> numbers;
  std::vector<double> node(points.cols());
  for (Index i = 0; i < points.rows(); ++i) {
    for (Index corner = 0; corner < corners; ++corner) {
      double share = 1;
      Index sides = corner;  // a bit for each spaced covariate
      for (Index j = 0; j < points.cols(); ++j) {
        node[j] = points(i, j);
        if (spacing[j] == 0) continue;
        const double place = (points(i, j) - origin[j]) / spacing[j];
        const double step = std::floor(place) + static_cast<double>(sides & 1);
        sides >>= 1;
        node[j] = origin[j] + step * spacing[j];
        share *= 1 - std::abs(place - step);
      }
      if (share < kOnNode) continue;
      const auto next = static_cast<int>(numbers.size());
      weights.corners(i, corner) =
          numbers.try_emplace(node, next).first->second;
      weights.shares(i, corner) = share;
    }
  }

  // Sorted nodes put neighbours, which share rows, in the same group of a
  // sweep.
  std::vector<int> ranks(numbers.size());
  nodes.places.resize(size_of(numbers), points.cols());
  int rank = 0;
  for (const auto& [place, number] : numbers) {
    nodes.places.row(rank) = Eigen::Map<const Row>(place.data(), points.cols());
    ranks[number] = rank++;
  }
  weights.corners = weights.corners.unaryExpr([&](int k) { return ranks[k]; });
  return nodes;
}

}  // namespace condmedian
