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

// The problem with the rows of an order kept for every sweep to come, if they
// are `wanted` or few enough to stay in cache.
Problem with_rows_kept(const Problem& problem, const Order& order, bool wanted,
                       Threads& threads);

// How many rows of a table of this size to hold at a time.
Index tile_rows(Index size, Index points);

// Consecutive rows of the order, less most of those that no target reaches.
struct Tile {
  Index size() const { return size_of(rows); }
  const double* curve(Index i) const { return (*curves)[slots[i]]; }

  std::vector<Index> rows;       // in the data
  std::vector<Index> positions;  // in the order
  std::vector<Index> slots;      // in `curves`
  Covariates covariates;
  const Curves* curves = nullptr;
};

// One thread's part in a sweep.
class Visitor {
 public:
  virtual ~Visitor() = default;
  // Called for each tile, before its targets.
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
  Threads& threads() const { return threads_; }
  Index sweeps() const { return sweeps_; }

  // A visitor that `accumulates` what it prepares is applied only after a turn
  // of several tiles.
  void sweep(const std::vector<Index>& targets, const MakeVisitor& make_visitor,
             bool accumulates = false);

 private:
  // A job takes some consecutive tiles through one part of the
  // targets.
  struct Plan {
    Index workers;
    Index parts;
    Index tiles;
    Index job;   // in tiles
    Index turn;  // in tiles; it depends on the table alone
  };

  // Neighbouring targets, which reach about the same rows.
  struct Group {
    Index begin;
    Index end;
    Bounds bounds;
  };

  // One thread's rows, reused between sweeps.
  struct Buffer {
    std::vector<Index> rows;
    std::vector<Index> positions;
    Curves curves;
    std::vector<Index> slots;  // in `curves`, or among those kept
    Tile tile;
    // So that two threads never write to one pair of cache lines.
    double padding[2 * kLine] = {};
  };

  Plan plan_for(Index targets, bool accumulates) const;
  std::vector<Group> group(const std::vector<Index>& targets,
                           Index parts) const;
  void load(const Bounds& bounds, Index first, Buffer& buffer) const;
  void select(const Bounds& bounds, Buffer& buffer) const;

  const Problem& problem_;
  const Order order_;
  Threads& threads_;
  Index tile_rows_;
  std::vector<Buffer> buffers_;
  Index sweeps_ = 0;
  bool kept_;  // whether the data keep all the rows of the order
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_ROWS_SWEEP_H_
