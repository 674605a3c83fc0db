// The inverse of a large positive definite matrix, through Cholesky's factor.
// Eigen's is compiled for the oldest processors, and can't be interrupted.
#ifndef CONDMEDIAN_CORE_BASE_CHOLESKY_H_
#define CONDMEDIAN_CORE_BASE_CHOLESKY_H_

#include <functional>

#include "core/base/simd.h"
#include "core/base/threads.h"
#include "core/base/types.h"

namespace condmedian {

// A diagonal is raised by this share of itself, which outweighs its rounding.
constexpr double kTrace = 1e-10;

// L^-1, for the L with L L' = block.
Curves small_root(const Eigen::MatrixXd& block);

class Inverse {
 public:
  // Reads only the upper triangle.
  Inverse(const Simd& simd, Curves matrix, Threads& threads);

  Row diagonal() const;
  // R * curves, for the lower triangular R such that R'R is the inverse.
  Curves half(const Curves& curves) const;
  Curves root_columns() const { return Curves(root_.view().transpose()); }
  Curves times(const Curves& curves) const;

 private:
  void by_strip(const Curves& curves,
                const std::function<void(Index)>& strip) const;

  const Simd* simd_;
  Threads* threads_;
  Curves root_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_CHOLESKY_H_
