// Fits a scatter to residuals with gaps and outliers, and completes curves by
// it.
#ifndef CONDMEDIAN_CORE_ESTIMATE_FACTORS_H_
#define CONDMEDIAN_CORE_ESTIMATE_FACTORS_H_

#include <memory>
#include <utility>
#include <vector>

#include "core/base/scatter.h"
#include "core/rows/residuals.h"

namespace condmedian {

// Residuals, each over its `scales` if those are not null.
struct ScaledResiduals {
  // Those of a tile, and its scales.
  std::pair<Curves, Curves> of(const ResidualTile& tile) const;

  Residuals residuals;
  std::shared_ptr<const Fitted> scales;
};

// With at most `rank` factors, and at least two. It goes on from the space's
// scatter, if there is one.
Scatter fit_scatter(const ScaledResiduals& scaled, Index rank,
                    Threads& threads);

// The rows' curves in the user's units, with something in each gap that has a
// fitted value. The space must have a scatter.
class Completed : public Fitted {
 public:
  // A guess, and its deviation, are wary of wild readings.
  enum class Kind { kExpected, kDrawn, kGuess, kDeviation };

  Completed(ScaledResiduals scaled, Kind kind)
      : scaled_(std::move(scaled)), kind_(kind) {}

  Index count() const override { return scaled_.residuals.data.size; }
  Index points() const override { return scaled_.residuals.space.points(); }
  Curves of_rows(const Simd& simd,
                 const std::vector<Index>& rows) const override;

 private:
  ScaledResiduals scaled_;
  Kind kind_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ESTIMATE_FACTORS_H_
