// Fitted curves for many rows, interpolated between fits at fewer nodes.
#ifndef CONDMEDIAN_CORE_ROWS_INTERPOLATION_H_
#define CONDMEDIAN_CORE_ROWS_INTERPOLATION_H_

#include "core/base/threads.h"
#include "core/base/types.h"

namespace condmedian {

// Each point is a weighted mean of the corners of its cell.
struct Interpolation {
  Eigen::Matrix<int, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> corners;
  Matrix shares;  // a corner with share 0 is not used
};

struct Nodes {
  Matrix places;  // only those that some point uses
  Interpolation interpolation;
};

// Nodes lie `spacing` apart from the least value of each covariate. With a
// spacing of 0, each distinct value is a node, as it is if the spacing would
// take more nodes than there are points.
Nodes place_nodes(const Matrix& points, const Row& spacing);

// Writes a curve for each point to `out`, by column, with `missing` for NaN.
void interpolate(const Matrix& curves, const Interpolation& interpolation,
                 double missing, double* out, Threads& threads);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_INTERPOLATION_H_
