// Goes down the columns of a run of rows twice: for distances, then for pulls.
#include "core/estimate/in_place.h"

#include <algorithm>
#include <cmath>

namespace condmedian {
namespace {

// One job's sums.
class RunSums {
 public:
  RunSums(const Problem& problem, const std::vector<Query>& queries, Index rows)
      : problem_(problem),
        queries_(queries),
        builders_(queries.size(), SumBuilder(problem.space)),
        unscaled_(size_of(queries), problem.space.points()),
        work_(size_of(queries), rows),
        weights_(rows),
        curve_(1, problem.space.points()) {
    for (Index t = 0; t < size_of(queries); ++t) {
      builders_[t].start(*queries[t].objective, *queries[t].trial);
      unscaled_.view().row(t) = queries[t].trial->view() / problem.space.unit;
      centres_.push_back(unscaled_[t]);
      pulls_.push_back(builders_[t].pull());
      by_row_.push_back(work_[t]);
    }
  }

  void add(Index first, Index count) {
    const Space& space = problem_.space;
    const Simd::Run run{problem_.data.columns.data(), space.points(), first,
                        count / kLine * kLine};
    work_.view().setZero();
    space.simd->column_squares(run, centres_.data(), size_of(queries_),
                               by_row_.data());
    work_.view() *= space.unit * space.unit;
    // An offset that overflows would spoil a pull even with a factor of zero.
    const bool finite = std::isfinite(work_.view().sum());
    if (!finite) work_.view().setZero();
    for (Index t = 0; t < size_of(queries_); ++t) to_factors(t, first, count);
    if (finite) {
      work_.view() *= space.unit;
      space.simd->column_pulls(run, centres_.data(), size_of(queries_),
                               by_row_.data(), pulls_.data());
    }
  }

  const Sums& sums(Index t) const { return builders_[t].sums(); }

 private:
  // Replaces each row's squared distance by its factor in the pull. A row that
  // has none, or may be the nearest, is added as a curve.
  void to_factors(Index t, Index first, Index count) {
    const Query& query = queries_[t];
    problem_.windows[query.target].weigh(*problem_.space.simd, problem_.data,
                                         first, count, weights_.data());
    const double lightest = query.objective->lightest();
    double least = kInfinity;
    for (Index i = 0; i < count / kLine * kLine; ++i)
      least = std::min(least, weights_[i] > lightest ? work_[t][i] : kInfinity);
    for (Index i = 0; i < count; ++i) {
      i = builders_[t].add_distant(weights_.data(), work_[t], i, count,
                                   std::sqrt(least));
      if (i == count) break;
      const double one = 1;
      problem_.data.gather(problem_.space, {first + i}, curve_);
      builders_[t].add(curve_[0], weights_[i], &one);
      builders_[t].finish();
      work_[t][i] = 0;
    }
  }

  const Problem& problem_;
  const std::vector<Query>& queries_;
  std::vector<SumBuilder> builders_;
  Curves unscaled_;  // trials
  Curves work_;      // for each query, a value for each row of the run
  std::vector<double> weights_;
  Curves curve_;
  std::vector<const double*> centres_;
  std::vector<double*> pulls_;
  std::vector<double*> by_row_;
};

}  // namespace

bool suits_in_place(const Problem& problem, const std::vector<Query>& queries) {
  constexpr Index kSample = 64;
  const Data& data = problem.data;
  if (data.rows || data.kept || size_of(queries) > Simd::kBatch ||
      problem.space.points() == 1 || data.size < kSample)
    return false;
  // The loops leave out the scale. So it must be one power of two, which keeps
  // the squares of ordinary values in range.
  constexpr double kLeastUnit = 1e-100;
  const Space& space = problem.space;
  if ((space.cells.array() != 1).any() || space.unit > 1 ||
      space.unit < kLeastUnit)
    return false;
  Bounds bounds;
  for (const Query& query : queries) {
    if (query.objective->rounding > 0) return false;
    bounds.cover(problem.windows[query.target]);
  }
  std::vector<Index> rows(kSample);
  for (Index k = 0; k < kSample; ++k) rows[k] = k * data.size / kSample;
  std::vector<Index> reached;
  bounds.find(data, rows, reached);
  return 4 * size_of(reached) >= kSample;
}

void sum_in_place(const Problem& problem, const std::vector<Query>& queries,
                  std::vector<Sums>& totals, Threads& threads) {
  // Jobs depend on the table alone, so no sum depends on the number of threads.
  constexpr Index kMostJobs = 16;
  const Index size = problem.data.size;
  // Long runs read fastest: a page of each column, or twice a tile if that is
  // more. Their number is one that two or four threads share evenly.
  constexpr Index kPage = 512;
  const Index longest =
      std::max(kPage, 2 * tile_rows(size, problem.space.points()));
  const Index wanted = 4 * (1 + size / (4 * longest));
  const Index rows = (size / wanted / kLine + 1) * kLine;
  const Index runs = (size + rows - 1) / rows;
  const Index jobs = std::min(runs, kMostJobs);
  std::atomic<Index> merged{0};
  threads.for_each(jobs, [&](Index job) {
    RunSums part(problem, queries, rows);
    for (Index k = job * runs / jobs; k < (job + 1) * runs / jobs; ++k) {
      threads.check();
      part.add(k * rows, std::min(rows, size - k * rows));
    }
    threads.wait_until(merged, job);
    for (Index t = 0; t < size_of(totals); ++t) totals[t].merge(part.sums(t));
    merged.store(job + 1, std::memory_order_release);
  });
}

}  // namespace condmedian
