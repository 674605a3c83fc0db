// How far each row lies from its fitted curve.
#ifndef CONDMEDIAN_CORE_ESTIMATE_DISTANCES_H_
#define CONDMEDIAN_CORE_ESTIMATE_DISTANCES_H_

#include "core/estimate/fit.h"
#include "core/rows/residuals.h"

namespace condmedian {

// NaN for a row that has no curve.
Vector distances_of(const Residuals& residuals, Threads& threads);

// A row for each row of the data, and a column for each curve.
Matrix distances_to_each(const Data& data, const Space& space,
                         const Matrix& curves, Threads& threads);

// The unit residual of each row, or zeros where it has none.
Matrix directions_of(const Residuals& residuals, Threads& threads);

// Distances for the rows of `scored`, with the problem's windows as the nodes.
// Each is fitted by one pass of the recursion, without the fold it holds out.
Vector held_out_distances(const Problem& problem, const Data& scored,
                          const Interpolation& interpolation, Stopping stopping,
                          Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ESTIMATE_DISTANCES_H_
