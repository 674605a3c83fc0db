// Residuals and steps of curves with gaps.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_GAPS_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_GAPS_H_

#include <limits>

#include "core/base/loops.h"

namespace condmedian::loops {

template <Size kWidth>
struct GapLoops {
  using Pack = typename PackOf<kWidth>::Type;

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
      const double* observed, const Simd::GapStep& given, Size count) {
    const Simd::GapStep step = given;
    const Pack zero = {};
    Size j = 0;
    for (; j + kWidth <= count; j += kWidth) {
      Pack& iterate = *reinterpret_cast<Pack*>(z + j);
      Pack& average = *reinterpret_cast<Pack*>(mean + j);
      const Pack rarity =
          step.total * *reinterpret_cast<const Pack*>(seen + j) /
          (*reinterpret_cast<const Pack*>(observed + j) + step.weight);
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
