// Residuals and steps of curves with gaps.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_GAPS_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_GAPS_H_

#include <algorithm>
#include <cmath>

#include "core/base/loops.h"

namespace condmedian::loops {

template <Size kWidth>
struct GapLoops {
  using Pack = typename PackOf<kWidth>::Type;

  // NaN alone is not equal to itself.
  // NOLINTBEGIN(misc-redundant-expression)
  [[gnu::always_inline]] static Simd::Observed subtract_observed(
      double* out, const double* y, const double* z, double factor,
      const double* cells, Size size) {
    const Pack zero = {};
    Pack squares = {};
    Pack covered = {};
    for (Size j = 0; j < size; j += kWidth) {
      const Pack e = *reinterpret_cast<const Pack*>(y + j) -
                     factor * *reinterpret_cast<const Pack*>(z + j);
      const Pack cell = *reinterpret_cast<const Pack*>(cells + j);
      const Pack square = e * e;
      *reinterpret_cast<Pack*>(out + j) = e;
      squares += e == e ? square : zero;
      covered += e == e ? cell : zero;
    }
    return {sum_lanes<kWidth>(squares), sum_lanes<kWidth>(covered)};
  }

  [[gnu::always_inline]] static void clear_gaps(double* e, double* seen,
                                                Size size) {
    const Pack zero = {};
    for (Size j = 0; j < size; j += kWidth) {
      const Pack value = *reinterpret_cast<Pack*>(e + j);
      *reinterpret_cast<Pack*>(e + j) = value == value ? value : zero;
      *reinterpret_cast<Pack*>(seen + j) = value == value ? zero + 1 : zero;
    }
  }

  // Each step of the digest is one to one, so a changed value changes it.
  [[gnu::always_inline]] static void scan(const double* values, double* gaps,
                                          std::uint64_t* digests, Size count) {
    using Bits = typename PackOf<kWidth>::Bits;
    constexpr Size kAhead = 256;  // values between prefetch and use
    const Pack zero = {};
    Size i = 0;
    for (; i + kWidth <= count; i += kWidth) {
      __builtin_prefetch(values + std::min(i + kAhead, count));
      const Pack value = *reinterpret_cast<const Pack*>(values + i);
      // Zero times a value is NaN unless that is finite.
      *reinterpret_cast<Pack*>(gaps + i) +=
          value == value ? 0 * value : zero + 1;
      // Equal values must have equal bits: -0 becomes 0, and every gap one
      // value that no valid curve holds.
      const Pack canonical = value == value ? value + zero : zero + HUGE_VAL;
      Bits digest;
      __builtin_memcpy(&digest, &canonical, sizeof(digest));
      digest ^= *reinterpret_cast<Bits*>(digests + i);
      digest ^= digest >> 29;
      digest += digest << 17;
      *reinterpret_cast<Bits*>(digests + i) = digest ^ (digest >> 23);
    }
    if constexpr (kWidth > 1)
      GapLoops<1>::scan(values + i, gaps + i, digests + i, count - i);
  }

  [[gnu::always_inline]] static void advance_observed(
      double* z, double* mean, const double* e, double* observed,
      const Simd::GapStep& given, Size count) {
    const Simd::GapStep step = given;
    const Pack zero = {};
    const Size whole = count / kWidth * kWidth;
    // From the end, where the residual is still in cache.
    for (Size j = whole - kWidth; j >= 0; j -= kWidth) {
      Pack& iterate = *reinterpret_cast<Pack*>(z + j);
      Pack& average = *reinterpret_cast<Pack*>(mean + j);
      Pack& weight = *reinterpret_cast<Pack*>(observed + j);
      const Pack value = *reinterpret_cast<const Pack*>(e + j);
      const Pack offset = value == value ? value : zero;
      const Pack mask = value == value ? zero + 1 : zero;
      const Pack rarity = step.total * mask / (weight + step.weight);
      if (step.last) weight += step.weight * mask;
      const Pack fraction = rarity * step.fraction;
      const Pack share = rarity * step.share;
      const Pack before = iterate;
      average += (share < 1 ? share : zero + 1) * (before - average);
      iterate =
          before + step.gain *
                       (fraction < step.most ? fraction : zero + step.most) *
                       offset;
    }
    if constexpr (kWidth > 1)
      GapLoops<1>::advance_observed(z + whole, mean + whole, e + whole,
                                    observed + whole, step, count - whole);
  }
  // NOLINTEND(misc-redundant-expression)
};

}  // namespace condmedian::loops

#endif  // CONDMEDIAN_CORE_BASE_LOOPS_GAPS_H_
