// Eliminates a block of rows at a time, which turns [A, I] into [L', L^-1].
#include "core/base/cholesky.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <stdexcept>

#include "core/base/product.h"

namespace condmedian {
namespace {

constexpr Index kRows = 32;     // eliminated together
constexpr Index kColumns = 64;  // of those rows, for one job

// Multiplies the rows of `matrix` from `top` by `root`, in the columns from
// `left` to `right`.
void rescale(const Simd& simd, const Curves& root, Curves& matrix, Index top,
             Index left, Index right) {
  Curves scaled(root.count(), matrix.points());
  simd.multiply(plain(root), matrix[top] + left, scaled[0], matrix.stride(),
                right - left);
  for (Index i = 0; i < root.count(); ++i)
    std::copy_n(scaled[i], right - left, matrix[top + i] + left);
}

}  // namespace

Curves small_root(const Eigen::MatrixXd& block) {
  const Eigen::LLT<Eigen::MatrixXd> factor(block);
  if (factor.info() != Eigen::Success) throw NonFiniteCurve();
  return Curves(factor.matrixL().solve(
      Eigen::MatrixXd::Identity(block.rows(), block.cols())));
}

Inverse::Inverse(const Simd& simd, Curves matrix, Threads& threads)
    : simd_(&simd), threads_(&threads), root_(matrix.count(), matrix.count()) {
  const Index stride = matrix.stride();
  for (Index top = 0; top < matrix.count(); top += kRows) {
    const Index rows = std::min(kRows, matrix.count() - top);
    const Curves lower(-matrix.view().block(0, top, top, rows).transpose());
    // The columns before `top` are the root's, which is zero above its
    // diagonal. The others are the matrix's.
    const Index before = (top + kColumns - 1) / kColumns;
    const Index jobs = before + (stride - top + kColumns - 1) / kColumns;
    const auto eliminate = [&](Index job) {
      const bool own = job < before;
      Curves& side = own ? root_ : matrix;
      const Index left = own ? job * kColumns : top + (job - before) * kColumns;
      const Index first = own ? left : 0;
      simd.multiply({lower[0] + first, rows, top - first, lower.stride(), 1},
                    side[first] + left, side[top] + left, stride,
                    std::min(kColumns, (own ? top : stride) - left));
    };
    threads.for_each(jobs, eliminate, top * stride);
    const Curves root =
        small_root(matrix.view().block(top, top, rows, rows).transpose());
    const auto finish = [&](Index own) {
      rescale(simd, root, own > 0 ? root_ : matrix, top, own > 0 ? 0 : top,
              own > 0 ? top : stride);
    };
    threads.for_each(2, finish, rows * stride);
    root_.view().block(top, top, rows, rows) = root.view();
  }
}

Row Inverse::diagonal() const {
  Row squares = Row::Zero(root_.count());
  for (Index i = 0; i < root_.count(); ++i)
    squares.head(i + 1) += root_.view().row(i).head(i + 1).cwiseAbs2();
  return squares;
}

Curves Inverse::half(const Curves& curves) const {
  const Index size = root_.count();
  Curves result(size, curves.points());
  const auto strip = [&](Index job) {
    const Index top = job * kColumns;
    const Index rows = std::min(kColumns, size - top);
    simd_->multiply({root_[top], rows, top + rows, root_.stride(), 1},
                    curves[0], result[top], result.stride(), result.stride());
  };
  by_strip(curves, strip);
  return result;
}

Curves Inverse::times(const Curves& curves) const {
  const Index size = root_.count();
  const Curves first = half(curves);
  Curves result(size, curves.points());
  const auto strip = [&](Index job) {
    const Index top = job * kColumns;
    simd_->multiply({root_[top] + top, std::min(kColumns, size - top),
                     size - top, 1, root_.stride()},
                    first[top], result[top], result.stride(), result.stride());
  };
  by_strip(curves, strip);
  return result;
}

void Inverse::by_strip(const Curves& curves,
                       const std::function<void(Index)>& strip) const {
  const Index size = root_.count();
  threads_->for_each((size + kColumns - 1) / kColumns, strip,
                     size * size * curves.stride() / kColumns);
}

}  // namespace condmedian
