// Places nodes around points.
#include "core/rows/interpolation.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <unordered_map>
#include <vector>

namespace condmedian {
namespace {

using Place = std::vector<double>;

struct PlaceHash {
  std::size_t operator()(const Place& place) const {
    std::size_t hash = 0;
    for (const double value : place)
      hash = 31 * hash + std::hash<double>()(value);
    return hash;
  }
};

}  // namespace

Nodes place_nodes(const Matrix& points, const Row& spacing) {
  constexpr double kOnNode = 1e-9;  // a smaller share is rounding
  const Index corners = Index{1} << (spacing.array() > 0).count();
  const Row origin = points.colwise().minCoeff();
  Nodes nodes;
  Interpolation& weights = nodes.interpolation;
  weights.corners.setZero(points.rows(), corners);
  weights.shares.setZero(points.rows(), corners);

  std::map<Place, int> numbers;
  // The numbers of each cell's corners, or -1 until one is used.
  std::unordered_map<Place, std::vector<int>, PlaceHash> cells;
  Place cell(points.cols());
  Place along(points.cols());
  Place node(points.cols());
  for (Index i = 0; i < points.rows(); ++i) {
    for (Index j = 0; j < points.cols(); ++j) {
      const double place = spacing[j] == 0
                               ? points(i, j)
                               : (points(i, j) - origin[j]) / spacing[j];
      cell[j] = spacing[j] == 0 ? place : std::floor(place);
      along[j] = place - cell[j];
    }
    std::vector<int>& known =
        cells.try_emplace(cell, corners, -1).first->second;
    for (Index corner = 0; corner < corners; ++corner) {
      double share = 1;
      Index sides = corner;  // a bit for each spaced covariate
      for (Index j = 0; j < points.cols(); ++j) {
        node[j] = cell[j];
        if (spacing[j] == 0) continue;
        const auto side = static_cast<double>(sides & 1);
        sides >>= 1;
        node[j] = origin[j] + (cell[j] + side) * spacing[j];
        share *= 1 - std::abs(along[j] - side);
      }
      if (share < kOnNode) continue;
      if (known[corner] < 0)
        known[corner] =
            numbers.try_emplace(node, static_cast<int>(numbers.size()))
                .first->second;
      if (size_of(numbers) > points.rows())
        return place_nodes(points, 0 * spacing);
      weights.corners(i, corner) = known[corner];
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

void interpolate(const Matrix& curves, const Interpolation& interpolation,
                 double missing, double* out, Threads& threads) {
  const Index count = interpolation.shares.rows();
  const Index corners = interpolation.shares.cols();
  constexpr Index kRows =
      2048;  // whose corners stay in cache from column to column
  const Eigen::MatrixXd columns = curves;
  request_large_pages(out, count * curves.cols() * sizeof(double));
  threads.for_each((count + kRows - 1) / kRows, [&](Index block) {
    const Index end = std::min(count, (block + 1) * kRows);
    for (Index j = 0; j < curves.cols(); ++j) {
      const double* values = columns.col(j).data();
      const double* share = interpolation.shares.row(block * kRows).data();
      const int* corner = interpolation.corners.row(block * kRows).data();
      for (Index i = block * kRows; i < end; ++i) {
        double sum = 0;
        for (Index c = 0; c < corners; ++c, ++share, ++corner) {
          if (*share != 0) sum += *share * values[*corner];
        }
        out[j * count + i] = std::isnan(sum) ? missing : sum;
      }
    }
  });
}

}  // namespace condmedian
