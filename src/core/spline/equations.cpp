// Works through tiles in parallel, and adds them up in order.
#include "core/spline/equations.h"

#include <algorithm>
#include <utility>

#include "core/base/product.h"
#include "core/base/quantile.h"

namespace condmedian {
namespace {

// As in_turn(), with work(rows, features) for each tile of the rows.
template <class Work>
void by_tile(const Simd& simd, const Basis& basis,
             const std::vector<Index>& order, Threads& threads,
             const Work& work) {
  const Index size = size_of(order);
  // An even number, for two threads.
  const Index tiles =
      std::min((size + 2 * kTileRows - 1) / (2 * kTileRows) * 2, size);
  const auto job = [&](Index tile) {
    const std::vector<Index> rows(order.begin() + tile * size / tiles,
                                  order.begin() + (tile + 1) * size / tiles);
    return work(rows, basis.features(simd, rows));
  };
  in_turn(tiles, threads, job, size * basis.size() * kLine);
}

Curves upper_gram(const Simd& simd, const TileFeatures& features,
                  const Row& weights) {
  Curves weighted = features.by_row(simd);
  for (Index k = 0; k < weighted.count(); ++k)
    simd.scale(weighted[k], weighted[k], weights[k], weighted.stride());
  Curves gram(weighted.points(), weighted.points());
  add_upper_product(simd, plain(features.values), weighted, gram);
  return gram;
}

void add_upper(const Simd& simd, const Curves& part,
               const std::vector<Index>& numbers, Curves& gram) {
  for (Index i = 0; i < part.count(); ++i) {
    double* row = gram[numbers[i]];
    if (part.count() == gram.count()) {
      const Index first = i / kLine * kLine;
      simd.add(row + first, part[i] + first, 1, part.stride() - first);
    } else {
      for (Index j = i; j < part.count(); ++j) row[numbers[j]] += part[i][j];
    }
  }
}

Curves with_ridges(Curves gram, const Row& ridges) {
  gram.view().diagonal() += ridges;
  return gram;
}

}  // namespace

SplineRows::SplineRows(Data data, const Space& space, const Basis& basis,
                       Threads& threads)
    : data_(std::move(data)), space_(space), threads_(threads) {
  order_ = nonzero(row_range(0, data_.size), weights());
  // A tile then meets few levels of the largest group, and skips the others.
  const double* levels = nullptr;
  for (Index m = 0, most = 0; m < size_of(basis.margins()); ++m) {
    const Margin& margin = basis.margins()[m];
    if (margin.kind == Margin::Kind::kGroup && basis.used(m) > most) {
      levels = margin.places;
      most = basis.used(m);
    }
  }
  if (levels) order_ = sorted_by(std::move(order_), levels);
}

SplineRows::SplineRows(const SplineRows& all, const Vector& weights,
                       Threads& threads)
    : data_(all.data_),
      space_(all.space_),
      threads_(threads),
      order_(nonzero(all.order_, weights)),
      all_(&all) {
  data_.weights = weights.data();
}

Equations SplineRows::equations(const Basis& basis, const Curves& coefficients,
                                double rounding) const {
  const Simd& simd = *space_.simd;
  const Index points = space_.points();
  Equations total{Curves(basis.size(), points), Vector::Zero(data_.size),
                  Vector::Constant(data_.size, kMissing),
                  Vector::Zero(data_.size)};
  const auto work = [&](const auto& rows, const TileFeatures& own) {
    Curves pulls = Curves::to_be_filled(size_of(rows), points);
    data_.gather(space_, rows, pulls);
    const Curves fitted = own.times(simd, coefficients);
    Residual residual(space_);
    for (Index k = 0; k < size_of(rows); ++k) {
      const Index i = rows[k];
      residual.compute(pulls[k], fitted[k]);
      total.distances[i] = residual.length();
      total.shares[i] = 1 / residual.gap_factor();
      total.weights[i] =
          data_.weights[i] / std::max(residual.length(), rounding);
      simd.scale(pulls[k], residual.values(), total.weights[i], pulls.stride());
    }
    return [&, numbers = own.numbers,
            pull = product(simd, plain(own.values), pulls)] {
      for (Index k = 0; k < pull.count(); ++k)
        simd.add(total.pull[numbers[k]], pull[k], 1, pull.stride());
    };
  };
  by_tile(simd, basis, order_, threads_, work);
  return total;
}

Curves SplineRows::gram(const Basis& basis, const Vector& weights) const {
  const Simd& simd = *space_.simd;
  Curves total(basis.size(), basis.size());
  const auto work = [&](const auto& rows, const TileFeatures& own) {
    return [&, numbers = own.numbers,
            gram = upper_gram(simd, own, picked(weights.data(), rows))] {
      add_upper(simd, gram, numbers, total);
    };
  };
  by_tile(simd, basis, nonzero((all_ ? all_ : this)->order_, weights), threads_,
          work);
  return total;
}

const Curves& RunningGram::at(const SplineRows& rows, const Basis& basis,
                              const Vector& weights) {
  constexpr double kSlack = 0.1;
  constexpr double kMostCancelled = 100;  // times what is left
  if (upper_.count() == basis.size()) {
    const Vector change =
        ((weights - weights_).array().abs() > kSlack * weights.array())
            .select(weights - weights_, 0);
    if (2 * (change.array() != 0).count() < size_of(rows.order()) &&
        change.lpNorm<1>() < kMostCancelled * weights.sum()) {
      upper_.view() += rows.gram(basis, change).view();
      weights_ += change;
      return upper_;
    }
  }
  weights_ = weights;
  return upper_ = rows.gram(basis, weights);
}

void RunningGram::keep(const std::vector<Index>& features) {
  if (upper_.count() > size_of(features))
    upper_ = block_of(upper_, features, features);
}

Curves symmetric(Curves upper) {
  for (Index i = 0; i < upper.count(); ++i) {
    for (Index j = 0; j < i; ++j) upper[i][j] = upper[j][i];
  }
  return upper;
}

Curves block_of(const Curves& matrix, const std::vector<Index>& rows,
                const std::vector<Index>& columns) {
  Curves block = Curves::to_be_filled(size_of(rows), size_of(columns));
  for (Index i = 0; i < block.count(); ++i) {
    for (Index j = 0; j < block.points(); ++j)
      block[i][j] = matrix[rows[i]][columns[j]];
  }
  return block;
}

// Without a branch, which the processor could not guess.
std::vector<Index> nonzero(const std::vector<Index>& rows,
                           const Eigen::Ref<const Vector>& weights) {
  std::vector<Index> some((weights.array() != 0).count() + 1);
  Index count = 0;
  for (const Index row : rows) {
    some[count] = row;
    count += static_cast<Index>(weights[row] != 0);
  }
  some.resize(count);
  return some;
}

double typical_distance(const Vector& distances, const Vector& scale_weights,
                        double fitted) {
  return weighted_quantile((distances.array() > 0).select(distances, kMissing),
                           scale_weights, std::clamp(1.3 * fitted, 0.5, 0.9))
      .value;
}

Penalized::Penalized(const Simd& simd, Curves gram, const Basis& basis,
                     const Row& penalties, Threads& threads)
    : ridges(basis.by_feature(penalties) +
             kTrace * gram.view().diagonal().transpose()),
      inverse(simd, with_ridges(std::move(gram), ridges), threads),
      df(basis.by_term(1 - ridges.cwiseProduct(inverse.diagonal()).array())) {}

}  // namespace condmedian
