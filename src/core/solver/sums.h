// All that the static solver needs to know of the data at one trial point.
// Sums over parts of the data add up, be they tiles or shards.
#ifndef CONDMEDIAN_CORE_SOLVER_SUMS_H_
#define CONDMEDIAN_CORE_SOLVER_SUMS_H_

#include "core/base/space.h"
#include "core/base/types.h"
#include "core/rows/totals.h"

namespace condmedian {

// A weighted sum of distances, written so that its gradient has no units: the
// weights add up to 1 and the features are orthonormal.
struct Objective {
  Objective() = default;
  // `spread` is a typical distance from the median.
  Objective(const Totals& totals, double spread, bool gaps);

  // A row no heavier than this cannot change the last digit of a sum.
  double lightest() const { return kEpsilon * weight; }

  double weight = 0;  // that divides each row's
  Matrix basis;       // times a row's features, the orthonormal ones
  // A local constant on whole curves has its kinks at the rows, and these are
  // treated exactly: then this is 0. Otherwise kinks can meet, and distances
  // shorter than this are rounded off as in Huber's loss.
  double rounding = 0;
};

// The row nearest to the trial point, with all its copies.
struct Nearest {
  double distance = kInfinity;
  double weight = 0;
  Row curve;
};

struct Sums {
  Sums() = default;
  Sums(Index features, Index points);

  void clear();
  void merge(const Sums& other);
  // Keeps the nearer of `nearest` and this row; the other joins `curvature`.
  void offer(double distance, double weight, const double* curve);
  void touch(const double* curve);
  // Whether the trial passes through a row.
  bool on_row() const { return touched.size() > 0 || nearest.distance == 0; }

  double risk = 0;   // NaN with filled gaps, whose pull is no risk's gradient
  Curves pull;       // sum of w * features * e / |e|: minus the gradient
  Matrix curvature;  // sum of w * features * features' / |e|, less `nearest`
  Curves gap_curvature;  // each element of it, by point, for curves with gaps
  Nearest nearest;
  // Where distances are rounded off: the values of rows within the rounding of
  // the trial, with NaN where they have none. Empty without such rows.
  Row touched;
  // With one point to a curve: the closest values on either side.
  double below = -kInfinity;
  double above = kInfinity;
};

// Adds rows to a `Sums`.
class SumBuilder {
 public:
  explicit SumBuilder(const Space& space) : space_(&space), residual_(space) {}

  // Both must outlive the calls to add().
  void start(const Objective& objective, const Curves& trial);
  // The curve must stay where it is until finish().
  void add(const double* curve, double weight, const double* features);
  void finish();
  // For an objective without rounding. From row `first` on, it adds all but the
  // pull, and replaces each of the `squares` by the row's factor in that. It
  // returns `count`, or else the first row that must go to add().
  // `nearest` is the least distance among these rows.
  Index add_distant(const double* weights, double* squares, Index first,
                    Index count, double nearest);
  double* pull() { return sums_.pull[0]; }
  const Sums& sums() const { return sums_; }

 private:
  double add_exact(const double* curve, double weight, double distance);
  void add_rounded(const double* curve, double weight);
  bool coincides(const double* curve) const;

  const Space* space_;
  const Objective* objective_ = nullptr;
  const Curves* trial_ = nullptr;
  double resolution_ = 0;
  const double* curves_[Simd::kBatch] = {};
  double weights_[Simd::kBatch] = {};
  Index waiting_ = 0;
  Residual residual_;
  Vector features_;
  Matrix outer_;
  Sums sums_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SOLVER_SUMS_H_
