// Places nodes around points.
#include "core/rows/interpolation.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>
#include <vector>

namespace condmedian {
namespace {

// Numbers distinct places as they come. The standard maps would allocate for
// each, which took a tenth of a bandwidth search.
class Places {
 public:
  Places(Index most, Index width)
      : values_(most, width), slots_(2 * most + 1, -1) {}

  int count() const { return count_; }
  auto operator[](int number) const { return values_.row(number); }

  int number(const Row& place) {
    std::size_t slot = 0;
    for (Index j = 0; j < place.size(); ++j)
      slot = 31 * slot + std::hash<double>()(place[j]);
    for (slot %= slots_.size(); slots_[slot] >= 0;
         slot = (slot + 1) % slots_.size()) {
      if (values_.row(slots_[slot]) == place) return slots_[slot];
    }
    values_.row(count_) = place;
    return slots_[slot] = count_++;
  }

 private:
  Matrix values_;
  std::vector<int> slots_;
  int count_ = 0;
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
  bool place_all(Interpolation& weights, Places& numbers) {
    constexpr double kOnNode = 1e-9;  // a smaller share is rounding
    weights.corners.setZero(points_.rows(), corners_);
    weights.shares.setZero(points_.rows(), corners_);
    numbers = Places(points_.rows() + corners_, points_.cols());
    Places cells(points_.rows(), points_.cols());
    // The numbers of each cell's corners, or -1 until one is used.
    std::vector<int> of_cells;
    for (Index i = 0; i < points_.rows(); ++i) {
      find_cell(i);
      const Index cell = cells.number(cell_);
      of_cells.resize(cells.count() * corners_, -1);
      int* known = &of_cells[cell * corners_];
      for (Index corner = 0; corner < corners_; ++corner) {
        const double share = find_node(corner);
        if (share < kOnNode) continue;
        if (known[corner] < 0) known[corner] = numbers.number(node_);
        weights.corners(i, corner) = known[corner];
        weights.shares(i, corner) = share;
      }
      if (numbers.count() > points_.rows()) return false;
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
  Row cell_;
  Row along_;
  Row node_;
};

}  // namespace

Nodes place_nodes(const Matrix& points, const Row& spacing) {
  Nodes nodes;
  Interpolation& weights = nodes.interpolation;
  Places numbers(0, 0);
  if (!Placer(points, spacing).place_all(weights, numbers)) {
    Placer(points, Row::Zero(spacing.size())).place_all(weights, numbers);
  }

  // Sorted nodes put neighbours, which share rows, in the same group of a
  // sweep.
  std::vector<int> sorted(numbers.count());
  std::iota(sorted.begin(), sorted.end(), 0);
  std::sort(sorted.begin(), sorted.end(), [&](int a, int b) {
    return std::lexicographical_compare(
        numbers[a].data(), numbers[a].data() + points.cols(), numbers[b].data(),
        numbers[b].data() + points.cols());
  });
  std::vector<int> ranks(sorted.size());
  nodes.places.resize(numbers.count(), points.cols());
  for (int rank = 0; rank < numbers.count(); ++rank) {
    nodes.places.row(rank) = numbers[sorted[rank]];
    ranks[sorted[rank]] = rank;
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
