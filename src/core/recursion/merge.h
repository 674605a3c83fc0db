// Combines the states that separate parts of the data left for one target.
#ifndef CONDMEDIAN_CORE_RECURSION_MERGE_H_
#define CONDMEDIAN_CORE_RECURSION_MERGE_H_

#include <vector>

#include "core/base/space.h"
#include "core/recursion/state.h"

namespace condmedian {

// The parts must be detached from their data.
State merge_states(const std::vector<State>& parts, const Space& space);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_RECURSION_MERGE_H_
