// Products of matrices of curves, in our own vector loops. R's BLAS may be the
// reference one, cannot be interrupted, and may not be called from threads.
#ifndef CONDMEDIAN_CORE_BASE_PRODUCT_H_
#define CONDMEDIAN_CORE_BASE_PRODUCT_H_

#include <algorithm>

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

// Triangles are worked through in strips of this width.
constexpr Index kStrip = 2 * kLine;

// Adds the upper triangle of a square product, and a little below it.
inline void add_upper_product(const Simd& simd, const Simd::Factor& a,
                              const Curves& b, Curves& out) {
  for (Index top = 0; top < out.count(); top += kStrip) {
    simd.multiply(
        {a.values + top * a.row_step, std::min(kStrip, out.count() - top),
         a.columns, a.row_step, a.column_step},
        b[0] + top, out[top] + top, out.stride(), out.stride() - top);
  }
}

// The product with an upper triangular matrix.
inline Curves times_upper(const Simd& simd, const Curves& a,
                          const Curves& upper) {
  Curves result(a.count(), upper.points());
  for (Index top = 0; top < upper.count(); top += 2 * kStrip) {
    simd.multiply({a[0] + top, a.count(),
                   std::min(2 * kStrip, upper.count() - top), a.stride(), 1},
                  upper[top] + top, result[0] + top, result.stride(),
                  result.stride() - top);
  }
  return result;
}

// The inner product of each curve of `a` with each of the few of `b`.
inline Curves inner_products(const Simd& simd, const Curves& a,
                             const Curves& b) {
  return product(simd, plain(a), Curves(b.view().transpose()));
}

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_PRODUCT_H_
