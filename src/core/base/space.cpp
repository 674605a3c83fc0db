// Working units, and the norm of awkward residuals.
#include "core/base/space.h"

#include <algorithm>
#include <utility>

namespace condmedian {

Space::Space(Row cell_widths, double unit_size, bool allow_gaps,
             const Simd& loops)
    : cells(std::move(cell_widths)),
      unit(unit_size),
      scale(unit * cells.cwiseSqrt()),
      gaps(allow_gaps),
      simd(&loops) {
  ones = Curves(Matrix::Ones(1, points()));
  padded_cells = Curves(cells);
  // Summed as a residual's are, so that a whole curve has exactly this.
  Curves scratch = ones;
  all_cells = simd->subtract_observed(scratch[0], ones[0], ones[0], 0,
                                      padded_cells[0], ones.stride())
                  .cells;
}

Matrix Space::to_working(const Matrix& curves) const {
  return curves.array().rowwise() * scale.array();
}

Matrix Space::to_user(const Matrix& curves) const {
  return curves.array().rowwise() / scale.array();
}

double unit_for(double magnitude) {
  // Typical values land near 2^kTypical, which leaves room to add up the
  // distances of outliers as large as a double can be.
  constexpr int kTypical = -64;
  constexpr int kFarthest = 960;  // the unit times a cell must stay in range
  const int exponent = magnitude > 0 ? std::ilogb(magnitude) : 0;
  return std::ldexp(1.0,
                    std::clamp(kTypical - exponent, -kFarthest, kFarthest));
}

Residual::Residual(const Space& space)
    : space_(&space),
      values_(1, space.points()),
      seen_(space.gaps ? 1 : 0, space.points()) {
  if (space.scatter) conditional_.emplace(*space.scatter);
}

void Residual::measure_with_gaps(const double* y, const double* z,
                                 const double* factors, Index count) {
  const Index last = count - 1;
  const Index size = values_.stride();
  if (last > 0) {
    space_->simd->subtract(values_[0], y, z, factors, last, size);
    y = values_[0];
  }
  const Simd::Observed observed = space_->simd->subtract_observed(
      values_[0], y, z + last * size, factors[last], space_->padded_cells[0],
      size);
  whole_ = observed.cells == space_->all_cells;
  cleared_ = whole_;
  empty_ = observed.cells == 0;
  give_ = 0;
  if (filling()) {
    fill_gaps(observed.squares);
    return;
  }
  gap_factor_ = whole_ || empty_ ? 1 : space_->all_cells / observed.cells;
  length_ = std::sqrt(gap_factor_ * observed.squares);
  if (is_safe(observed.squares)) return;
  clear_gaps();
  measure_with_care();
}

void Residual::fill_gaps(double squares) {
  double* values = values_[0];
  conditional_->look(values);
  clear_gaps();
  conditional_->fill(values);
  for (Index k = 0; k < conditional_->gap_count(); ++k)
    squares += std::pow(values[conditional_->gap(k)], 2);
  length_ = std::sqrt(squares);
  if (!is_safe(squares)) measure_with_care();
  if (length_ == 0) return;
  const double unknown = conditional_->unknown();
  length_ = std::hypot(length_, unknown);
  const double share = std::pow(unknown / length_, 2);
  give_ = share * (1 - share * (1 - conditional_->own_share())) /
          static_cast<double>(conditional_->seen());
}

const double* Residual::with_gaps() {
  if (cleared_ && !whole_)
    values_.view() =
        (seen_.view().array() > 0).select(values_.view(), kMissing);
  cleared_ = whole_;
  return values_[0];
}

void Residual::measure_with_care() {
  if (!values_.view().allFinite()) throw NonFiniteCurve();
  length_ = std::sqrt(gap_factor_) * values_.view().row(0).stableNorm();
  if (!std::isfinite(length_)) throw NonFiniteCurve();
  if (length_ < kShortest) length_ = 0;
}

}  // namespace condmedian
