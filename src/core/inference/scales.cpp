// Floors each factor, and spreads its bins over the points.
#include "core/inference/scales.h"

#include <utility>

namespace condmedian {

Scales::Scales(double unit, std::vector<Factor> factors, Index rows,
               Index points)
    : unit_(unit), factors_(std::move(factors)), rows_(rows), points_(points) {}

Curves Scales::of_rows(const Simd& simd, const std::vector<Index>& rows) const {
  Curves scales = Curves::to_be_filled(size_of(rows), points_);
  scales.view().fill(unit_);
  for (const Factor& factor : factors_) {
    Curves values = factor.model->of_rows(simd, rows);
    const Index bins = values.points();
    for (Index k = 0; k < values.count(); ++k) {
      auto own = Row::Map(values[k], bins).array();
      auto scale = Row::Map(scales[k], points_).array();
      own = (own < factor.floor.array()).select(factor.floor.array(), own);
      if (factor.of_roots) {
        own = own.square();
      } else {
        own = own.sqrt();
      }
      if (bins == points_) scale *= own;
      for (Index b = 0; bins < points_ && b < bins; ++b) {
        const Index first = bin_start(b, bins, points_);
        scale.segment(first, bin_start(b + 1, bins, points_) - first) *= own[b];
      }
    }
  }
  return scales;
}

}  // namespace condmedian
