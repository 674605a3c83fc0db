// Places nodes around points, and mixes their curves.
#include "core/rows/interpolation.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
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
    std::uint64_t hash = 0;
    for (Index j = 0; j < place.size(); ++j) {
      const double value = place[j] + 0.0;  // so that -0 is 0
      std::uint64_t bits = 0;
      std::memcpy(&bits, &value, sizeof(bits));
      hash = (hash ^ bits ^ (bits >> 32)) * 0x9e3779b97f4a7c15U;
    }
    std::size_t slot = (hash >> 32) * slots_.size() >> 32;
    for (; slots_[slot] >= 0; slot = (slot + 1) % slots_.size()) {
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

// Where a value lies along one covariate.
struct Between {
  double ends[2];
  double along;  // from the first to the second; 0 if it needs only the first
};

Between locate(const Knots& knots, double value) {
  const double* first = knots.values.data();
  const double* last = first + knots.values.size();
  const double* above = std::upper_bound(first, last, value);
  if (above == first || above == last || *above - above[-1] > knots.widest)
    return {{value, value}, 0};
  return {{above[-1], *above}, (value - above[-1]) / (*above - above[-1])};
}

// Returns the corner's share. Its number has a bit for each covariate that lies
// between two knots.
double write_corner(const std::vector<Between>& cell, Index corner, Row& node) {
  double share = 1;
  for (Index j = 0; j < node.size(); ++j) {
    const Index side = cell[j].along > 0 ? corner % 2 : 0;
    if (cell[j].along > 0) corner /= 2;
    node[j] = cell[j].ends[side];
    share *= side == 1 ? cell[j].along : 1 - cell[j].along;
  }
  return share;
}

}  // namespace

std::unique_ptr<Nodes> place_nodes(const Matrix& points,
                                   const std::vector<Knots>& mesh, Index most) {
  const Index corners = Index{1} << std::count_if(
                            mesh.begin(), mesh.end(), [](const Knots& knots) {
                              return knots.values.size() > 0;
                            });
  Nodes nodes;
  Interpolation& weights = nodes.interpolation;
  weights.corners.setZero(points.rows(), corners);
  weights.shares.setZero(points.rows(), corners);
  Places numbers(std::min(most, points.rows() * corners) + corners,
                 points.cols());
  std::vector<Between> cell(points.cols());
  Row node(points.cols());
  for (Index i = 0; i < points.rows(); ++i) {
    Index used = 1;
    for (Index j = 0; j < points.cols(); ++j) {
      cell[j] = locate(mesh[j], points(i, j));
      if (cell[j].along > 0) used *= 2;
    }
    for (Index corner = 0; corner < used; ++corner) {
      const double share = write_corner(cell, corner, node);
      weights.corners(i, corner) = numbers.number(node);
      weights.shares(i, corner) = std::max(share, kEpsilon * kEpsilon);
    }
    if (numbers.count() > most) return nullptr;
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
  return std::make_unique<Nodes>(std::move(nodes));
}

Interpolated::Interpolated(const Matrix& curves, Interpolation weights)
    : nodes_(curves), weights_(std::move(weights)) {}

// As the first node plus shares of the others' differences from it, so that
// equal nodes give exactly their own curve.
void Interpolated::write(const Simd& simd, Index i, double* out) const {
  const Index corners = weights_.corners.cols();
  const double* first = nodes_[weights_.corners(i, 0)];
  std::copy_n(first, nodes_.stride(), out);
  for (Index c = 1; c < corners && weights_.shares(i, c) > 0;
       c += Simd::kBatch) {
    const double* others[Simd::kBatch];
    double shares[Simd::kBatch];
    for (Index k = 0; k < Simd::kBatch; ++k) {
      shares[k] = c + k < corners ? weights_.shares(i, c + k) : 0;
      others[k] = shares[k] > 0 ? nodes_[weights_.corners(i, c + k)] : first;
    }
    simd.batch_add(others, first, shares, out, nodes_.stride());
  }
}

Curves Interpolated::of_rows(const Simd& simd,
                             const std::vector<Index>& rows) const {
  Curves curves = Curves::to_be_filled(size_of(rows), points());
  for (Index k = 0; k < curves.count(); ++k) write(simd, rows[k], curves[k]);
  return curves;
}

}  // namespace condmedian
