// Turns the columns of a table into curves.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_GATHER_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_GATHER_H_

#include <algorithm>
#include <cstring>
#include <utility>

// Picks lanes from two vectors, numbered as if they were one.
#ifdef __clang__
#define CONDMEDIAN_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define CONDMEDIAN_SHUFFLE(a, b, ...) \
  __builtin_shuffle(a, b, decltype((a) < (b)){__VA_ARGS__})
#endif

#include "core/base/loops.h"

namespace condmedian::loops {

template <Size kWidth>
struct GatherLoops {
  using Pack = typename PackOf<kWidth>::Type;
  static constexpr Size kAhead = 16;  // columns between prefetch and use

  // The processor cannot guess a walk across columns, so it is told.
  [[gnu::always_inline]] static void prefetch(const Simd::Selection& from,
                                              Size column, Size first,
                                              Size last) {
    const bool run_ends =
        last + 1 == from.count || from.rows[last + 1] != from.rows[last] + 1;
    const Size end = std::min(column + kBlock, from.points);
    for (Size j = column; j < end; ++j) {
      __builtin_prefetch(from.columns[j] + from.rows[first]);
      if (run_ends) __builtin_prefetch(from.columns[j] + from.rows[last]);
    }
  }

  template <std::size_t... kLane>
  [[gnu::always_inline]] static void gather_pack(
      const Simd::Selection& from, Size column, Size first, Size last,
      double* out, Size size, std::index_sequence<kLane...> /*lanes*/) {
    const double* const source[] = {from.columns[column + kLane]...};
    const Pack scale = {from.scale[column + kLane]...};
    const Size* rows = from.rows;
    for (Size i = first; i <= last; ++i) {
      *reinterpret_cast<Pack*>(out + i * size + column) =
          Pack{source[kLane][rows[i]]...} * scale;
    }
  }

  // Consecutive rows are loaded as vectors, and a square of them is transposed
  // in registers: interleaving its halves log2(width) times does that.
  template <std::size_t... kLane>
  [[gnu::always_inline]] static void transpose_square(
      const Simd::Selection& from, Size column, Size row, double* out,
      Size size, std::index_sequence<kLane...> /*lanes*/) {
    constexpr Size kHalf = kWidth / 2;
    Pack square[kWidth];
    (std::memcpy(&square[kLane], from.columns[column + kLane] + row,
                 sizeof(Pack)),
     ...);
#pragma GCC unroll 3
    for (Size done = 1; done < kWidth; done *= 2) {
      const Pack before[] = {square[kLane]...};
#pragma GCC unroll 4
      for (Size k = 0; k < kHalf; ++k) {
        const Pack a = before[k];
        const Pack b = before[k + kHalf];
        square[2 * k] =
            CONDMEDIAN_SHUFFLE(a, b, (kLane % 2 * kWidth + kLane / 2)...);
        square[2 * k + 1] = CONDMEDIAN_SHUFFLE(
            a, b, (kLane % 2 * kWidth + kLane / 2 + kHalf)...);
      }
    }
    const Pack scale = {from.scale[column + kLane]...};
    ((*reinterpret_cast<Pack*>(out + kLane * size + column) =
          square[kLane] * scale),
     ...);
  }

  [[gnu::always_inline]] static bool is_run(const Size* rows) {
    Size apart = 0;
#pragma GCC unroll 8
    for (Size i = 1; i < kBlock; ++i) apart |= rows[i] - rows[0] - i;
    return apart == 0;
  }

  [[gnu::always_inline]] static void gather(const Simd::Selection& from,
                                            double* out, Size size) {
    const Size whole = from.points / kBlock * kBlock;
    constexpr auto kLanes = std::make_index_sequence<kWidth>();
    for (Size block = 0; block < whole; block += kBlock) {
      for (Size first = 0; first < from.count; first += kBlock) {
        const Size last = std::min(first + kBlock, from.count) - 1;
        prefetch(from, block + kAhead, first, last);
        const bool run =
            last - first + 1 == kBlock && is_run(from.rows + first);
        for (Size j = block; j < block + kBlock; j += kWidth) {
          if (!run) gather_pack(from, j, first, last, out, size, kLanes);
          for (Size i = first; run && i <= last; i += kWidth) {
            transpose_square(from, j, from.rows[i], out + i * size, size,
                             kLanes);
          }
        }
      }
    }
    for (Size j = whole; j < from.points; ++j) {
      for (Size i = 0; i < from.count; ++i) {
        out[i * size + j] = from.columns[j][from.rows[i]] * from.scale[j];
      }
    }
  }
};

}  // namespace condmedian::loops

#endif  // CONDMEDIAN_CORE_BASE_LOOPS_GATHER_H_
