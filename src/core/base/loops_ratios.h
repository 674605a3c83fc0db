// Sums up the ratios of a curve's residuals to their scales.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_RATIOS_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_RATIOS_H_

#include <algorithm>

#include "core/base/loops.h"

namespace condmedian::loops {

template <Size kWidth>
struct RatioLoops {
  using Pack = typename PackOf<kWidth>::Type;

  [[gnu::always_inline]] static const Pack& at(const double* values, Size j) {
    return *reinterpret_cast<const Pack*>(values + j);
  }

  // Adds the points from `first` on.
  [[gnu::always_inline]] static void add_from(const Simd::Ratios& of,
                                              Size first, Simd::Moments& out) {
    const Pack zero = {};
    const Pack largest = zero + Simd::kLargestRatio;
    Pack count = {};
    Pack sums[4] = {};  // of the powers 0, 1, 2 and 4
    Pack least = {};
    Pack greatest = {};
    Size j = first;
    for (; j + kWidth <= of.count; j += kWidth) {
      const Pack scale = at(of.scales, j);
      const Pack before = at(of.scales, j - of.lag);
      Pack z = at(of.values, j);
      if (of.lag > 0) z -= at(of.values, j - of.lag);
      z /= before > scale ? before : scale;
      z = z > largest ? largest : z;
      const auto known = z <= largest;
      z = known ? (z < -largest ? -largest : z) : zero;
      const Pack one = known ? zero + 1 : zero;
      const Pack weight = of.weights ? one * at(of.weights, j) : one;
      const Pack square = z * z;
      count += one;
      sums[0] += weight;
      sums[1] += weight * z;
      sums[2] += weight * square;
      sums[3] += weight * square * square;
      least = z < least ? z : least;
      greatest = z > greatest ? z : greatest;
    }
#pragma GCC unroll 8
    for (Size k = 0; k < kWidth; ++k) {
      out.count += count[k];
      out.weight += sums[0][k];
      out.sum += sums[1][k];
      out.squares += sums[2][k];
      out.fourths += sums[3][k];
      out.below = std::max(out.below, -least[k]);
      out.above = std::max(out.above, greatest[k]);
    }
    if constexpr (kWidth > 1) RatioLoops<1>::add_from(of, j, out);
  }

  [[gnu::always_inline]] static Simd::Moments moments(
      const Simd::Ratios& given) {
    const Simd::Ratios of = given;
    Simd::Moments out;
    add_from(of, of.lag, out);
    return out;
  }
};

}  // namespace condmedian::loops

#endif  // CONDMEDIAN_CORE_BASE_LOOPS_RATIOS_H_
