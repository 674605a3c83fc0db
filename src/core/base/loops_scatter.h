// What a scatter does to each residual.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_SCATTER_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_SCATTER_H_

#include <algorithm>
#include <cstdint>

#include "core/base/loops.h"

namespace condmedian::loops {

template <Size kWidth>
struct ScatterLoops {
  using Pack = typename PackOf<kWidth>::Type;

  // A word of flags at a time, so that only the gaps cost a branch.
  [[gnu::always_inline]] static Size find_gaps(const double* e, Size* places,
                                               Size size) {
    using Bits = typename PackOf<kWidth>::Bits;
    constexpr Size kWord = 64;
    Bits lanes = {};
    for (Size k = 0; k < kWidth; ++k) lanes[k] = std::uint64_t{1} << k;
    Size found = 0;
    for (Size first = 0; first < size; first += kWord) {
      Bits flags = {};
      for (Size j = 0; j < std::min(kWord, size - first); j += kWidth) {
        const Pack value = *reinterpret_cast<const Pack*>(e + first + j);
        // NOLINTNEXTLINE(misc-redundant-expression)
        flags |= value == value ? Bits{} : lanes << j;
      }
      std::uint64_t word = 0;
      for (Size k = 0; k < kWidth; ++k) word |= flags[k];
      for (; word != 0; word &= word - 1)
        places[found++] = first + __builtin_ctzll(word);
    }
    return found;
  }

  [[gnu::always_inline]] static double project(const double* e,
                                               const double* factors,
                                               const double* curves, Size count,
                                               double* out, Size size) {
    const Pack zero = {};
    const Pack most = zero + Simd::kLargestRatio;
    Pack squares = {};
    for (Size first = 0; first < count; first += kBlock) {
      Pack sums[kBlock] = {};
      squares = zero;
      for (Size j = 0; j < size; j += kWidth) {
        Pack value = *reinterpret_cast<const Pack*>(e + j) *
                     *reinterpret_cast<const Pack*>(factors + j);
        // NOLINTNEXTLINE(misc-redundant-expression)
        value = value == value ? value : zero;
        value = value < most ? value : most;
        value = value > -most ? value : -most;
        squares += value * value;
#pragma GCC unroll 8
        for (Size k = 0; k < kBlock; ++k) {
          sums[k] += value * *reinterpret_cast<const Pack*>(
                                 curves + (first + k) * size + j);
        }
      }
#pragma GCC unroll 8
      for (Size k = 0; k < kBlock; ++k)
        out[first + k] = sum_lanes<kWidth>(sums[k]);
    }
    return sum_lanes<kWidth>(squares);
  }

  // Gauss and Jordan's elimination, which such a matrix needs no pivots for.
  [[gnu::always_inline]] static void invert(double* matrix, Size count,
                                            Size size) {
    for (Size k = 0; k < count; ++k) {
      double* pivot = matrix + k * size;
      const double inverse = 1 / pivot[k];
      for (Size i = 0; i < count; ++i) {
        if (i == k) continue;
        double* row = matrix + i * size;
        const double factor = row[k] * inverse;
        for (Size j = 0; j < size; j += kWidth) {
          *reinterpret_cast<Pack*>(row + j) -=
              factor * *reinterpret_cast<const Pack*>(pivot + j);
        }
        row[k] = -factor;
      }
      for (Size j = 0; j < size; j += kWidth)
        *reinterpret_cast<Pack*>(pivot + j) *= inverse;
      pivot[k] = inverse;
    }
  }
};

}  // namespace condmedian::loops

#endif  // CONDMEDIAN_CORE_BASE_LOOPS_SCATTER_H_
