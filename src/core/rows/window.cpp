// Lists the rows of a window.
#include "core/rows/window.h"

namespace condmedian {

WindowRows window_rows(const Data& data, const Window& window, double least) {
  WindowRows result;
  Vector& weights = result.weights;
  weights.resize(data.size);
  for (Index i = 0; i < data.size; ++i) weights[i] = window.weight(data, i);
  const double lightest = least * weights.maxCoeff();
  for (Index i = 0; i < data.size; ++i) {
    if (weights[i] <= lightest) continue;
    weights[size_of(result.rows)] = weights[i];
    result.rows.push_back(i);
  }
  const Index count = size_of(result.rows);
  result.weights.conservativeResize(count);
  result.features.resize(count, window.feature_count());
  for (Index k = 0; k < count; ++k) {
    window.features(data, result.rows[k], result.features.row(k).data());
  }
  return result;
}

}  // namespace condmedian
