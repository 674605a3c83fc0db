// How far each row lies from its fitted curve.
#ifndef CONDMEDIAN_CORE_ESTIMATE_DISTANCES_H_
#define CONDMEDIAN_CORE_ESTIMATE_DISTANCES_H_

#include <vector>

#include "core/rows/neighbours.h"
#include "core/rows/residuals.h"

namespace condmedian {

// NaN for a row that has no curve.
Vector distances_of(const Residuals& residuals, Threads& threads);

// A row for each row of the data, and a column for each curve.
Matrix distances_to_each(const Data& data, const Space& space,
                         const Matrix& curves, Threads& threads);

// The unit residuals of some rows, or zeros where they have none.
Curves directions_of(const Residuals& residuals, const std::vector<Index>& rows,
                     Threads& threads);

// The scores of every row's on the first principal axes of `some` rows':
// `count` of them, or fewer.
Matrix direction_scores(const Residuals& residuals,
                        const std::vector<Index>& some, Index count,
                        Threads& threads);

// The weighted median in each window of a value for each row, such as its
// distance. NaN where they all are.
Row local_medians(const Neighbours& neighbours,
                  const std::vector<Window>& windows, const Row& values,
                  Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ESTIMATE_DISTANCES_H_
