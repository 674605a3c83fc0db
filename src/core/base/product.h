// Products of matrices of curves, in our own vector loops. R's BLAS may be the
// reference one, cannot be interrupted, and may not be called from threads.
#ifndef CONDMEDIAN_CORE_BASE_PRODUCT_H_
#define CONDMEDIAN_CORE_BASE_PRODUCT_H_

#include "core/base/simd.h"
#include "core/base/types.h"

namespace condmedian {

inline Simd::Factor plain(const Curves& a) {
  return {a[0], a.count(), a.points(), a.stride(), 1};
}

inline Simd::Factor transposed(const Curves& a) {
  return {a[0], a.points(), a.count(), 1, a.stride()};
}

inline void add_product(const Simd& simd, const Simd::Factor& a,
                        const Curves& b, Curves& out) {
  simd.multiply(a, b[0], out[0], b.stride(), b.stride());
}

inline Curves product(const Simd& simd, const Simd::Factor& a,
                      const Curves& b) {
  Curves result(a.rows, b.points());
  add_product(simd, a, b, result);
  return result;
}

// The inner product of each curve of `a` with each of the few of `b`.
inline Curves inner_products(const Simd& simd, const Curves& a,
                             const Curves& b) {
  return product(simd, plain(a), Curves(b.view().transpose()));
}

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_PRODUCT_H_
