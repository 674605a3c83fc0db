// Lists the rows of a window.
#include "core/rows/window.h"

namespace condmedian {

WindowRows window_rows(const Data& data, const Window& window) {
  WindowRows result;
  result.weights.resize(data.size);
  for (Index i = 0; i < data.size; ++i) {
    const double weight = window.weight(data, i);
    if (weight == 0) continue;
    result.weights[size_of(result.rows)] = weight;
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
