// Lloyd's alternation around the static solver, from several seedings.
#include "core/estimate/clusters.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/rows/fitted.h"
#include "core/rows/neighbours.h"

namespace condmedian {
namespace {

// The row at which the running total of the weights passes this share.
Index row_at(const Vector& weights, double share) {
  double wanted = share * weights.sum();
  Index last = 0;
  for (Index i = 0; i < weights.size() && wanted >= 0; ++i) {
    wanted -= weights[i];
    if (weights[i] > 0) last = i;
  }
  return last;
}

// Evenly spread, so that no generator is needed.
double draw(Index k) {
  return std::fmod(static_cast<double>(k + 1) * kGolden, 1.0);
}

// Some of the rows, which stand for all of them.
Sample subsample(const Sample& sample, const Vector& weights, Index most) {
  const WindowRows kept = thin(weights, most);
  const Index count = size_of(kept.rows);
  Sample part{Curves::to_be_filled(count, sample.curves.points()), kept.weights,
              Matrix::Ones(count, 1)};
  for (Index k = 0; k < count; ++k)
    part.curves.view().row(k) = sample.curves.view().row(kept.rows[k]);
  return part;
}

// With the overall median in its gaps.
Row whole_row(const Sample& sample, Index i, const Row& overall) {
  const auto row = sample.curves.view().row(i);
  return row.array().isNaN().select(overall, row);
}

std::vector<int> find_outliers(const Sample& sample, const Space& space,
                               const SampleFit& overall, double far,
                               Threads& threads) {
  constexpr Index kWitnesses = 64;
  constexpr double kSizeable =
      0.12;  // of the weight: more than gross errors usually have
  constexpr double kNear = 1.0 / 3;  // of a curve's distance from the median
  const Vector& distances = overall.distances;
  const Vector suspects =
      (distances.array() > far * overall.spread).select(sample.weights, 0);
  std::vector<int> outliers(distances.size());
  if (suspects.sum() == 0) return outliers;
  Sample witnesses = subsample(sample, suspects, kWitnesses);
  witnesses.weights *=
      suspects.sum() / sample.weights.sum() / witnesses.weights.sum();
  threads.for_each(distances.size(), [&](Index i) {
    if (suspects[i] == 0) return;
    const Vector apart = distances_from(
        witnesses, space, whole_row(sample, i, overall.coefficients));
    outliers[i] = static_cast<int>((apart.array() < kNear * distances[i])
                                       .select(witnesses.weights, 0)
                                       .sum() < kSizeable);
  });
  return outliers;
}

// Each next centre is a row, taken in proportion to its weight times its
// distance from the others.
Matrix seed(const Sample& sample, const Space& space, const Row& overall,
            Index count, Index start) {
  Matrix centres(count, space.points());
  Vector nearest = Vector::Ones(sample.weights.size());
  for (Index k = 0; k < count; ++k) {
    const Vector chances = sample.weights.cwiseProduct(nearest);
    if (chances.sum() == 0) return centres.topRows(k);
    // Squaring keeps the draws of one start from following those of the last.
    const Index number = start * count + k;
    centres.row(k) =
        whole_row(sample, row_at(chances, draw(number * number)), overall);
    const Vector distances = distances_from(sample, space, centres.row(k));
    nearest = k == 0 ? distances : nearest.cwiseMin(distances);
  }
  return centres;
}

class Lloyd {
 public:
  Lloyd(const Sample& sample, const Space& space, const SampleFit& overall,
        Matrix centres)
      : sample_(sample),
        space_(space),
        spread_(overall.spread),
        centres_(std::move(centres)),
        nearest_(Eigen::VectorXi::Constant(sample.weights.size(), -1)),
        margins_(Vector::Zero(sample.weights.size())),
        moves_(Vector::Zero(centres_.rows())) {}

  // Centres take a step or two while rows still change sides, and are solved
  // once none does.
  bool run(Stopping exact, Index rounds, Threads& threads) {
    constexpr Stopping kStep{0, 2};
    bool solved = false;
    for (Index round = 0; round < rounds; ++round) {
      const bool changed = assign(threads);
      if (solved && !changed) return true;
      solved = !changed || round + 1 == rounds;
      threads.for_each(centres_.rows(), [&](Index k) {
        move(k, solved ? exact : kStep, threads);
      });
    }
    return !assign(threads);
  }

  const Matrix& centres() const { return centres_; }

  double risk() const {
    Matrix distances(centres_.rows(), sample_.weights.size());
    for (Index k = 0; k < centres_.rows(); ++k)
      distances.row(k) = distances_from(sample_, space_, centres_.row(k));
    return distances.colwise().minCoeff().dot(sample_.weights);
  }

 private:
  // Returns whether any row changed sides. By the triangle inequality, a row
  // can't while the centres have moved by less than its margin.
  bool assign(Threads& threads) {
    constexpr Index kAtOnce = 256;
    std::vector<Curves> centres;
    for (Index k = 0; k < centres_.rows(); ++k)
      centres.emplace_back(centres_.row(k));
    const Eigen::VectorXi before = nearest_;
    const double most = moves_.maxCoeff();
    for_each_tile(before.size(), kAtOnce, threads, [&](Index first, Index end) {
      Residual residual(space_);
      for (Index i = first; i < end; ++i) {
        if (nearest_[i] >= 0) margins_[i] -= moves_[nearest_[i]] + most;
        if (margins_[i] <= 0) assign_row(i, centres, residual);
      }
    });
    return nearest_ != before;
  }

  void assign_row(Index i, const std::vector<Curves>& centres,
                  Residual& residual) {
    const double one = 1;
    double least = kInfinity;
    double second = kInfinity;
    for (Index k = 0; k < size_of(centres); ++k) {
      residual.compute(sample_.curves[i], centres[k], &one);
      if (residual.length() < least) nearest_[i] = static_cast<int>(k);
      second = std::min(second, std::max(least, residual.length()));
      least = std::min(least, residual.length());
    }
    margins_[i] = (second - least) / std::sqrt(residual.gap_factor());
  }

  void move(Index k, Stopping stopping, Threads& threads) {
    const Vector weights =
        (nearest_.array() == static_cast<int>(k)).select(sample_.weights, 0);
    Totals totals;
    totals.weight = weights.sum();
    moves_[k] = 0;
    if (totals.weight == 0) return;
    Weiszfeld solver(centres_.row(k), stopping);
    const Row solution =
        minimize(sample_, weights, space_,
                 Objective(totals, spread_, space_.gaps), solver, &threads);
    moves_[k] = (solution - centres_.row(k)).stableNorm();
    centres_.row(k) = solution;
  }

  const Sample& sample_;
  const Space& space_;
  double spread_;
  Matrix centres_;
  Eigen::VectorXi nearest_;
  Vector margins_;  // at most, by how much farther the next nearest centre is
  Vector moves_;
};

}  // namespace

Clusters k_medians(Sample sample, const Space& space, Index count, Index starts,
                   double far, Threads& threads) {
  constexpr Index kValues = Index{1} << 19;  // that the starts are tried on
  constexpr Index kRowsEach = 100;           // at least, for each centre
  constexpr Index kMostRows = 4000;
  constexpr Stopping kRough{1e-3, 30};
  constexpr Index kRoughRounds = 20;
  constexpr Index kMostRounds = 300;
  const SampleFit overall = fit_sample(sample, space, kRough, Row(), &threads);
  Clusters result;
  result.outliers = find_outliers(sample, space, overall, far, threads);
  for (Index i = 0; i < sample.weights.size(); ++i)
    sample.weights[i] *= 1 - result.outliers[i];

  const Sample part =
      subsample(sample, sample.weights,
                std::max(std::min(kValues / space.points(), kMostRows),
                         kRowsEach * count));
  std::vector<Matrix> tried(starts);
  Vector risks(starts);
  threads.for_each(starts, [&](Index start) {
    Threads alone = threads.alone();
    Matrix centres = seed(part, space, overall.coefficients, count, start);
    if (centres.rows() < count)
      centres = seed(sample, space, overall.coefficients, count, start);
    Lloyd lloyd(part, space, overall, centres);
    lloyd.run(kRough, kRoughRounds, alone);
    tried[start] = lloyd.centres();
    risks[start] = lloyd.risk();
  });
  Index best = 0;
  risks.minCoeff(&best);
  Lloyd lloyd(sample, space, overall, tried[best]);
  result.converged = lloyd.run(Stopping(), kMostRounds, threads);
  result.centres = lloyd.centres();
  return result;
}

}  // namespace condmedian
