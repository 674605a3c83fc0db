// What the vector loops share. Only simd.cpp includes them.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_H_

#include "core/base/simd.h"

namespace condmedian::loops {

using Size = Simd::Size;

// One source for every width: `Pack` is a vector of 1, 2, 4 or 8 doubles. The
// loops take the instruction set of the function they are inlined into.
template <Size kWidth>
struct PackOf {
  // GCC ignores a size that depends on a template in an alias.
  // NOLINTBEGIN(modernize-use-using)
  typedef double Type
      __attribute__((vector_size(8 * kWidth), aligned(8), may_alias));
  typedef std::uint64_t Bits
      __attribute__((vector_size(8 * kWidth), aligned(8), may_alias));
  // NOLINTEND(modernize-use-using)
};

constexpr Size kBlock = 8;  // rows or columns to a cache line

template <Size kWidth>
[[gnu::always_inline]] inline double sum_lanes(
    const typename PackOf<kWidth>::Type& pack) {
  if constexpr (kWidth == 2) {
    return pack[0] + pack[1];
  } else {
    typename PackOf<kWidth / 2>::Type halves[2];
    __builtin_memcpy(halves, &pack, sizeof(halves));
    return sum_lanes<kWidth / 2>(halves[0] + halves[1]);
  }
}

}  // namespace condmedian::loops

#endif  // CONDMEDIAN_CORE_BASE_LOOPS_H_
