// Cuts a sweep into tiles, and shares them among threads.
#include "core/rows/sweep.h"

#include <algorithm>
#include <atomic>

namespace condmedian {

Index tile_rows(Index size, Index points) {
  constexpr Index kValues = 96000;   // stay in the second-level cache
  constexpr Index kMostLines = 128;  // more would leave threads too few tiles
  // Each column of a tile costs a page-table lookup, which fewer lines would
  // not repay. So wide curves get this many, if the table makes enough tiles.
  constexpr Index kFewestLines = 8;
  constexpr Index kEnoughTiles = 32;
  const Index fewest =
      std::clamp<Index>(size / kEnoughTiles / kLine, 1, kFewestLines);
  const Index lines = kValues / points / kLine;
  return std::clamp<Index>(
      size, 1, kLine * std::clamp<Index>(lines, fewest, kMostLines));
}

Sweeper::Sweeper(const Problem& problem, Order order, Threads& threads)
    : problem_(problem),
      order_(order),
      threads_(threads),
      tile_rows_(tile_rows(problem.data.size, problem.space.points())),
      tiles_(threads.count()) {}

void Sweeper::load(Group group, Index first, Tile& tile) const {
  if (tile.curves.count() == 0) {
    tile.curves = Curves(tile_rows_, problem_.space.points());
  }
  std::vector<Index> scratch;
  const Data& data = problem_.data;
  order_.fill(first, tile_rows_, scratch);
  tile.rows.clear();
  tile.positions.clear();
  for (Index k = 0; k < size_of(scratch); ++k) {
    const Index row = scratch[k];
    if (std::any_of(group.begin, group.end, [&](Index target) {
          return problem_.windows[target].reaches(data, row);
        })) {
      scratch[tile.size()] = data.stored_row(row);
      tile.rows.push_back(row);
      tile.positions.push_back(first + k);
    }
  }
  scratch.resize(tile.size());
  data.gather(problem_.space, scratch, tile.curves);
}

// A job is a stretch of tiles for a group of targets. With few targets it is
// one tile for all: threads that hold consecutive tiles follow each other
// through the targets, so even a single recursion overlaps its arithmetic with
// the reading of the next tile. Many targets are split into groups that each
// take every tile, and then nobody waits.
Sweeper::Plan Sweeper::plan_for(Index targets) const {
  constexpr Index kWorthAThread = 200000;  // values
  constexpr Index kSmallestGroup = 8;      // repays loading its own tiles
  constexpr Index kLargestGroup = 64;      // whose states stay in cache
  constexpr Index kRowCost = 32;           // of weighing a row, in values

  const Index size = problem_.data.size;
  const Index tiles = (size + tile_rows_ - 1) / tile_rows_;
  const Index values = size * (problem_.space.points() + kRowCost);
  const Index workers = values > kWorthAThread / targets ? threads_.count() : 1;
  if (targets < kSmallestGroup * workers) return {workers, 1, tiles, 1};
  const Index rounds = 1 + (targets - 1) / (kLargestGroup * workers);
  return {workers, rounds * workers, 1, tiles};
}

void Sweeper::sweep(const std::vector<Index>& targets,
                    const MakeVisitor& make_visitor) {
  const Index count = size_of(targets);
  const Plan plan = plan_for(count);
  const Index jobs = plan.groups * plan.stretches;
  const bool one_load = jobs * plan.tiles == 1;
  const bool loaded = one_load && holds_all_;
  holds_all_ = one_load;

  std::atomic<Index> next_thread{0};
  std::atomic<Index> next_job{0};
  std::vector<std::atomic<Index>> tiles_done(count);
  threads_.run(std::min(plan.workers, jobs), [&] {
    const std::unique_ptr<Visitor> visitor = make_visitor();
    Tile& tile = tiles_[next_thread++];
    for (Index job = next_job++; job < jobs; job = next_job++) {
      const Index begin = job % plan.groups * count / plan.groups;
      const Index end = (job % plan.groups + 1) * count / plan.groups;
      const Group group{targets.data() + begin, targets.data() + end};
      const Index first_tile = job / plan.groups * plan.tiles;
      for (Index t = first_tile; t < first_tile + plan.tiles; ++t) {
        if (!loaded) load(group, t * tile_rows_, tile);
        visitor->open(tile);
        for (Index k = begin; k < end; ++k) {
          threads_.check();
          visitor->prepare(tile, targets[k]);
          threads_.wait_until(tiles_done[k], t);
          visitor->apply(tile, targets[k]);
          tiles_done[k].store(t + 1, std::memory_order_release);
        }
      }
    }
  });
}

}  // namespace condmedian
