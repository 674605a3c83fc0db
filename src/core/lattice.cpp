#include "lattice.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

namespace condmedian {

Lattice make_lattice(const Matrix& points, const Row& spacing) {
  const Index corners = Index{1} << (spacing.array() > 0).count();
  const Row origin = points.colwise().minCoeff();
  Lattice lattice;
  Interpolation& weights = lattice.interpolation;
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
      if (share < 1e-9) continue;
      const auto next = static_cast<int>(numbers.size());
      weights.corners(i, corner) =
          numbers.try_emplace(node, next).first->second;
      weights.shares(i, corner) = share;
    }
  }

  // Sorted nodes put neighbours, which share rows, in the same group of a
  // sweep.
  std::vector<int> ranks(numbers.size());
  lattice.nodes.resize(size_of(numbers), points.cols());
  int rank = 0;
  for (const auto& [place, number] : numbers) {
    lattice.nodes.row(rank) =
        Eigen::Map<const Row>(place.data(), points.cols());
    ranks[number] = rank++;
  }
  weights.corners = weights.corners.unaryExpr([&](int k) { return ranks[k]; });
  return lattice;
}

Vector distances_to(const Data& data, const Space& space, const Matrix& curves,
                    const Interpolation& interpolation, Crew& crew) {
  const Index block = kLine * std::clamp<Index>(4096 / space.points(), 1, 128);
  const Curves nodes(curves);
  const Eigen::Array<bool, Eigen::Dynamic, 1> missing =
      curves.array().isNaN().rowwise().all();
  Vector distances(data.size);
  crew.for_each((data.size + block - 1) / block, [&](Index job) {
    const Index first = job * block;
    std::vector<Index> rows(std::min(block, data.size - first));
    for (Index k = 0; k < size_of(rows); ++k) {
      rows[k] = data.stored_row(first + k);
    }
    Curves tile(size_of(rows), space.points());
    data.gather(space, rows, tile);
    Curves sum(1, space.points());
    Residual residual(space);
    for (Index i = first; i < first + tile.count(); ++i) {
      sum.view().setZero();
      double total = 0;
      for (Index c = 0; c < interpolation.corners.cols(); ++c) {
        const int node = interpolation.corners(i, c);
        const double share = interpolation.shares(i, c);
        if (share == 0 || missing[node]) continue;
        space.simd->add(sum[0], nodes[node], share, sum.stride());
        total += share;
      }
      distances[i] = kMissing;
      if (total == 0) continue;
      const double factor = 1 / total;
      residual.compute(tile[i - first], sum, &factor);
      distances[i] = residual.length();
    }
  });
  return distances;
}

}  // namespace condmedian
