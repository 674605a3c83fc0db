// The space that curves live in: its norm, and distances within it.
#ifndef CONDMEDIAN_CORE_BASE_SPACE_H_
#define CONDMEDIAN_CORE_BASE_SPACE_H_

#include <cmath>
#include <memory>
#include <optional>

#include "core/base/scatter.h"
#include "core/base/simd.h"
#include "core/base/types.h"

namespace condmedian {

// The core works on curves whose columns are multiplied by `scale`. That makes
// the grid's L2 norm Euclidean, and keeps any magnitude of y far from overflow.
struct Space {
  Space(Row cell_widths, double unit_size, bool allow_gaps, const Simd& loops);

  Index points() const { return cells.size(); }
  Matrix to_working(const Matrix& curves) const;
  Matrix to_user(const Matrix& curves) const;

  Row cells;    // weight of each column in the norm, with mean 1
  double unit;  // a power of two, so it changes no digit
  Row scale;    // unit * sqrt(cells)
  bool gaps;    // whether NaN is a gap, or an error
  // Fills the gaps of every residual. If it is null they count as zeros, and
  // the length is rescaled to the whole grid.
  std::shared_ptr<const Scatter> scatter;
  const Simd* simd;
  Curves ones;
  // For the vector loops, if there are gaps.
  Curves padded_cells;
  double all_cells = 0;
};

// The unit for curves whose values are about `magnitude`.
double unit_for(double magnitude);

// Whether a sum of squares is neither NaN nor near overflow or underflow.
inline bool is_safe(double squares) {
  return squares > 1e-280 && squares < 1e280;
}

// A curve minus its fitted value.
class Residual {
 public:
  explicit Residual(const Space& space);

  // The fitted value is the sum over k of features[k] * coefficients[k].
  void compute(const double* y, const Curves& coefficients,
               const double* features) {
    measure(y, coefficients[0], features, coefficients.count());
  }

  // The fitted value is z.
  void compute(const double* y, const double* z) {
    const double one = 1;
    measure(y, z, &one, 1);
  }

  const double* values() {
    clear_gaps();
    return values_[0];
  }
  // The norm that the whole curve's is expected to have.
  double length() const { return length_; }
  // The whole grid's weight over that of the points that have values.
  double gap_factor() const { return gap_factor_; }
  // weight * gap_factor / length: times the values, the gradient of the row's
  // term in the risk.
  double pull(double weight) const { return weight * gap_factor_ / length_; }
  // The share of its stiffness that a filled residual loses, since its unknown
  // part grows with each of its few readings.
  double give() const { return give_; }
  // The scatter's factors that filled it, or null.
  const Curves* filling() const {
    return conditional_ && !whole_ && !empty_ ? &conditional_->mean() : nullptr;
  }
  // Whether every point has a value, seen or filled in.
  bool whole() const { return whole_ || conditional_; }
  // Whether the curve and its fitted value have no point in common.
  bool empty() const { return empty_; }
  // 1 at each observed point, and 0 at each gap.
  const double* seen() {
    clear_gaps();
    return whole_ ? space_->ones[0] : seen_[0];
  }
  // The values with NaN at the gaps, which cost a pass less.
  const double* with_gaps();

 private:
  // These take the arguments of Simd::subtract().
  void measure(const double* y, const double* z, const double* factors,
               Index count) {
    if (space_->gaps) {
      measure_with_gaps(y, z, factors, count);
      return;
    }
    const double squares = space_->simd->subtract(values_[0], y, z, factors,
                                                  count, values_.stride());
    length_ = std::sqrt(squares);
    // NaN, overflow and underflow all fail this test, so it is the only check
    // that ordinary curves pay for.
    if (!is_safe(squares)) measure_with_care();
  }
  void measure_with_gaps(const double* y, const double* z,
                         const double* factors, Index count);
  void fill_gaps(double squares);
  void measure_with_care();
  void clear_gaps() {
    if (!cleared_)
      space_->simd->clear_gaps(values_[0], seen_[0], values_.stride());
    cleared_ = true;
  }

  const Space* space_;
  Curves values_;
  Curves seen_;
  std::optional<Conditional> conditional_;
  double length_ = 0;
  double gap_factor_ = 1;
  double give_ = 0;
  bool whole_ = true;
  bool empty_ = false;
  bool cleared_ = true;  // whether the gaps hold zeros yet
};

// A shorter distance counts as zero, so that its reciprocal stays finite.
constexpr double kShortest = 1e-290;

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_SPACE_H_
