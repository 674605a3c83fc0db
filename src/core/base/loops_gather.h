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
  static constexpr auto kLanes = std::make_index_sequence<kWidth>();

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

  // Transposes a square by swapping the corners of its blocks of each size.
  // Processors have a quick shuffle for each of those swaps.
  template <Size kSide, std::size_t... kLane>
  [[gnu::always_inline]] static void swap_corners(
      Pack* square, std::index_sequence<kLane...> lanes) {
#pragma GCC unroll 8
    for (Size k = 0; k < kWidth; ++k) {
      if ((k & kSide) != 0) continue;
      const Pack a = square[k];
      const Pack b = square[k + kSide];
      square[k] = CONDMEDIAN_SHUFFLE(
          a, b, (kLane & kSide ? kWidth + kLane - kSide : kLane)...);
      square[k + kSide] = CONDMEDIAN_SHUFFLE(
          a, b, (kLane & kSide ? kWidth + kLane : kLane + kSide)...);
    }
    if constexpr (kSide > 1) swap_corners<kSide / 2>(square, lanes);
  }

  // Consecutive rows are loaded as vectors, and transposed in registers.
  template <std::size_t... kLane>
  [[gnu::always_inline]] static void transpose_square(
      const Block& from, Size pack, Size row, double* out, Size size,
      std::index_sequence<kLane...> lanes) {
    Pack square[] = {*reinterpret_cast<const Pack*>(
        from.columns[pack * kWidth + kLane] + row)...};
    swap_corners<kWidth / 2>(square, lanes);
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

  // A cache line's worth of consecutive rows.
  [[gnu::always_inline]] static void gather_run(const Block& from, Size row,
                                                double* out, Size size) {
#pragma GCC unroll 4
    for (Size i = 0; i < kBlock; i += kWidth) {
#pragma GCC unroll 4
      for (Size pack = 0; pack < kBlock / kWidth; ++pack)
        transpose_square(from, pack, row + i, out + i * size, size, kLanes);
    }
  }

  [[gnu::always_inline]] static void gather_row(const Block& from, Size row,
                                                double* out) {
#pragma GCC unroll 4
    for (Size pack = 0; pack < kBlock / kWidth; ++pack)
      gather_pack(from, pack, row, out, kLanes);
  }

  [[gnu::always_inline]] static void gather(const Simd::Selection& given,
                                            double* out, Size size) {
    const Simd::Selection from = given;
    const Size* rows = from.rows;
    bool runs[Simd::kMostSelected / kBlock] = {};
    for (Size line = 0; line < from.count / kBlock; ++line)
      runs[line] = is_run(rows + line * kBlock);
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
        if (runs[first / kBlock]) {
          gather_run(block, rows[first], out + first * size + column, size);
          continue;
        }
        for (Size i = first; i < end; ++i)
          gather_row(block, rows[i], out + i * size + column);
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
