// A few curves with about the same covariance as many.
#ifndef CONDMEDIAN_CORE_ESTIMATE_SKETCH_H_
#define CONDMEDIAN_CORE_ESTIMATE_SKETCH_H_

#include <algorithm>
#include <cstdint>

#include "core/base/product.h"
#include "core/base/spectrum.h"
#include "core/rows/totals.h"

namespace condmedian {

// Deals the curves out into `count` sums, with signs that follow no pattern of
// the data. If there are no more than that, they are returned as they are.
inline Curves sketch(const Simd& simd, const Curves& curves, Index count) {
  if (curves.count() <= count) return curves;
  Curves sums(count, curves.points());
  std::uint64_t state = 0;
  for (Index i = 0; i < curves.count(); ++i) {
    // Knuth's linear congruential generator, of which the top bit is the best.
    state = state * 6364136223846793005U + 1442695040888963407U;
    simd.add(sums[i % count], curves[i], state >> 63 ? 1 : -1, sums.stride());
  }
  return sums;
}

// A basis of their span. Twice, since once leaves the rounding of the squares.
inline Curves orthonormal(const Simd& simd, Curves curves) {
  for (int pass = 0; pass < 2; ++pass) {
    const Curves basis(
        orthonormal_basis(inner_products(simd, curves, curves).view()));
    curves = product(simd, plain(basis), curves);
  }
  return curves;
}

// At most `count` principal axes of some curves about zero, the longest first,
// by subspace iteration. An axis is as long as the root of the sum of the
// curves' squares along it.
inline Curves principal_axes(const Simd& simd, const Curves& curves,
                             Index count) {
  constexpr int kRounds = 2;
  const Index tried = count + kLine;  // the spare ones speed up the first
  Curves basis =
      curves.points() <= tried
          ? Curves(Matrix::Identity(curves.points(), curves.points()))
          : orthonormal(simd, sketch(simd, curves, tried));
  Curves along = inner_products(simd, curves, basis);
  for (int round = 0; round < kRounds && curves.points() > tried; ++round) {
    basis = orthonormal(simd, product(simd, transposed(along), curves));
    along = inner_products(simd, curves, basis);
  }
  if (basis.count() == 0) return basis;
  const Spectrum eigen =
      spectrum_of(product(simd, transposed(along), along).view());
  const Matrix axes = eigen.values.cwiseMax(0).cwiseSqrt().asDiagonal() *
                      eigen.vectors.transpose();
  const Curves longest(
      axes.colwise().reverse().topRows(std::min(count, axes.rows())));
  return product(simd, plain(longest), basis);
}

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ESTIMATE_SKETCH_H_
