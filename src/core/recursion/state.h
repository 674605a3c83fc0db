// All that one target remembers between rows. Its size does not depend on how
// many there were.
#ifndef CONDMEDIAN_CORE_RECURSION_STATE_H_
#define CONDMEDIAN_CORE_RECURSION_STATE_H_

#include <vector>

#include "core/base/types.h"
#include "core/recursion/error_sums.h"
#include "core/rows/totals.h"

namespace condmedian {

// Of a local line in up to eight covariates. They need no allocation, which
// would otherwise take most of the time of a small window.
constexpr int kMostFeatures = 9;
using Features =
    Eigen::Matrix<double, 1, Eigen::Dynamic, Eigen::RowMajor, 1, kMostFeatures>;

// A row kept for the static solve that starts the automatic recursion.
struct HeldRow {
  double weight = 0;
  Features features;
  Index index = -1;  // in the current data, while `curve` is empty
  Row curve;
  int bucket = 0;  // of its cluster
};

struct State {
  bool started() const { return iterate.count() > 0; }

  Totals totals;

  // Before the start.
  std::vector<HeldRow> held;
  double lightest = 0;  // no more than any weight in `held`, once that is full
  double dropped = 0;   // weight that found no room in `held`

  // After it. Row 0 is the curve at the target; further rows are slopes.
  Curves iterate;
  Curves average;
  double mass = 0;    // weight of the iterates in the average
  double spread = 0;  // running typical distance from the iterate
  double majority =
      0;         // weight equal to the iterate less all other, if positive
  Row observed;  // weight seen at each point; empty until a gap is met
  bool all_observed = false;  // once true, no point of `observed` is zero
  // Whether the first rows fell in two clusters, or had ties. Not saved.
  bool split = false;
  bool tied = false;
  ErrorSums error_sums;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_RECURSION_STATE_H_
