// Running totals of a window's weights and features.
#ifndef CONDMEDIAN_CORE_ROWS_TOTALS_H_
#define CONDMEDIAN_CORE_ROWS_TOTALS_H_

#include "core/base/types.h"

namespace condmedian {

// Everything but `weight` is a ratio, so no size of weight can overflow it.
struct Totals {
  explicit Totals(Index features = 1)
      : moments(Matrix::Identity(features, features)) {}

  // Counts a row, and returns its share of all the weight so far.
  double add(double row_weight, const double* features) {
    weight += row_weight;
    const double share = row_weight / weight;
    const double rest = 1 - share;
    concentration = rest * rest * concentration + share * share;
    for (Index k = 1; k < moments.rows(); ++k) {
      for (Index l = 0; l <= k; ++l) {
        moments(k, l) =
            rest * moments(k, l) + share * features[k] * features[l];
        moments(l, k) = moments(k, l);
      }
    }
    return share;
  }

  void merge(const Totals& other);

  // Kish's effective number of rows.
  double effective() const { return weight > 0 ? 1 / concentration : 0; }

  double weight = 0;
  double concentration = 0;  // sum(w^2) / sum(w)^2
  Matrix moments;            // weighted mean of features * features'
};

// A feature with a smaller share of its square unexplained adds only rounding.
constexpr double kCollinear = 1e-10;

// Fills `basis` so that basis * moments * basis' is the identity, by
// Gram-Schmidt. As in lm(), a feature that the earlier ones explain is left
// out; `basis` then ends in rows of zeros. Returns the number of rows in use.
Index orthonormalize(const Matrix& moments, Matrix& basis,
                     double tolerance = kCollinear);

// The same basis without its rows of zeros.
Matrix orthonormal_basis(const Matrix& moments, double tolerance = kCollinear);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_TOTALS_H_
