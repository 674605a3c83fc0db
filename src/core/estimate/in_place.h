// The static solver's sums, from rows that are not first turned into curves.
#ifndef CONDMEDIAN_CORE_ESTIMATE_IN_PLACE_H_
#define CONDMEDIAN_CORE_ESTIMATE_IN_PLACE_H_

#include <vector>

#include "core/estimate/static.h"

namespace condmedian {

// Whether the queries are a few plain ones, which between them reach much of a
// table whose rows are all in use, on an even grid.
bool suits_in_place(const Problem& problem, const std::vector<Query>& queries);

// Adds to the `totals` of each query.
void sum_in_place(const Problem& problem, const std::vector<Query>& queries,
                  std::vector<Sums>& totals, Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ESTIMATE_IN_PLACE_H_
