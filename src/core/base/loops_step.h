// Residuals and steps of whole curves.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_STEP_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_STEP_H_

#include "core/base/loops.h"

namespace condmedian::loops {

template <Size kWidth>
struct StepLoops {
  using Pack = typename PackOf<kWidth>::Type;

  static constexpr Size kBatch = Simd::kBatch;

  // Adds the squares of each pack to a sum of its own, so that no addition
  // waits for the one before it.
  template <Size kPacks>
  [[gnu::always_inline]] static void subtract_packs(Pack* out, const Pack* y,
                                                    const Pack* z,
                                                    const double* factors,
                                                    Size count, Size stride,
                                                    Pack* sums) {
    Pack e[kPacks];
#pragma GCC unroll 4
    for (Size i = 0; i < kPacks; ++i) e[i] = y[i] - factors[0] * z[i];
    for (Size k = 1; k < count; ++k) {
#pragma GCC unroll 4
      for (Size i = 0; i < kPacks; ++i) e[i] -= factors[k] * z[k * stride + i];
    }
#pragma GCC unroll 4
    for (Size i = 0; i < kPacks; ++i) {
      out[i] = e[i];
      sums[i] += e[i] * e[i];
    }
  }

  [[gnu::always_inline]] static double subtract(double* out, const double* y,
                                                const double* z,
                                                const double* factors,
                                                Size count, Size size) {
    auto* outs = reinterpret_cast<Pack*>(out);
    const auto* ys = reinterpret_cast<const Pack*>(y);
    const auto* zs = reinterpret_cast<const Pack*>(z);
    const Size packs = size / kWidth;
    Pack sums[4] = {};
    Size i = 0;
    for (; i + 4 <= packs; i += 4)
      subtract_packs<4>(outs + i, ys + i, zs + i, factors, count, packs, sums);
    Pack sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (; i < packs; ++i)
      subtract_packs<1>(outs + i, ys + i, zs + i, factors, count, packs, &sum);
    return sum_lanes<kWidth>(sum);
  }

  [[gnu::always_inline]] static void add(double* z, const double* e,
                                         double factor, Size size) {
    auto* zs = reinterpret_cast<Pack*>(z);
    const auto* es = reinterpret_cast<const Pack*>(e);
    const Size packs = size / kWidth;
#pragma GCC unroll 2
    for (Size i = 0; i < packs; ++i) zs[i] += factor * es[i];
  }

  [[gnu::always_inline]] static void scale(double* z, const double* e,
                                           double factor, Size size) {
    auto* zs = reinterpret_cast<Pack*>(z);
    const auto* es = reinterpret_cast<const Pack*>(e);
    const Size packs = size / kWidth;
#pragma GCC unroll 2
    for (Size i = 0; i < packs; ++i) zs[i] = factor * es[i];
  }

  [[gnu::always_inline]] static void advance(double* z, double* mean,
                                             const double* e, double factor,
                                             double share, Size size) {
    auto* zs = reinterpret_cast<Pack*>(z);
    auto* means = reinterpret_cast<Pack*>(mean);
    const auto* es = reinterpret_cast<const Pack*>(e);
    const Size packs = size / kWidth;
#pragma GCC unroll 2
    for (Size i = 0; i < packs; ++i) {
      const Pack before = zs[i];
      means[i] += share * (before - means[i]);
      zs[i] = before + factor * es[i];
    }
  }

  [[gnu::always_inline]] static void batch_products(const double* const* y,
                                                    const double* z,
                                                    double* out, Size size) {
    constexpr Size kProducts = kBatch * (kBatch + 1) / 2;
    Pack sums[kProducts] = {};
    for (Size j = 0; j < size; j += kWidth) {
      Pack e[kBatch];
#pragma GCC unroll 4
      for (Size k = 0; k < kBatch; ++k) {
        e[k] = *reinterpret_cast<const Pack*>(y[k] + j) -
               *reinterpret_cast<const Pack*>(z + j);
#pragma GCC unroll 4
        for (Size l = 0; l <= k; ++l) sums[k * (k + 1) / 2 + l] += e[k] * e[l];
      }
    }
#pragma GCC unroll 10
    for (Size k = 0; k < kProducts; ++k) out[k] = sum_lanes<kWidth>(sums[k]);
  }

  [[gnu::always_inline]] static void batch_squares(const double* const* y,
                                                   const double* z, double* out,
                                                   Size size) {
    Pack sums[kBatch] = {};
    for (Size j = 0; j < size; j += kWidth) {
#pragma GCC unroll 4
      for (Size k = 0; k < kBatch; ++k) {
        const Pack e = *reinterpret_cast<const Pack*>(y[k] + j) -
                       *reinterpret_cast<const Pack*>(z + j);
        sums[k] += e * e;
      }
    }
#pragma GCC unroll 4
    for (Size k = 0; k < kBatch; ++k) out[k] = sum_lanes<kWidth>(sums[k]);
  }

  [[gnu::always_inline]] static void batch_add(const double* const* y,
                                               const double* z,
                                               const double* factors,
                                               double* out, Size size) {
    const double* rows[kBatch];
    double in_sum[kBatch];
#pragma GCC unroll 4
    for (Size k = 0; k < kBatch; ++k) {
      rows[k] = y[k];
      in_sum[k] = factors[k];
    }
    for (Size j = size - kWidth; j >= 0; j -= kWidth) {
      const Pack centre = *reinterpret_cast<const Pack*>(z + j);
      Pack sum = {};
#pragma GCC unroll 4
      for (Size k = 0; k < kBatch; ++k)
        sum +=
            in_sum[k] * (*reinterpret_cast<const Pack*>(rows[k] + j) - centre);
      *reinterpret_cast<Pack*>(out + j) += sum;
    }
  }

  // From the end, where batch_products() left the curves in cache.
  [[gnu::always_inline]] static void batch_advance(const double* const* y,
                                                   double* z, double* mean,
                                                   const double* to_z,
                                                   const double* to_mean,
                                                   double share, Size size) {
    const double* rows[kBatch];
    double in_z[kBatch];
    double in_mean[kBatch];
#pragma GCC unroll 4
    for (Size k = 0; k < kBatch; ++k) {
      rows[k] = y[k];
      in_z[k] = to_z[k];
      in_mean[k] = to_mean[k];
    }
    for (Size j = size - kWidth; j >= 0; j -= kWidth) {
      Pack& iterate = *reinterpret_cast<Pack*>(z + j);
      Pack& average = *reinterpret_cast<Pack*>(mean + j);
      const Pack before = iterate;
      Pack moved = {};
      Pack drawn = share * (before - average);
#pragma GCC unroll 4
      for (Size k = 0; k < kBatch; ++k) {
        const Pack e = *reinterpret_cast<const Pack*>(rows[k] + j) - before;
        moved += in_z[k] * e;
        drawn += in_mean[k] * e;
      }
      iterate = before + moved;
      average += drawn;
    }
  }
};

}  // namespace condmedian::loops

#endif  // CONDMEDIAN_CORE_BASE_LOOPS_STEP_H_
