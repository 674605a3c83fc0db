// Fitted curves for many rows, interpolated between fits at fewer nodes.
#ifndef CONDMEDIAN_CORE_ROWS_INTERPOLATION_H_
#define CONDMEDIAN_CORE_ROWS_INTERPOLATION_H_

#include <memory>
#include <vector>

#include "core/rows/fitted.h"

namespace condmedian {

// Each point is a weighted mean of the corners of its cell.
struct Interpolation {
  Eigen::Matrix<int, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> corners;
  Matrix shares;  // the corners in use come first; the others have 0
};

struct Nodes {
  Matrix places;  // only those that some point uses
  Interpolation interpolation;
};

// Where the nodes lie along one covariate. A value that is not between two
// knots, at most `widest` apart, has a node of its own.
struct Knots {
  Row values;  // ascending
  double widest = kInfinity;
};

// Null, if the points would need more than `most` nodes.
std::unique_ptr<Nodes> place_nodes(const Matrix& points,
                                   const std::vector<Knots>& mesh, Index most);

// A curve for each point. It is NaN wherever that of one of its nodes is.
class Interpolated : public Fitted {
 public:
  Interpolated(const Matrix& curves, Interpolation weights);

  Index count() const override { return weights_.corners.rows(); }
  Index points() const override { return nodes_.points(); }
  Curves of_rows(const Simd& simd,
                 const std::vector<Index>& rows) const override;
  void write(const Simd& simd, Index i, double* out) const;

 private:
  Curves nodes_;
  Interpolation weights_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_INTERPOLATION_H_
