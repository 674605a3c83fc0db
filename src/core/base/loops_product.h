// The product of two matrices.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_PRODUCT_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_PRODUCT_H_

#include <algorithm>

#include "core/base/loops.h"

namespace condmedian::loops {

template <Size kWidth>
struct ProductLoops {
  using Pack = typename PackOf<kWidth>::Type;

  // As many as the registers can hold for kWidth rows.
  static constexpr Size kMostLines = kWidth == kBlock ? 3 : 1;

  // Some cache lines of some rows of a product stay in registers throughout.
  template <Size kRows, Size kLines>
  [[gnu::always_inline]] static void multiply_lines(const Simd::Factor& a,
                                                    const double* b,
                                                    double* out, Size size) {
    constexpr Size kPacks = kLines * kBlock / kWidth;
    Pack sums[kRows * kPacks] = {};
    // The processor cannot follow so many rows, so it is told their lines.
#pragma GCC unroll 24
    for (Size s = 0; s < kRows * kLines; ++s)
      __builtin_prefetch(out + s / kLines * size + s % kLines * kBlock);
    for (Size k = 0; k < a.columns; ++k) {
      const auto* line = reinterpret_cast<const Pack*>(b + k * size);
#pragma GCC unroll 3
      for (Size l = 0; l < kLines; ++l)
        __builtin_prefetch(b + k * size + (kLines + l) * kBlock);
      const double* column = a.values + k * a.column_step;
#pragma GCC unroll 24
      for (Size s = 0; s < kRows * kPacks; ++s) {
        sums[s] += column[s / kPacks * a.row_step] * line[s % kPacks];
      }
    }
#pragma GCC unroll 24
    for (Size s = 0; s < kRows * kPacks; ++s) {
      reinterpret_cast<Pack*>(out + s / kPacks * size)[s % kPacks] += sums[s];
    }
  }

  // As many as fit of those that are left, all at once: one alone would wait on
  // its own sums.
  template <Size kRows, Size kLines>
  [[gnu::always_inline]] static void multiply_some(Size rows, Size width,
                                                   const Simd::Factor& a,
                                                   const double* b, double* out,
                                                   Size size) {
    if constexpr (kRows > 0 && kLines > 0) {
      if (rows < kRows) {
        multiply_some<kRows - 1, kLines>(rows, width, a, b, out, size);
      } else if (width <= (kLines - 1) * kBlock) {
        multiply_some<kRows, kLines - 1>(rows, width, a, b, out, size);
      } else {
        multiply_lines<kRows, kLines>(a, b, out, size);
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
        for (Size j = 0; j < width; j += kMostLines * kBlock) {
          const double* lines = b + left * size + j;
          for (Size i = top; i < bottom; i += kWidth) {
            part.values = a.values + i * a.row_step + left * a.column_step;
            multiply_some<kWidth, kMostLines>(bottom - i, width - j, part,
                                              lines, out + i * size + j, size);
          }
        }
      }
    }
  }
};

}  // namespace condmedian::loops

#endif  // CONDMEDIAN_CORE_BASE_LOOPS_PRODUCT_H_
