// Distances and pulls of rows that stay where they lie, in a table's columns.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_COLUMNS_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_COLUMNS_H_

#include <algorithm>

#include "core/base/loops.h"

namespace condmedian::loops {

// Each value is loaded once for up to four centres, which share the registers
// with as many columns as there is room for.
template <Size kWidth>
struct ColumnLoops {
  using Pack = typename PackOf<kWidth>::Type;
  static constexpr Size kAhead = 8;  // columns between prefetch and use

  struct Task {
    Simd::Run run;
    const double* const* centres;
    double* const* by_row;
    double* const* pulls;  // null for the squares
  };

  template <Size kCentres, Size kColumns, bool kPull>
  [[gnu::always_inline]] static void take_columns(const Task& task,
                                                  Size first) {
    const Simd::Run& run = task.run;
    const double* values[kColumns];
    const double* ahead[kColumns];
    double* by_row[kCentres];
    double at[kCentres][kColumns];
    Pack pulls[kCentres][kColumns] = {};
#pragma GCC unroll 8
    for (Size s = 0; s < kCentres * kColumns; ++s) {
      const Size t = s / kColumns;
      const Size j = s % kColumns;
      const Size next = kPull ? std::max<Size>(first + j - kAhead, 0)
                              : std::min(first + j + kAhead, run.points - 1);
      values[j] = run.columns[first + j] + run.first;
      ahead[j] = run.columns[next] + run.first;
      by_row[t] = task.by_row[t];
      at[t][j] = task.centres[t][first + j];
    }
    for (Size row = 0; row < run.count; row += kWidth) {
      Pack y[kColumns];
#pragma GCC unroll 4
      for (Size j = 0; j < kColumns; ++j) {
        __builtin_prefetch(ahead[j] + row);
        y[j] = *reinterpret_cast<const Pack*>(values[j] + row);
      }
#pragma GCC unroll 4
      for (Size t = 0; t < kCentres; ++t) {
        Pack own = *reinterpret_cast<Pack*>(by_row[t] + row);
#pragma GCC unroll 4
        for (Size j = 0; j < kColumns; ++j) {
          const Pack offset = y[j] - at[t][j];
          if constexpr (kPull) {
            pulls[t][j] += own * offset;
          } else {
            own += offset * offset;
          }
        }
        if constexpr (!kPull) *reinterpret_cast<Pack*>(by_row[t] + row) = own;
      }
    }
#pragma GCC unroll 8
    for (Size s = 0; kPull && s < kCentres * kColumns; ++s) {
      task.pulls[s / kColumns][first + s % kColumns] +=
          sum_lanes<kWidth>(pulls[s / kColumns][s % kColumns]);
    }
  }

  // The pulls go from the end, where the squares left the rows in cache.
  template <Size kCentres, bool kPull>
  [[gnu::always_inline]] static void take(const Task& task) {
    constexpr Size kColumns =
        (kPull ? 4 : 8) / std::max<Size>(kCentres, kPull ? 1 : 2);
    const Size points = task.run.points;
    Size done = 0;
    for (; done + kColumns <= points; done += kColumns)
      take_columns<kCentres, kColumns, kPull>(
          task, kPull ? points - done - kColumns : done);
    for (; done < points; ++done)
      take_columns<kCentres, 1, kPull>(task, kPull ? points - done - 1 : done);
  }

  template <bool kPull>
  [[gnu::always_inline]] static void take_any(const Task& task, Size count) {
    if (count == 1) take<1, kPull>(task);
    if (count == 2) take<2, kPull>(task);
    if (count == 3) take<3, kPull>(task);
    if (count == 4) take<4, kPull>(task);
  }

  [[gnu::always_inline]] static void column_squares(
      const Simd::Run& run, const double* const* centres, Size count,
      double* const* out) {
    take_any<false>({run, centres, out, nullptr}, count);
  }

  [[gnu::always_inline]] static void column_pulls(const Simd::Run& run,
                                                  const double* const* centres,
                                                  Size count,
                                                  double* const* factors,
                                                  double* const* out) {
    take_any<true>({run, centres, factors, out}, count);
  }
};

}  // namespace condmedian::loops

#endif  // CONDMEDIAN_CORE_BASE_LOOPS_COLUMNS_H_
