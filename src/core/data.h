// A read-only view of the caller's data, and the orders to visit its rows in.
#ifndef CONDMEDIAN_CORE_DATA_H_
#define CONDMEDIAN_CORE_DATA_H_

#include <vector>

#include "space.h"
#include "types.h"

namespace condmedian {

// Nothing is owned or copied. Null pointers stand for the defaults.
struct Data {
  std::vector<const double*> columns;  // of y
  Index size = 0;                      // rows in use
  const int* rows = nullptr;           // where they are in y, counted from 1
  const double* x = nullptr;           // size x covariates, by column
  const double* weights = nullptr;
  const int* folds = nullptr;

  Index stored_row(Index i) const { return rows ? rows[i] - 1 : i; }
  double covariate(Index i, Index j) const { return x[j * size + i]; }

  // Copies the given stored rows, in working units, to the top of `out`.
  void gather(const Space& space, const std::vector<Index>& stored_rows,
              Curves& out) const;

  // The median size of some non-zero values from all over y.
  double magnitude() const;

  // Per row, how many values are missing, or -1 if one is infinite. Empty if
  // all are finite.
  std::vector<int> count_gaps() const;
};

class Order {
 public:
  static Order given(Index size);
  // Steps through runs of neighbouring rows by the golden ratio, so that every
  // stretch of the order samples the whole table evenly.
  static Order mixed(Index size, Index points);
  // `rows` is a permutation, counted from 1, that outlives the order.
  static Order listed(Index size, const int* rows);

  // The rows at positions first, ..., first + count - 1.
  void fill(Index first, Index count, std::vector<Index>& rows) const;

 private:
  explicit Order(Index size) : size_(size) {}

  Index size_;
  Index run_ = 1;
  Index runs_ = 0;  // the rows after these runs keep their place
  Index stride_ = 1;
  const int* listed_ = nullptr;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_DATA_H_
