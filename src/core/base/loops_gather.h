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

  // A cache line's worth of columns. It is a copy, so that writing a curve
  // cannot change it, and it stays in registers.
  struct Block {
    const double* columns[kBlock];
    Pack scale[kBlock / kWidth];
  };

  // The processor cannot guess a walk across columns, so it is told.
  [[gnu::always_inline]] static void prefetch(const double* const* columns,
                                              Size row) {
#pragma GCC unroll 8
    for (Size j = 0; j < kBlock; ++j) __builtin_prefetch(columns[j] + row);
  }

  template <std::size_t... kLane>
  [[gnu::always_inline]] static void gather_pack(
      const Block& from, Size pack, Size row, double* out,
      std::index_sequence<kLane...> /*lanes*/) {
    reinterpret_cast<Pack*>(out)[pack] =
        Pack{from.columns[pack * kWidth + kLane][row]...} * from.scale[pack];
  }

  // Consecutive rows are loaded as vectors, and a square of them is transposed
  // in registers: interleaving its halves log2(width) times does that.
  template <std::size_t... kLane>
  [[gnu::always_inline]] static void transpose_square(
      const Block& from, Size pack, Size row, double* out, Size size,
      std::index_sequence<kLane...> /*lanes*/) {
    constexpr Size kHalf = kWidth / 2;
    Pack square[kWidth];
    (std::memcpy(&square[kLane], from.columns[pack * kWidth + kLane] + row,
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
    ((reinterpret_cast<Pack*>(out + kLane * size)[pack] =
          square[kLane] * from.scale[pack]),
     ...);
  }

  [[gnu::always_inline]] static bool is_run(const Size* rows) {
    Size apart = 0;
#pragma GCC unroll 8
    for (Size i = 1; i < kBlock; ++i) apart |= rows[i] - rows[0] - i;
    return apart == 0;
  }

  // Up to a cache line's worth of rows.
  [[gnu::always_inline]] static void gather_line(const Block& from,
                                                 const Size* rows, Size count,
                                                 bool run, double* out,
                                                 Size size) {
    constexpr auto kLanes = std::make_index_sequence<kWidth>();
#pragma GCC unroll 4
    for (Size pack = 0; pack < kBlock / kWidth; ++pack) {
      for (Size i = 0; run && i < kBlock; i += kWidth)
        transpose_square(from, pack, rows[i], out + i * size, size, kLanes);
      for (Size i = 0; !run && i < count; ++i)
        gather_pack(from, pack, rows[i], out + i * size, kLanes);
    }
  }

  [[gnu::always_inline]] static void gather(const Simd::Selection& given,
                                            double* out, Size size) {
    const Simd::Selection from = given;
    const Size* rows = from.rows;
    const Size whole = from.points / kBlock * kBlock;
    for (Size column = 0; column < whole; column += kBlock) {
      Block block;
      std::memcpy(block.columns, from.columns + column, sizeof(block.columns));
      std::memcpy(block.scale, from.scale + column, sizeof(block.scale));
      const double* const* ahead =
          from.columns + std::min(column + kAhead, from.points - kBlock);
      for (Size first = 0; first < from.count; first += kBlock) {
        const Size end = std::min(first + kBlock, from.count);
        prefetch(ahead, rows[first]);
        if (end == from.count || rows[end] != rows[end - 1] + 1)
          prefetch(ahead, rows[end - 1]);
        gather_line(block, rows + first, end - first,
                    end - first == kBlock && is_run(rows + first),
                    out + first * size + column, size);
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
