// One pass over the data for many targets, a cache-sized tile at a time.
#ifndef CONDMEDIAN_CORE_SWEEP_H_
#define CONDMEDIAN_CORE_SWEEP_H_

#include <functional>
#include <memory>
#include <vector>

#include "crew.h"
#include "data.h"
#include "space.h"
#include "window.h"

namespace condmedian {

// What every estimator is given.
struct Problem {
  Data data;
  Space space;
  std::vector<Window> windows;
};

// Consecutive rows of the order, less those that no target reaches.
struct Tile {
  Index size() const { return size_of(rows); }

  std::vector<Index> rows;       // in the data
  std::vector<Index> positions;  // in the order
  Curves curves;
};

// One thread's part in a sweep.
class Visitor {
 public:
  virtual ~Visitor() = default;
  // Called once for each tile.
  virtual void open(const Tile& /*tile*/) {}
  // Work that leaves the target alone, and so need not wait.
  virtual void prepare(const Tile& /*tile*/, Index /*target*/) {}
  // Each target gets its tiles one at a time and in order, so no result
  // depends on the number of threads.
  virtual void apply(const Tile& tile, Index target) = 0;
};

void sweep(const Problem& problem, const Order& order,
           const std::vector<Index>& targets, Crew& crew,
           const std::function<std::unique_ptr<Visitor>()>& make_visitor);

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SWEEP_H_
