// Kernel weights of many rows at once.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_KERNEL_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_KERNEL_H_

#include <cstring>
#include <limits>

#include "core/base/loops.h"

namespace condmedian::loops {

template <Size kWidth>
struct KernelLoops {
  using Pack = typename PackOf<kWidth>::Type;

  [[gnu::always_inline]] static void add_offsets(const Simd::Axis& given,
                                                 const double* x,
                                                 const double* shrink,
                                                 double* squares, Size count) {
    const Simd::Axis axis = given;
    const Pack zero = {};
    const Pack outside = zero + std::numeric_limits<double>::infinity();
    Size i = 0;
    for (; i + kWidth <= count; i += kWidth) {
      Pack apart = *reinterpret_cast<const Pack*>(x + i) - axis.at;
      apart = apart < 0 ? -apart : apart;
      if (axis.period > 0)
        apart = 2 * apart > axis.period ? axis.period - apart : apart;
      Pack bandwidth = zero + axis.bandwidth;
      if (shrink) bandwidth *= *reinterpret_cast<const Pack*>(shrink + i);
      const Pack scaled = apart > 0 ? apart / bandwidth : zero;
      *reinterpret_cast<Pack*>(squares + i) +=
          scaled > axis.reach ? outside : scaled * scaled;
    }
    if constexpr (kWidth > 1)
      KernelLoops<1>::add_offsets(axis, x + i, shrink ? shrink + i : nullptr,
                                  squares + i, count - i);
  }

  // The rest is padded to a vector, so that a row's weight does not depend on
  // its place.
  [[gnu::always_inline]] static void gaussian(double* squares, Size count) {
    const Size whole = count / kWidth * kWidth;
    for (Size i = 0; i < whole; i += kWidth) exponential(squares + i);
    double rest[kWidth] = {};
    for (Size i = whole; i < count; ++i) rest[i - whole] = squares[i];
    exponential(rest);
    for (Size i = whole; i < count; ++i) squares[i] = rest[i - whole];
  }

  // exp(t) is 2^k exp(r), with r within log(2) / 2 of zero, where Taylor's
  // series is exact to rounding. Adding 1.5 * 2^52 leaves the nearest whole
  // number in a double's last bits.
  [[gnu::always_inline]] static void exponential(double* squares) {
    constexpr double kRound = 0x1.8p52 + 1023;  // with the bias of an exponent
    constexpr double kLog2High = 0x1.62e42feep-1;
    constexpr double kLog2Low = 0x1.a39ef35793c76p-33;
    constexpr double kLeast = -700;  // near the end of a double's range
    constexpr int kTerms = 13;
    Pack& values = *reinterpret_cast<Pack*>(squares);
    const Pack zero = {};
    const Pack wanted = -0.5 * values;
    const Pack t = wanted > kLeast ? wanted : zero;
    const Pack rounded = t * (1 / (kLog2High + kLog2Low)) + kRound;
    const Pack k = rounded - kRound;
    const Pack r = t - k * kLog2High - k * kLog2Low;
    Pack series = zero + kInverseFactorials[kTerms];
#pragma GCC unroll 13
    for (int n = kTerms - 1; n >= 0; --n)
      series = series * r + kInverseFactorials[n];
    decltype(t < zero) bits;
    std::memcpy(&bits, &rounded, sizeof(bits));
    bits = (bits & 0x7ff) << 52;
    Pack power;
    std::memcpy(&power, &bits, sizeof(bits));
    values = wanted > kLeast ? series * power : zero;
  }

  static constexpr double kInverseFactorials[] = {1,
                                                  1,
                                                  1. / 2,
                                                  1. / 6,
                                                  1. / 24,
                                                  1. / 120,
                                                  1. / 720,
                                                  1. / 5040,
                                                  1. / 40320,
                                                  1. / 362880,
                                                  1. / 3628800,
                                                  1. / 39916800,
                                                  1. / 479001600,
                                                  1. / 6227020800};
};

}  // namespace condmedian::loops

#endif  // CONDMEDIAN_CORE_BASE_LOOPS_KERNEL_H_
