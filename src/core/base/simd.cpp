// The vector loops, and the choice among instruction sets.
#include "core/base/simd.h"

#include <algorithm>
#include <cstring>
#include <utility>

// MinGW does not align the stack for AVX, so Windows stays portable.
#if defined(__x86_64__) && !defined(_WIN32)
#define CONDMEDIAN_X86_DISPATCH
#endif

// Picks lanes from two vectors, numbered as if they were one.
#ifdef __clang__
#define CONDMEDIAN_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define CONDMEDIAN_SHUFFLE(a, b, ...) \
  __builtin_shuffle(a, b, decltype((a) < (b)){__VA_ARGS__})
#endif

namespace condmedian {
namespace {

using Size = Simd::Size;

// One source for every width: `Pack` is a vector of 2, 4 or 8 doubles. The
// loops take the instruction set of the function they are inlined into.
using Pack2 __attribute__((vector_size(16), may_alias)) = double;
using Pack4 __attribute__((vector_size(32), may_alias)) = double;
using Pack8 __attribute__((vector_size(64), may_alias)) = double;

template <Size kWidth>
struct PackOf;
template <>
struct PackOf<2> {
  using Type = Pack2;
};
template <>
struct PackOf<4> {
  using Type = Pack4;
};
template <>
struct PackOf<8> {
  using Type = Pack8;
};

template <Size kWidth>
struct Loops {
  using Pack = typename PackOf<kWidth>::Type;
  static constexpr Size kBlock = 8;   // rows or columns to a cache line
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

  [[gnu::always_inline]] static double subtract(double* out, const double* y,
                                                const double* z, double factor,
                                                Size size) {
    auto* outs = reinterpret_cast<Pack*>(out);
    const auto* ys = reinterpret_cast<const Pack*>(y);
    const auto* zs = reinterpret_cast<const Pack*>(z);
    const Size packs = size / kWidth;
    // Four sums, so that no addition waits for the one before it.
    Pack sums[4] = {};
    Size i = 0;
    for (; i + 4 <= packs; i += 4) {
#pragma GCC unroll 4
      for (Size k = 0; k < 4; ++k) {
        const Pack e = ys[i + k] - factor * zs[i + k];
        outs[i + k] = e;
        sums[k] += e * e;
      }
    }
    Pack sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (; i < packs; ++i) {
      const Pack e = ys[i] - factor * zs[i];
      outs[i] = e;
      sum += e * e;
    }
    double total = 0;
#pragma GCC unroll 4
    for (Size k = 0; k < kWidth; k += 2) total += sum[k] + sum[k + 1];
    return total;
  }

  [[gnu::always_inline]] static void add(double* z, const double* e,
                                         double factor, Size size) {
    auto* zs = reinterpret_cast<Pack*>(z);
    const auto* es = reinterpret_cast<const Pack*>(e);
    const Size packs = size / kWidth;
#pragma GCC unroll 2
    for (Size i = 0; i < packs; ++i) zs[i] += factor * es[i];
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

  // One cache line of `kRows` rows of a product stays in registers throughout.
  template <Size kRows>
  [[gnu::always_inline]] static void multiply_line(const Simd::Factor& a,
                                                   const double* b, double* out,
                                                   Size size) {
    constexpr Size kPacks = kBlock / kWidth;
    Pack sums[kRows * kPacks] = {};
    for (Size k = 0; k < a.columns; ++k) {
      const auto* line = reinterpret_cast<const Pack*>(b + k * size);
      const double* column = a.values + k * a.column_step;
#pragma GCC unroll 8
      for (Size s = 0; s < kRows * kPacks; ++s) {
        sums[s] += column[s / kPacks * a.row_step] * line[s % kPacks];
      }
    }
#pragma GCC unroll 8
    for (Size s = 0; s < kRows * kPacks; ++s) {
      reinterpret_cast<Pack*>(out + s / kPacks * size)[s % kPacks] += sums[s];
    }
  }

  [[gnu::always_inline]] static void multiply(const Simd::Factor& a,
                                              const double* b, double* out,
                                              Size size) {
    // A square of this side, of `a`, stays in the first-level cache.
    constexpr Size kSide = 64;
    for (Size top = 0; top < a.rows; top += kSide) {
      const Size bottom = std::min(top + kSide, a.rows);
      for (Size left = 0; left < a.columns; left += kSide) {
        Simd::Factor part = a;
        part.columns = std::min(kSide, a.columns - left);
        for (Size j = 0; j < size; j += kBlock) {
          const double* lines = b + left * size + j;
          for (Size i = top; i < bottom;) {
            part.values = a.values + i * a.row_step + left * a.column_step;
            if (i + kWidth <= bottom) {
              multiply_line<kWidth>(part, lines, out + i * size + j, size);
              i += kWidth;
            } else {
              multiply_line<1>(part, lines, out + i * size + j, size);
              ++i;
            }
          }
        }
      }
    }
  }
};

// Each path compiles whichever loop it is given for its own instruction set.
struct Portable {
  static constexpr Size kWidth = 2;
  template <auto kLoop, class... Arguments>
  static auto run(Arguments... arguments) {
    return kLoop(arguments...);
  }
};

#ifdef CONDMEDIAN_X86_DISPATCH
struct Avx2 {
  static constexpr Size kWidth = 4;
  template <auto kLoop, class... Arguments>
  [[gnu::target("avx2,fma")]] static auto run(Arguments... arguments) {
    return kLoop(arguments...);
  }
};

struct Avx512 {
  static constexpr Size kWidth = 8;
  template <auto kLoop, class... Arguments>
  [[gnu::target("avx512f,fma")]] static auto run(Arguments... arguments) {
    return kLoop(arguments...);
  }
};
#endif

template <class Path>
Simd compile(const char* name) {
  using L = Loops<Path::kWidth>;
  using In = const double*;
  return {
      name,
      Path::template run<L::gather, const Simd::Selection&, double*, Size>,
      Path::template run<L::subtract, double*, In, In, double, Size>,
      Path::template run<L::add, double*, In, double, Size>,
      Path::template run<L::advance, double*, double*, In, double, double,
                         Size>,
      Path::template run<L::multiply, const Simd::Factor&, In, double*, Size>};
}

std::vector<Simd> detect_paths() {
  std::vector<Simd> paths;
#ifdef CONDMEDIAN_X86_DISPATCH
  if (__builtin_cpu_supports("fma")) {
    if (__builtin_cpu_supports("avx512f")) {
      paths.push_back(compile<Avx512>("avx512"));
    }
    if (__builtin_cpu_supports("avx2")) paths.push_back(compile<Avx2>("avx2"));
  }
#endif
  paths.push_back(compile<Portable>("portable"));
  return paths;
}

}  // namespace

const std::vector<Simd>& simd_paths() {
  static const std::vector<Simd> paths = detect_paths();
  return paths;
}

}  // namespace condmedian
