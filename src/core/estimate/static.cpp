// Answers the static solver's queries, and drives it to the end.
#include "core/estimate/static.h"

#include <memory>
#include <optional>

#include "core/estimate/in_place.h"

namespace condmedian {
namespace {

class SumVisitor : public Visitor {
 public:
  SumVisitor(const Problem& problem, const std::vector<Query>& queries,
             const std::vector<Index>& slots, std::vector<Sums>& totals)
      : problem_(problem),
        queries_(queries),
        slots_(slots),
        totals_(totals),
        parts_(queries.size()),
        features_(problem.windows[0].feature_count()) {}

  void prepare(const Tile& tile, Index target) override {
    const Window& window = problem_.windows[target];
    const Query& query = queries_[slots_[target]];
    const double lightest = query.objective->lightest();
    Part& part = parts_[slots_[target]];
    if (!part.builder) part.builder.emplace(problem_.space);
    if (!part.open) part.builder->start(*query.objective, *query.trial);
    part.open = true;
    const Data& rows = tile.covariates.data();
    weights_.resize(tile.size());
    window.weigh(*problem_.space.simd, rows, 0, tile.size(), weights_.data());
    for (Index i = 0; i < tile.size(); ++i) {
      const double weight = weights_[i];
      if (weight <= lightest) continue;
      window.features(rows, i, features_.data());
      part.builder->add(tile.curve(i), weight, features_.data());
    }
    part.builder->finish();
  }

  void apply(const Tile& /*tile*/, Index target) override {
    Part& part = parts_[slots_[target]];
    totals_[slots_[target]].merge(part.builder->sums());
    part.open = false;
  }

 private:
  // A target's sums over the tiles of this turn.
  struct Part {
    std::optional<SumBuilder> builder;
    bool open = false;
  };

  const Problem& problem_;
  const std::vector<Query>& queries_;
  const std::vector<Index>& slots_;
  std::vector<Sums>& totals_;
  std::vector<Part> parts_;
  Row features_;
  std::vector<double> weights_;
};

}  // namespace

std::vector<Sums> sum_rows(Sweeper& sweeper,
                           const std::vector<Query>& queries) {
  const Problem& problem = sweeper.problem();
  std::vector<Index> targets;
  std::vector<Index> slots(problem.windows.size());
  std::vector<Sums> totals;
  for (const Query& query : queries) {
    slots[query.target] = size_of(targets);
    targets.push_back(query.target);
    totals.emplace_back(query.trial->count(), query.trial->points());
  }
  if (suits_in_place(problem, queries)) {
    sum_in_place(problem, queries, totals, sweeper.threads());
    return totals;
  }
  sweeper.sweep(
      targets,
      [&] {
        return std::make_unique<SumVisitor>(problem, queries, slots, totals);
      },
      /*accumulates=*/true);
  return totals;
}

Row risks(const Problem& problem, const std::vector<Curves>& trials,
          Threads& threads) {
  const Index features = problem.windows[0].feature_count();
  Objective plain;
  plain.weight = 1;
  plain.basis = Matrix::Identity(features, features);
  if (features > 1 || problem.space.gaps) plain.rounding = kShortest;
  std::vector<Query> queries;
  for (Index t = 0; t < size_of(trials); ++t) {
    queries.push_back({t, &plain, &trials[t]});
  }
  Sweeper sweeper(problem, Order::given(problem.data.size), threads);
  const std::vector<Sums> sums = sum_rows(sweeper, queries);
  Row result(sums.size());
  for (Index t = 0; t < result.size(); ++t) result[t] = sums[t].risk;
  return result;
}

std::vector<Index> refine(std::vector<Estimate>& estimates,
                          const std::vector<State>& states, bool gaps,
                          Stopping stopping, const Evaluate& evaluate,
                          const Matrix& tilts) {
  const Index count = size_of(estimates);
  std::vector<Objective> objectives(count);
  std::vector<std::optional<Weiszfeld>> solvers(count);
  for (Index t = 0; t < count; ++t) {
    if (estimates[t].average.size() == 0) continue;
    const Totals& totals = states[t].totals;
    objectives[t] = Objective(totals, estimates[t].spread, gaps);
    const Matrix project = objectives[t].basis.lazyProduct(totals.moments);
    solvers[t].emplace(project.lazyProduct(estimates[t].average), stopping,
                       tilts.size() > 0 ? Row(tilts.row(t)) : Row());
  }

  for (;;) {
    std::vector<Query> queries;
    for (Index t = 0; t < count; ++t) {
      if (solvers[t] && !solvers[t]->done()) {
        queries.push_back({t, &objectives[t], &solvers[t]->trial()});
      }
    }
    if (queries.empty()) break;
    const std::vector<Sums> sums = evaluate(queries);
    for (Index k = 0; k < size_of(queries); ++k) {
      solvers[queries[k].target]->update(sums[k]);
    }
  }

  std::vector<Index> evaluations(count);
  for (Index t = 0; t < count; ++t) {
    if (!solvers[t]) continue;
    estimates[t].average = solvers[t]->solution(objectives[t]);
    estimates[t].converged = solvers[t]->converged();
    evaluations[t] = solvers[t]->evaluations();
  }
  return evaluations;
}

}  // namespace condmedian
