// Residuals and steps of curves with gaps.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_GAPS_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_GAPS_H_

#include <limits>

#include "core/base/loops.h"

namespace condmedian::loops {

template <Size kWidth>
struct GapLoops {
  using Pack = typename PackOf<kWidth>::Type;

  // Zero times a value is NaN unless that is finite.
  [[gnu::always_inline]] static bool all_finite(const double* values,
                                                Size count) {
    constexpr Size kSums = 4;  // so that no addition waits for the one before
    Pack sums[kSums] = {};
    Size i = 0;
    for (; i + kSums * kWidth <= count; i += kSums * kWidth) {
#pragma GCC unroll 4
      for (Size k = 0; k < kSums; ++k)
        sums[k] += 0 * *reinterpret_cast<const Pack*>(values + i + k * kWidth);
    }
    double total = sum_lanes<kWidth>(sums[0] + sums[1] + sums[2] + sums[3]);
    for (; i < count; ++i) total += 0 * values[i];
    return total == 0;
  }

  // NaN alone is not equal to itself.
  // NOLINTBEGIN(misc-redundant-expression)
  [[gnu::always_inline]] static Simd::Observed clear_gaps(double* e,
                                                          double* seen,
                                                          const double* cells,
                                                          Size size) {
    const Pack zero = {};
    Pack squares = {};
    Pack covered = {};
    for (Size j = 0; j < size; j += kWidth) {
      const Pack value = *reinterpret_cast<Pack*>(e + j);
      const Pack kept = value == value ? value : zero;
      const Pack mask = value == value ? zero + 1 : zero;
      *reinterpret_cast<Pack*>(e + j) = kept;
      *reinterpret_cast<Pack*>(seen + j) = mask;
      squares += kept * kept;
      covered += mask * *reinterpret_cast<const Pack*>(cells + j);
    }
    return {sum_lanes<kWidth>(squares), sum_lanes<kWidth>(covered)};
  }

  [[gnu::always_inline]] static void count_gaps(const double* values,
                                                double* gaps, Size count) {
    const Pack zero = {};
    Size i = 0;
    for (; i + kWidth <= count; i += kWidth) {
      const Pack value = *reinterpret_cast<const Pack*>(values + i);
      const Pack size = value < 0 ? -value : value;
      const Pack odd = size <= std::numeric_limits<double>::max() ? zero : size;
      *reinterpret_cast<Pack*>(gaps + i) += odd == odd ? odd : zero + 1;
    }
    if constexpr (kWidth > 1)
      GapLoops<1>::count_gaps(values + i, gaps + i, count - i);
  }
  // NOLINTEND(misc-redundant-expression)

  [[gnu::always_inline]] static void advance_observed(
      double* z, double* mean, const double* e, const double* seen,
      double* observed, const Simd::GapStep& given, Size count) {
    const Simd::GapStep step = given;
    const Pack zero = {};
    Size j = 0;
    for (; j + kWidth <= count; j += kWidth) {
      Pack& iterate = *reinterpret_cast<Pack*>(z + j);
      Pack& average = *reinterpret_cast<Pack*>(mean + j);
      Pack& weight = *reinterpret_cast<Pack*>(observed + j);
      const Pack mask = *reinterpret_cast<const Pack*>(seen + j);
      const Pack rarity = step.total * mask / (weight + step.weight);
      if (step.last) weight += step.weight * mask;
      const Pack fraction = rarity * step.fraction;
      const Pack share = rarity * step.share;
      const Pack before = iterate;
      average += (share < 1 ? share : zero + 1) * (before - average);
      iterate =
          before + step.gain *
                       (fraction < step.most ? fraction : zero + step.most) *
                       *reinterpret_cast<const Pack*>(e + j);
    }
    if constexpr (kWidth > 1)
      GapLoops<1>::advance_observed(z + j, mean + j, e + j, seen + j,
                                    observed + j, step, count - j);
  }
};

}  // namespace condmedian::loops

#endif  // CONDMEDIAN_CORE_BASE_LOOPS_GAPS_H_
