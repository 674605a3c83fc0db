// Floors each factor, and spreads its bins over the points.
#include "core/inference/scales.h"

#include <utility>

namespace condmedian {

Scales::Scales(double unit, std::vector<Factor> factors, Index rows,
               Index points)
    : unit_(unit), factors_(std::move(factors)), rows_(rows), points_(points) {}

Curves Scales::of_rows(const Simd& simd, const std::vector<Index>& rows) const {
  std::vector<Curves> tiles;
  tiles.reserve(factors_.size());
  for (const Factor& factor : factors_)
    tiles.push_back(factor.model->of_rows(simd, rows));
  Curves scales = Curves::to_be_filled(size_of(rows), points_);
  for (Index k = 0; k < scales.count(); ++k) {
    auto scale = Row::Map(scales[k], points_).array();
    scale.setConstant(unit_);
    for (Index f = 0; f < size_of(factors_); ++f) {
      const Factor& factor = factors_[f];
      const Index bins = tiles[f].points();
      auto own = Row::Map(tiles[f][k], bins).array();
      // Unlike max(), the added zero is sure to keep a NaN.
      own = own.max(factor.floor.array()) + 0 * own;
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
