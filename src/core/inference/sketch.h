// A few curves with about the same covariance as many, to start a subspace
// iteration.
#ifndef CONDMEDIAN_CORE_INFERENCE_SKETCH_H_
#define CONDMEDIAN_CORE_INFERENCE_SKETCH_H_

#include <cstdint>

#include "core/base/product.h"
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

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_SKETCH_H_
