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

Problem with_rows_kept(const Problem& problem, const Order& order, bool wanted,
                       Threads& threads) {
  const Space& space = problem.space;
  if (!wanted && order.size() * space.points() > kCachedValues) return problem;
  return {problem.data.keeping(space, order.rows(), threads), space,
          problem.windows};
}

Sweeper::Sweeper(const Problem& problem, Order order, Threads& threads)
    : problem_(problem),
      order_(std::move(order)),
      threads_(threads),
      tile_rows_(tile_rows(order_.size(), problem.space.points())),
      buffers_(threads.count()),
      kept_(problem.data.keeps_all() ||
            (problem.data.kept && problem.data.keeps(order_.rows()))) {}

void Sweeper::load(const Bounds& bounds, Index first, Buffer& buffer) const {
  // Runs of rows are read so much faster that it pays to skip rows only if most
  // can be.
  constexpr Index kSparse = 4;
  order_.fill(first, tile_rows_, buffer.rows, buffer.positions);
  std::vector<Index>& slots = buffer.slots;
  slots.resize(buffer.rows.size());
  if (kept_) {
    for (Index k = 0; k < size_of(slots); ++k)
      slots[k] = problem_.data.kept->slots[buffer.rows[k]];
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
  problem_.data.gather(problem_.space, reading, buffer.curves);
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
  tile.curves = kept_ ? &problem_.data.kept->curves : &buffer.curves;
}

// With few targets, a job is one turn for all: threads that hold consecutive
// turns follow each other through the targets, so even a single recursion
// overlaps its arithmetic with the reading of the next tile. Many targets are
// shared out among threads that each take every tile, and nobody waits.
Sweeper::Plan Sweeper::plan_for(Index targets, bool accumulates) const {
  constexpr Index kSmallestPart = 8;  // repays loading its own tiles
  constexpr Index kRowCost = 32;      // of weighing a row, in values
  constexpr Index kFewestTurns = 16;  // so that threads finish together
  constexpr Index kLongestTurn =
      8;  // tiles: passing a target on then costs little

  const Index size = order_.size();
  const Index tiles = (size + tile_rows_ - 1) / tile_rows_;
  const Index values = size * (problem_.space.points() + kRowCost);
  const Index workers = values > kWorthAThread / targets ? threads_.count() : 1;
  const Index turn =
      accumulates ? std::clamp<Index>((tiles + kFewestTurns - 1) / kFewestTurns,
                                      1, kLongestTurn)
                  : 1;
  if (targets < kSmallestPart * workers) return {workers, 1, tiles, turn, turn};
  return {workers, workers, tiles, std::max<Index>(tiles, 1), turn};
}

// Parts take groups in turn, which balances them wherever the rows are dense.
std::vector<Sweeper::Group> Sweeper::group(const std::vector<Index>& targets,
                                           Index parts) const {
  constexpr Index kLargestGroup = 16;  // repays choosing its rows
  const Index count = size_of(targets);
  const Index wanted = parts * (1 + (count - 1) / (kLargestGroup * parts));
  std::vector<Group> groups;
  for (Index g = 0; g < wanted; ++g) {
    Group& one = groups.emplace_back(
        Group{g * count / wanted, (g + 1) * count / wanted, Bounds()});
    for (Index k = one.begin; k < one.end; ++k)
      one.bounds.cover(problem_.windows[targets[k]]);
  }
  return groups;
}

void Sweeper::sweep(const std::vector<Index>& targets,
                    const MakeVisitor& make_visitor, bool accumulates) {
  ++sweeps_;
  const Plan plan = plan_for(size_of(targets), accumulates);
  const std::vector<Group> groups = group(targets, plan.parts);
  Bounds all;
  for (const Index target : targets) all.cover(problem_.windows[target]);
  const Index jobs = plan.parts * ((plan.tiles + plan.job - 1) / plan.job);

  std::vector<std::atomic<Index>> turns_done(targets.size());
  const auto visit = [&](Visitor& visitor, const Group& group, Index t,
                         Buffer& buffer) {
    select(group.bounds, buffer);
    Tile& tile = buffer.tile;
    tile.covariates.copy(problem_.data, tile.rows);
    visitor.open(tile);
    for (Index k = group.begin; k < group.end; ++k) {
      visitor.prepare(tile, targets[k]);
      threads_.check();
      if ((t + 1) % plan.turn != 0 && t + 1 < plan.tiles) continue;
      threads_.wait_until(turns_done[k], t / plan.turn);
      visitor.apply(tile, targets[k]);
      turns_done[k].store(t / plan.turn + 1, std::memory_order_release);
    }
  };

  // Here, since what another thread allocates goes back to the system when that
  // ends.
  const Index workers = std::min(plan.workers, jobs);
  for (Index k = 0; k < workers && !kept_; ++k) {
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
      const Index first_tile = job / plan.parts * plan.job;
      const Index end = std::min(first_tile + plan.job, plan.tiles);
      for (Index t = first_tile; t < end; ++t) {
        threads_.report(static_cast<double>(t) /
                        static_cast<double>(plan.tiles));
        load(all, t * tile_rows_, buffer);
        for (Index g = job % plan.parts; g < size_of(groups); g += plan.parts)
          visit(*visitor, groups[g], t, buffer);
      }
    }
  });
}

}  // namespace condmedian
