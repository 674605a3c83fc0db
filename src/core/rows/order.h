// The orders in which to visit the rows of a table.
#ifndef CONDMEDIAN_CORE_ROWS_ORDER_H_
#define CONDMEDIAN_CORE_ROWS_ORDER_H_

#include <vector>

#include "core/base/types.h"
#include "core/rows/window.h"

namespace condmedian {

// A table of no more values than this stays in cache.
constexpr Index kCachedValues = Index{1} << 19;

class Order {
 public:
  static Order given(Index size);
  // Steps through runs of neighbouring rows by the golden ratio, so that every
  // part of the order samples the whole table evenly.
  static Order mixed(const Data& data);
  // `rows` is a permutation, counted from 1, that outlives the order.
  static Order listed(Index size, const int* rows);

  // The same order, of only those rows that some of the bounds hold.
  Order within(const Data& data, const std::vector<Bounds>& bounds) const;

  Index size() const { return size_; }
  // Whether runs of neighbouring rows take turns.
  bool interleaved() const { return ways_ > 1; }

  std::vector<Index> rows() const;
  // Up to `count` rows from the `first`, and their positions in the whole
  // order.
  void fill(Index first, Index count, std::vector<Index>& rows,
            std::vector<Index>& positions) const;

 private:
  explicit Order(Index size) : size_(size) {}

  Index size_;
  Index run_ = 1;   // a power of two
  Index ways_ = 1;  // runs that take turns, a row from each
  Index runs_ = 0;
  // Rows left over come last. This many of them lie singly between the runs,
  // so that a sorted table does not end on its extreme rows.
  Index spare_ = 0;
  Index first_run_ = 0;
  Index stride_ = 1;
  const int* listed_ = nullptr;
  // After within().
  std::vector<Index> rows_;
  std::vector<Index> positions_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_ORDER_H_
