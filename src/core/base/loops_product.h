// The product of two matrices.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_PRODUCT_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_PRODUCT_H_

#include <algorithm>

#include "core/base/loops.h"

namespace condmedian::loops {

template <Size kWidth>
struct ProductLoops {
  using Pack = typename PackOf<kWidth>::Type;

  // One cache line of `kRows` rows of a product stays in registers throughout.
  template <Size kRows>
  [[gnu::always_inline]] static void multiply_line(const Simd::Factor& a,
                                                   const double* b, double* out,
                                                   Size size) {
    constexpr Size kPacks = kBlock / kWidth;
    Pack sums[kRows * kPacks] = {};
    // The processor cannot follow so many rows, so it is told their next lines.
#pragma GCC unroll 8
    for (Size i = 0; i < kRows; ++i)
      __builtin_prefetch(out + i * size + kBlock);
    for (Size k = 0; k < a.columns; ++k) {
      const auto* line = reinterpret_cast<const Pack*>(b + k * size);
      __builtin_prefetch(line + kPacks);
      const double* column = a.values + k * a.column_step;
#pragma GCC unroll 8
      for (Size s = 0; s < kRows * kPacks; ++s) {
        sums[s] += column[s / kPacks * a.row_step] * line[s % kPacks];
      }
    }
#pragma GCC unroll 8
    for (Size s = 0; s < kRows * kPacks; ++s) {
      reinterpret_cast<Pack*>(out + s / kPacks * size)[s % kPacks] += sums[s];
    }
  }

  // Any `count` of rows up to kRows, all at once: one alone would wait on its
  // own sums.
  template <Size kRows>
  [[gnu::always_inline]] static void multiply_some(Size count,
                                                   const Simd::Factor& a,
                                                   const double* b, double* out,
                                                   Size size) {
    if constexpr (kRows > 0) {
      if (count == kRows) {
        multiply_line<kRows>(a, b, out, size);
      } else {
        multiply_some<kRows - 1>(count, a, b, out, size);
      }
    }
  }

  [[gnu::always_inline]] static void multiply(const Simd::Factor& a,
                                              const double* b, double* out,
                                              Size size, Size width) {
    // A square of this side, of `a`, stays in the first-level cache.
    constexpr Size kSide = 64;
    for (Size top = 0; top < a.rows; top += kSide) {
      const Size bottom = std::min(top + kSide, a.rows);
      for (Size left = 0; left < a.columns; left += kSide) {
        Simd::Factor part = a;
        part.columns = std::min(kSide, a.columns - left);
        for (Size j = 0; j < width; j += kBlock) {
          const double* lines = b + left * size + j;
          for (Size i = top; i < bottom; i += kWidth) {
            part.values = a.values + i * a.row_step + left * a.column_step;
            multiply_some<kWidth>(std::min(kWidth, bottom - i), part, lines,
                                  out + i * size + j, size);
          }
        }
      }
    }
  }
};

}  // namespace condmedian::loops

#endif  // CONDMEDIAN_CORE_BASE_LOOPS_PRODUCT_H_
