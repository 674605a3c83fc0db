// What the vector loops share. Only simd.cpp includes them.
#ifndef CONDMEDIAN_CORE_BASE_LOOPS_H_
#define CONDMEDIAN_CORE_BASE_LOOPS_H_

#include "core/base/simd.h"

namespace condmedian::loops {

using Size = Simd::Size;

// One source for every width: `Pack` is a vector of 1, 2, 4 or 8 doubles. The
// loops take the instruction set of the function they are inlined into.
using Pack1 __attribute__((vector_size(8), may_alias)) = double;
using Pack2 __attribute__((vector_size(16), aligned(8), may_alias)) = double;
using Pack4 __attribute__((vector_size(32), aligned(8), may_alias)) = double;
using Pack8 __attribute__((vector_size(64), aligned(8), may_alias)) = double;

template <Size kWidth>
struct PackOf;
template <>
struct PackOf<1> {
  using Type = Pack1;
};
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
