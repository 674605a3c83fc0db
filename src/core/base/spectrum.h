// Eigen's solver for symmetric matrices, which is slow to compile and so is
// compiled once.
#ifndef CONDMEDIAN_CORE_BASE_SPECTRUM_H_
#define CONDMEDIAN_CORE_BASE_SPECTRUM_H_

#include "core/base/types.h"

namespace condmedian {

struct Spectrum {
  Vector values;   // ascending
  Matrix vectors;  // a column for each
};

Spectrum spectrum_of(const Matrix& symmetric);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_SPECTRUM_H_
