// A read-only view of the caller's data.
#ifndef CONDMEDIAN_CORE_ROWS_DATA_H_
#define CONDMEDIAN_CORE_ROWS_DATA_H_

#include <memory>
#include <vector>

#include "core/base/space.h"
#include "core/base/threads.h"
#include "core/base/types.h"

namespace condmedian {

// Nothing of the caller's is owned or copied. Null pointers stand for the
// defaults.
struct Data {
  std::vector<const double*> columns;  // of y
  Index size = 0;                      // rows in use
  const int* rows = nullptr;           // where they are in y, counted from 1
  const double* x = nullptr;           // size x covariates, by column
  Index covariates = 0;
  const double* weights = nullptr;
  const int* folds = nullptr;     // size x fold_columns
  Index fold_columns = 0;         // at most 2
  const int* clusters = nullptr;  // counted from 1
  const int* blocks = nullptr;    // of time, counted from 1
  const int* buckets = nullptr;   // that the clusters hash to, counted from 0

  // Copies of rows, in the working units of the one space that the data are
  // used with. They are much quicker to read than the caller's columns.
  struct Kept {
    Curves curves;
    std::vector<Index> slots;  // of each row, or -1
  };
  std::shared_ptr<const Kept> kept;

  Index stored_row(Index i) const { return rows ? rows[i] - 1 : i; }
  double covariate(Index i, Index j) const { return x[j * size + i]; }

  // Copies these rows, in working units, to `out` from its row `top`.
  void gather(const Space& space, const std::vector<Index>& in_use, Curves& out,
              Index top = 0) const;

  // The same data with these rows kept, if there is room and none are yet.
  Data keeping(const Space& space, std::vector<Index> in_use,
               Threads& threads) const;
  bool keeps(const std::vector<Index>& in_use) const;
  bool keeps_all() const { return kept && kept->curves.count() == size; }

  // A typical size of the non-zero values, from a sample of y.
  double magnitude() const;

  struct Scan {
    Vector gaps;     // how many values a row lacks, or NaN if one is infinite
    Vector digests;  // whole numbers, which only equal rows share
  };
  Scan scan(const Simd& simd, Threads& threads) const;
};

// All that a window needs of some rows, side by side for the vector loops.
class Covariates {
 public:
  void copy(const Data& from, const std::vector<Index>& rows);
  const Data& data() const { return data_; }

 private:
  Data data_;
  std::vector<double> x_;
  std::vector<double> weights_;
  std::vector<int> folds_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_DATA_H_
