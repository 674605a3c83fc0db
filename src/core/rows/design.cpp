// Makes features orthonormal, and sorts rows into groups.
#include "core/rows/design.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace condmedian {

Design::Design(const WindowRows& window, const Totals& earlier) {
  const double largest = std::max(window.weights.maxCoeff(), earlier.weight);
  weights = window.weights / largest;
  const double total = weights.sum() + earlier.weight / largest;
  weights /= total;
  const Matrix weighted = weights.asDiagonal() * window.features;
  Matrix moments = window.features.transpose().lazyProduct(weighted);
  if (earlier.weight > 0)
    moments += earlier.weight / largest / total *
               earlier.moments.topLeftCorner(moments.rows(), moments.rows());
  const Matrix basis = orthonormal_basis(moments);
  features = window.features.lazyProduct(basis.transpose());
  intercept = basis.col(0);
}

void Design::leverage(const Index* begin, const Index* end, Matrix& out) const {
  out.setZero(features.cols(), features.cols());
  for (const Index* i = begin; i != end; ++i) {
    out += weights[*i] *
           features.row(*i).transpose().lazyProduct(features.row(*i));
  }
}

Groups::Groups(const std::vector<Index>& rows, const int* labels,
               const int* other_labels)
    : alone_(!labels && !other_labels), rows_(rows.size()) {
  std::iota(rows_.begin(), rows_.end(), 0);
  const auto key = [&](Index k) {
    const Index row = rows[k];
    return std::make_pair(labels ? Index{labels[row]} : row,
                          other_labels ? other_labels[row] : 0);
  };
  if (labels) {
    std::stable_sort(rows_.begin(), rows_.end(),
                     [&](Index a, Index b) { return key(a) < key(b); });
  }
  for (Index k = 0; k < size_of(rows_); ++k) {
    if (k > 0 && key(rows_[k]) == keys_.back()) continue;
    starts_.push_back(k);
    keys_.push_back(key(rows_[k]));
  }
  starts_.push_back(size_of(rows_));
}

Row Groups::totals(const Vector& values) const {
  Row sums = Row::Zero(count());
  for (Index g = 0; g < count(); ++g) {
    for (const Index* i = begin(g); i != end(g); ++i) sums[g] += values[*i];
  }
  return sums;
}

}  // namespace condmedian
