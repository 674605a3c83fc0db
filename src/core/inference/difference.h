// The influences on a difference between two curves.
#ifndef CONDMEDIAN_CORE_INFERENCE_DIFFERENCE_H_
#define CONDMEDIAN_CORE_INFERENCE_DIFFERENCE_H_

#include "core/inference/influence.h"

namespace condmedian {

// The first less the second. What a row, cluster or block does to both cancels.
Influences difference(const Influences& first, const Influences& second);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_DIFFERENCE_H_
