// Cuts a sweep into tiles, and shares them among threads.
#include "core/rows/sweep.h"

#include <algorithm>
#include <atomic>
#include <numeric>
#include <utility>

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
      order_(std::move(order)),
      threads_(threads),
      tile_rows_(tile_rows(order_.size(), problem.space.points())),
      buffers_(threads.count()) {
  if (order_.size() * problem.space.points() <= kCachedValues) keep_rows();
}

void Sweeper::keep_rows() {
  constexpr Index kMostValues = Index{1} << 25;  // a quarter of a gigabyte
  const Index size = order_.size();
  if (kept_.count() > 0 || size * problem_.space.points() > kMostValues) return;
  // In the table's own order, which reads fastest.
  std::vector<Index> rows;
  std::vector<Index> positions;
  order_.fill(0, size, rows, positions);
  kept_slots_.assign(problem_.data.size, -1);
  for (const Index row : rows) kept_slots_[row] = 0;
  for (Index row = 0, slot = 0; slot < size; ++row) {
    if (kept_slots_[row] < 0) continue;
    rows[slot] = row;
    kept_slots_[row] = slot++;
  }
  kept_ = Curves::to_be_filled(size, problem_.space.points());
  const Index jobs = size * kept_.points() > kWorthAThread
                         ? (size + tile_rows_ - 1) / tile_rows_
                         : 1;
  threads_.for_each(jobs, [&](Index job) {
    const Index first = job * size / jobs;
    problem_.data.gather_rows(
        problem_.space,
        {rows.begin() + first, rows.begin() + (job + 1) * size / jobs}, kept_,
        first);
  });
}

void Sweeper::load(const Bounds& bounds, Index first, Buffer& buffer) const {
  // Runs of rows are read so much faster that it pays to skip rows only if most
  // can be.
  constexpr Index kSparse = 4;
  order_.fill(first, tile_rows_, buffer.rows, buffer.positions);
  std::vector<Index>& slots = buffer.slots;
  slots.resize(buffer.rows.size());
  if (kept_.count() > 0) {
    for (Index k = 0; k < size_of(slots); ++k)
      slots[k] = kept_slots_[buffer.rows[k]];
    return;
  }
  std::iota(slots.begin(), slots.end(), 0);
  select(bounds, buffer);
  if (kSparse * buffer.tile.size() < size_of(buffer.rows)) {
    buffer.rows = buffer.tile.rows;
    buffer.positions = buffer.tile.positions;
  }
  std::vector<Index> reading = buffer.rows;
  if (order_.interleaved()) {
    std::sort(reading.begin(), reading.end());
    for (Index k = 0; k < size_of(reading); ++k) {
      slots[k] =
          std::lower_bound(reading.begin(), reading.end(), buffer.rows[k]) -
          reading.begin();
    }
  }
  problem_.data.gather_rows(problem_.space, reading, buffer.curves);
}

void Sweeper::select(const Bounds& bounds, Buffer& buffer) const {
  Tile& tile = buffer.tile;
  bounds.find(problem_.data, buffer.rows, tile.slots);
  tile.rows.resize(tile.slots.size());
  tile.positions.resize(tile.slots.size());
  for (Index i = 0; i < tile.size(); ++i) {
    tile.rows[i] = buffer.rows[tile.slots[i]];
    tile.positions[i] = buffer.positions[tile.slots[i]];
    tile.slots[i] = buffer.slots[tile.slots[i]];
  }
  tile.curves = kept_.count() > 0 ? &kept_ : &buffer.curves;
}

// With few targets, a job is one tile for all: threads that hold consecutive
// tiles follow each other through the targets, so even a single recursion
// overlaps its arithmetic with the reading of the next tile. Many targets are
// shared out among threads that each take every tile, and nobody waits.
Sweeper::Plan Sweeper::plan_for(Index targets) const {
  constexpr Index kSmallestPart = 8;  // repays loading its own tiles
  constexpr Index kRowCost = 32;      // of weighing a row, in values

  const Index size = order_.size();
  const Index tiles = (size + tile_rows_ - 1) / tile_rows_;
  const Index values = size * (problem_.space.points() + kRowCost);
  const Index workers = values > kWorthAThread / targets ? threads_.count() : 1;
  if (targets < kSmallestPart * workers) return {workers, 1, tiles, 1};
  return {workers, workers, 1, tiles};
}

// Parts take groups in turn, which balances them wherever the rows are dense.
std::vector<Sweeper::Group> Sweeper::group(const std::vector<Index>& targets,
                                           Index parts) const {
  constexpr Index kLargestGroup = 16;  // repays choosing its rows
  const Index count = size_of(targets);
  const Index wanted = parts * (1 + (count - 1) / (kLargestGroup * parts));
  std::vector<Group> groups;
  for (Index g = 0; g < wanted; ++g) {
    Group& one =
        groups.emplace_back(Group{g * count / wanted, (g + 1) * count / wanted,
                                  Bounds(problem_.data.covariates)});
    for (Index k = one.begin; k < one.end; ++k)
      one.bounds.cover(problem_.windows[targets[k]]);
  }
  return groups;
}

void Sweeper::sweep(const std::vector<Index>& targets,
                    const MakeVisitor& make_visitor) {
  const Plan plan = plan_for(size_of(targets));
  const std::vector<Group> groups = group(targets, plan.parts);
  Bounds all(problem_.data.covariates);
  for (const Index target : targets) all.cover(problem_.windows[target]);
  const Index jobs = plan.parts * plan.stretches;
  const auto tiles = static_cast<double>(plan.stretches * plan.tiles);

  std::vector<std::atomic<Index>> tiles_done(targets.size());
  const auto visit = [&](Visitor& visitor, const Group& group, Index t,
                         Buffer& buffer) {
    select(group.bounds, buffer);
    Tile& tile = buffer.tile;
    tile.covariates.copy(problem_.data, tile.rows);
    visitor.open(tile);
    for (Index k = group.begin; k < group.end; ++k) {
      visitor.prepare(tile, targets[k]);
      threads_.wait_until(tiles_done[k], t);
      visitor.apply(tile, targets[k]);
      tiles_done[k].store(t + 1, std::memory_order_release);
      threads_.check();
    }
  };

  // Here, since what another thread allocates goes back to the system when that
  // ends.
  const Index workers = std::min(plan.workers, jobs);
  for (Index k = 0; k < workers && kept_.count() == 0; ++k) {
    if (buffers_[k].curves.count() > 0) continue;
    buffers_[k].curves =
        Curves::to_be_filled(tile_rows_, problem_.space.points());
  }
  std::atomic<Index> next_thread{0};
  std::atomic<Index> next_job{0};
  threads_.run(workers, [&] {
    const std::unique_ptr<Visitor> visitor = make_visitor();
    Buffer& buffer = buffers_[next_thread++];
    for (Index job = next_job++; job < jobs; job = next_job++) {
      const Index first_tile = job / plan.parts * plan.tiles;
      for (Index t = first_tile; t < first_tile + plan.tiles; ++t) {
        threads_.report(static_cast<double>(t) / tiles);
        load(all, t * tile_rows_, buffer);
        for (Index g = job % plan.parts; g < size_of(groups); g += plan.parts)
          visit(*visitor, groups[g], t, buffer);
      }
    }
  });
}

}  // namespace condmedian
