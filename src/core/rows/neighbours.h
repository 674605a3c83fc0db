// Finds the rows of a window without looking at all the others.
#ifndef CONDMEDIAN_CORE_ROWS_NEIGHBOURS_H_
#define CONDMEDIAN_CORE_ROWS_NEIGHBOURS_H_

#include <utility>
#include <vector>

#include "core/rows/window.h"

namespace condmedian {

struct WindowRows {
  std::vector<Index> rows;
  Vector weights;
  Matrix features;
};

// The places of the heavy weights, and of an even sample of the light ones,
// which stand for the rest: about `most` in all.
WindowRows thin(const Vector& weights, Index most);
// The same of a window's rows, without their features.
WindowRows thin(const WindowRows& window, Index most);

// The rows, sorted by the covariate in which a window is narrowest.
class Neighbours {
 public:
  Neighbours(const Simd& simd, const Data& data, const Window& like);

  const Data& data() const { return data_; }

  // The rows that count in the window, with their weights and features; in the
  // data's order, if `ordered`.
  WindowRows within(const Window& window, bool ordered = false) const;

  // A quick lower bound on the window's total weight, from the nearest rows.
  double some_weight(const Window& window) const;

 private:
  Index place_of(double value) const;

  const Simd& simd_;
  const Data& data_;
  Index axis_ = -1;  // none, if every covariate is cyclic
  std::vector<Index> rows_;
  Covariates sorted_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_NEIGHBOURS_H_
