// The weighted least-squares design of a window: how far each row, or each
// group of rows, can pull the fit.
#ifndef CONDMEDIAN_CORE_ROWS_DESIGN_H_
#define CONDMEDIAN_CORE_ROWS_DESIGN_H_

#include <utility>
#include <vector>

#include "core/rows/neighbours.h"
#include "core/rows/totals.h"

namespace condmedian {

struct Design {
  // `earlier` rows, which are no longer there, count in the weight and the
  // moments.
  explicit Design(const WindowRows& window, const Totals& earlier = Totals());

  Index size() const { return weights.size(); }
  // The sum of weight * feature * feature' over some rows. Its eigenvalues are
  // their leverages, and are at most 1.
  void leverage(const Index* begin, const Index* end, Matrix& out) const;

  Vector weights;    // shares of the total
  Matrix features;   // orthonormal under the weights
  Vector intercept;  // times their coefficients, the fit at the target
};

// Some rows of the data, by their positions among those, in groups.
class Groups {
 public:
  // Rows are together if they agree in each of the labels that is not null.
  // With neither, each is alone.
  Groups(const std::vector<Index>& rows, const int* labels,
         const int* other_labels = nullptr);

  Index count() const { return size_of(starts_) - 1; }
  // Whether there are no labels, so that group k is row k.
  bool alone() const { return alone_; }
  const Index* begin(Index group) const {
    return rows_.data() + starts_[group];
  }
  const Index* end(Index group) const { return begin(group + 1); }

  // Of a value for each row.
  Row totals(const Vector& values) const;

  // What names a group whatever the window: its labels, or else its one row's
  // number in the data.
  using Key = std::pair<Index, int>;
  const std::vector<Key>& keys() const { return keys_; }

 private:
  bool alone_;
  std::vector<Index> rows_;
  std::vector<Index> starts_;
  std::vector<Key> keys_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_DESIGN_H_
