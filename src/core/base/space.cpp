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
      simd(&loops) {}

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
      observed_(space.gaps ? space.points() : 0) {}

void Residual::measure_with_care() {
  double* values = values_[0];
  double covered = 0;
  whole_ = true;
  for (Index j = 0; j < values_.points(); ++j) {
    const bool gap = space_->gaps && std::isnan(values[j]);
    if (space_->gaps) observed_[j] = static_cast<char>(!gap);
    if (gap) {
      values[j] = 0;
      whole_ = false;
    } else {
      if (!std::isfinite(values[j])) throw NonFiniteCurve();
      covered += space_->cells[j];
    }
  }
  stretch_ = whole_ || covered == 0 ? 1 : space_->cells.sum() / covered;
  length_ = std::sqrt(stretch_) * values_.view().row(0).stableNorm();
  if (!std::isfinite(length_)) throw NonFiniteCurve();
  if (length_ < kShortest) length_ = 0;
}

}  // namespace condmedian
