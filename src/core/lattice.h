// Fitted curves for many rows, interpolated between fits at fewer nodes.
#ifndef CONDMEDIAN_CORE_LATTICE_H_
#define CONDMEDIAN_CORE_LATTICE_H_

#include "crew.h"
#include "data.h"
#include "space.h"
#include "types.h"

namespace condmedian {

// Each point is a weighted mean of the corners of its cell.
struct Interpolation {
  Eigen::Matrix<int, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> corners;
  Matrix shares;  // a corner with share 0 is not used
};

struct Lattice {
  Matrix nodes;  // only those that some point uses
  Interpolation interpolation;
};

// Nodes lie `spacing` apart from the least value of each covariate. With a
// spacing of 0, each distinct value is a node.
Lattice make_lattice(const Matrix& points, const Row& spacing);

// The distance from each row of the data to its interpolated curve. Nodes that
// are wholly missing are left out, and a row without any gets NaN.
Vector distances_to(const Data& data, const Space& space, const Matrix& curves,
                    const Interpolation& interpolation, Crew& crew);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_LATTICE_H_
