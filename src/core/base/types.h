// Types shared by the whole core.
#ifndef CONDMEDIAN_CORE_BASE_TYPES_H_
#define CONDMEDIAN_CORE_BASE_TYPES_H_

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <vector>

#include "core/base/memory.h"

namespace condmedian {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Row = Eigen::RowVectorXd;
using Matrix =
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();
constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// Its multiples, modulo 1, stay as evenly spread as any can.
constexpr double kGolden = 0.6180339887498949;

// A curve holds an infinite value, or a gap where none is allowed.
struct NonFiniteCurve : std::domain_error {
  NonFiniteCurve()
      : std::domain_error(
            "`y` holds values too far apart in magnitude for a double.") {}
};

// Doubles in a cache line, which is also the widest vector register.
constexpr Index kLine = kLineBytes / sizeof(double);

// Curves stored one after another, each aligned and padded with zeros to whole
// cache lines, so that the vector loops need no remainder.
class Curves {
 public:
  using View = Eigen::Map<Matrix, Eigen::Unaligned, Eigen::OuterStride<>>;
  using ConstView =
      Eigen::Map<const Matrix, Eigen::Unaligned, Eigen::OuterStride<>>;

  Curves() = default;
  Curves(Index count, Index points)
      : count_(count),
        points_(points),
        stride_((points + kLine - 1) / kLine * kLine),
        values_(count * stride_) {
    std::fill(values_.begin(), values_.end(), 0.0);
  }
  explicit Curves(const Matrix& values) : Curves(values.rows(), values.cols()) {
    view() = values;
  }

  // Only the padding is set, which spares a large array a pass.
  static Curves to_be_filled(Index count, Index points) {
    Curves curves(0, points);
    curves.count_ = count;
    curves.values_.resize(count * curves.stride_);
    for (Index i = 0; points < curves.stride_ && i < count; ++i)
      std::fill(curves[i] + points, curves[i] + curves.stride_, 0.0);
    return curves;
  }

  Index count() const { return count_; }
  Index points() const { return points_; }
  Index stride() const { return stride_; }
  double* operator[](Index i) { return values_.data() + i * stride_; }
  const double* operator[](Index i) const {
    return values_.data() + i * stride_;
  }
  View view() {
    return {values_.data(), count_, points_, Eigen::OuterStride<>(stride_)};
  }
  ConstView view() const {
    return {values_.data(), count_, points_, Eigen::OuterStride<>(stride_)};
  }
  // NaN stays.
  void clamp(double most) {
    for (double& value : values_) value = std::clamp(value, -most, most);
  }

 private:
  Index count_ = 0;
  Index points_ = 0;
  Index stride_ = 0;
  std::vector<double, LineAllocator<double>> values_;
};

template <class Container>
Index size_of(const Container& items) {
  return static_cast<Index>(items.size());
}

// The values at these positions.
inline Row picked(const double* values, const std::vector<Index>& positions) {
  return Row::NullaryExpr(size_of(positions),
                          [&](Index k) { return values[positions[k]]; });
}

inline Curves picked(const Curves& curves,
                     const std::vector<Index>& positions) {
  Curves some = Curves::to_be_filled(size_of(positions), curves.points());
  for (Index k = 0; k < some.count(); ++k)
    std::copy_n(curves[positions[k]], some.stride(), some[k]);
  return some;
}

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_TYPES_H_
