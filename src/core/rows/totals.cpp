// Merges totals, and makes their features orthonormal.
#include "core/rows/totals.h"

#include <cmath>

namespace condmedian {

void Totals::merge(const Totals& other) {
  if (other.weight == 0) return;
  weight += other.weight;
  const double share = other.weight / weight;
  const double rest = 1 - share;
  concentration =
      rest * rest * concentration + share * share * other.concentration;
  moments = rest * moments + share * other.moments;
}

Index orthonormalize(const Matrix& moments, Matrix& basis, double tolerance) {
  const Index features = moments.rows();
  basis.setZero(features, features);
  Index rank = 0;
  for (Index k = 0; k < features; ++k) {
    double unexplained = moments(k, k);
    basis(rank, k) = 1;
    for (Index l = 0; l < rank; ++l) {
      const double overlap = basis.row(l).dot(moments.row(k));
      basis.row(rank) -= overlap * basis.row(l);
      unexplained -= overlap * overlap;
    }
    if (unexplained > tolerance * moments(k, k)) {
      basis.row(rank++) /= std::sqrt(unexplained);
    } else {
      basis.row(rank).setZero();
    }
  }
  return rank;
}

Matrix orthonormal_basis(const Matrix& moments, double tolerance) {
  Matrix basis;
  const Index rank = orthonormalize(moments, basis, tolerance);
  return basis.topRows(rank);
}

}  // namespace condmedian
