// One pass over the data for many targets, a cache-sized tile at a time.
#ifndef CONDMEDIAN_CORE_ROWS_SWEEP_H_
#define CONDMEDIAN_CORE_ROWS_SWEEP_H_

#include <functional>
#include <memory>
#include <vector>

#include "core/base/space.h"
#include "core/base/threads.h"
#include "core/rows/data.h"
#include "core/rows/order.h"
#include "core/rows/window.h"

namespace condmedian {

// What every estimator is given.
struct Problem {
  Data data;
  Space space;
  std::vector<Window> windows;
};

// How many rows of a table of this size to hold at a time.
Index tile_rows(Index size, Index points);

// Consecutive rows of the order, less those that no target reaches.
struct Tile {
  Index size() const { return size_of(rows); }

  std::vector<Index> rows;       // in the data
  std::vector<Index> positions;  // in the order
  Curves curves;
  // So that two threads never write to one pair of cache lines.
  double padding[2 * kLine] = {};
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

class Sweeper {
 public:
  using MakeVisitor = std::function<std::unique_ptr<Visitor>()>;

  Sweeper(const Problem& problem, Order order, Threads& threads);

  const Problem& problem() const { return problem_; }

  // Each call's targets must be among those of the call before.
  void sweep(const std::vector<Index>& targets,
             const MakeVisitor& make_visitor);

 private:
  // The targets from `begin` to `end` share each tile.
  struct Group {
    const Index* begin;
    const Index* end;
  };

  struct Plan {
    Index workers;
    Index groups;     // of targets
    Index stretches;  // of the table
    Index tiles;      // to a stretch
  };

  Plan plan_for(Index targets) const;
  void load(Group group, Index first, Tile& tile) const;

  const Problem& problem_;
  Order order_;
  Threads& threads_;
  Index tile_rows_;
  std::vector<Tile> tiles_;  // one for each thread, reused between sweeps
  bool holds_all_ = false;   // whether the first already has every row needed
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_SWEEP_H_
