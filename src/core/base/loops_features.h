// The features of a spline, along a tile of rows.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_FEATURES_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_FEATURES_H_

#include "core/base/loops.h"

namespace condmedian::loops {

template <Size kWidth>
struct FeatureLoops {
  using Pack = typename PackOf<kWidth>::Type;

  [[gnu::always_inline]] static void next_wave(const Simd::Waves& given,
                                               double factor, double mean,
                                               double* out, Size size) {
    const auto* twice = reinterpret_cast<const Pack*>(given.twice);
    const auto* ones = reinterpret_cast<const Pack*>(given.ones);
    auto* before = reinterpret_cast<Pack*>(given.before);
    auto* wave = reinterpret_cast<Pack*>(given.wave);
    for (Size i = 0; i < size / kWidth; ++i) {
      const Pack now = wave[i];
      wave[i] = twice[i] * now - before[i];
      before[i] = now;
      reinterpret_cast<Pack*>(out)[i] = factor * now - mean * ones[i];
    }
  }

  [[gnu::always_inline]] static void times(double* out, const double* a,
                                           const double* b, Size size) {
    for (Size i = 0; i < size / kWidth; ++i) {
      reinterpret_cast<Pack*>(out)[i] = reinterpret_cast<const Pack*>(a)[i] *
                                        reinterpret_cast<const Pack*>(b)[i];
    }
  }
};

}  // namespace condmedian::loops

#endif  // CONDMEDIAN_CORE_BASE_LOOPS_FEATURES_H_
