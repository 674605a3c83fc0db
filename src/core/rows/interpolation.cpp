// Places nodes around points.
#include "core/rows/interpolation.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <unordered_map>
#include <utility>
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

// Numbers the nodes as points come to use them.
class Placer {
 public:
  Placer(const Matrix& points, Row spacing)
      : points_(points),
        spacing_(std::move(spacing)),
        origin_(points.colwise().minCoeff()),
        corners_(Index{1} << (spacing_.array() > 0).count()),
        cell_(points.cols()),
        along_(cell_),
        node_(cell_) {}

  // Returns false if that takes more nodes than there are points.
  bool place_all(Interpolation& weights, std::map<Place, int>& numbers) {
    constexpr double kOnNode = 1e-9;  // a smaller share is rounding
    weights.corners.setZero(points_.rows(), corners_);
    weights.shares.setZero(points_.rows(), corners_);
    numbers.clear();
    // The numbers of each cell's corners, or -1 until one is used.
    std::unordered_map<Place, std::vector<int>, PlaceHash> cells;
    for (Index i = 0; i < points_.rows(); ++i) {
      find_cell(i);
      std::vector<int>& known =
          cells.try_emplace(cell_, corners_, -1).first->second;
      for (Index corner = 0; corner < corners_; ++corner) {
        const double share = find_node(corner);
        if (share < kOnNode) continue;
        if (known[corner] < 0) {
          known[corner] =
              numbers.try_emplace(node_, static_cast<int>(numbers.size()))
                  .first->second;
        }
        weights.corners(i, corner) = known[corner];
        weights.shares(i, corner) = share;
      }
      if (size_of(numbers) > points_.rows()) return false;
    }
    return true;
  }

 private:
  void find_cell(Index i) {
    for (Index j = 0; j < points_.cols(); ++j) {
      const bool spaced = spacing_[j] > 0;
      const double place =
          spaced ? (points_(i, j) - origin_[j]) / spacing_[j] : points_(i, j);
      cell_[j] = spaced ? std::floor(place) : place;
      along_[j] = place - cell_[j];
    }
  }

  // `sides` has a bit for each spaced covariate. Returns the node's share.
  double find_node(Index sides) {
    double share = 1;
    for (Index j = 0; j < points_.cols(); ++j) {
      node_[j] = cell_[j];
      if (spacing_[j] == 0) continue;
      const auto side = static_cast<double>(sides & 1);
      sides >>= 1;
      node_[j] = origin_[j] + (cell_[j] + side) * spacing_[j];
      share *= 1 - std::abs(along_[j] - side);
    }
    return share;
  }

  const Matrix& points_;
  Row spacing_;
  Row origin_;
  Index corners_;
  Place cell_;
  Place along_;
  Place node_;
};

}  // namespace

Nodes place_nodes(const Matrix& points, const Row& spacing) {
  Nodes nodes;
  Interpolation& weights = nodes.interpolation;
  std::map<Place, int> numbers;
  if (!Placer(points, spacing).place_all(weights, numbers)) {
    Placer(points, Row::Zero(spacing.size())).place_all(weights, numbers);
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
