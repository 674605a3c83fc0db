// Works through tiles in parallel, and adds them up in order.
#include "core/spline/equations.h"

#include <algorithm>
#include <atomic>
#include <utility>

#include "core/base/product.h"

namespace condmedian {
namespace {

// An odd number of cache lines, so that features do not evict each other.
constexpr Index kTileRows = 31 * kLine;

// work(rows, features) returns a function that adds its tile to the totals.
// Those are called in order, so no result depends on the number of threads.
template <class Work>
void in_turn(const Basis& basis, const std::vector<Index>& order,
             Threads& threads, const Work& work) {
  const Index size = size_of(order);
  const Index tiles = (size + kTileRows - 1) / kTileRows;
  std::atomic<Index> added{0};
  threads.for_each(tiles, [&](Index tile) {
    const std::vector<Index> rows(order.begin() + tile * size / tiles,
                                  order.begin() + (tile + 1) * size / tiles);
    const TileFeatures features = basis.features(rows);
    const auto add = work(rows, features);
    threads.wait_until(added, tile);
    add();
    added.store(tile + 1, std::memory_order_release);
  });
}

template <class Key>
std::vector<Index> sorted_by(std::vector<Index> rows, const Key* keys) {
  std::stable_sort(rows.begin(), rows.end(),
                   [&](Index a, Index b) { return keys[a] < keys[b]; });
  return rows;
}

Curves upper_gram(const Simd& simd, const Curves& features,
                  const Row& weights) {
  const Index size = features.count();
  Curves weighted = Curves::to_be_filled(features.points(), size);
  weighted.view() = weights.asDiagonal() * features.view().transpose();
  Curves gram(size, size);
  for (Index top = 0; top < size; top += 2 * kLine) {
    simd.multiply({features[top], std::min(2 * kLine, size - top),
                   features.points(), features.stride(), 1},
                  weighted[0] + top, gram[top] + top, gram.stride(),
                  gram.stride() - top);
  }
  return gram;
}

void add_upper(const Curves& part, const std::vector<Index>& numbers,
               Curves& gram) {
  for (Index i = 0; i < part.count(); ++i) {
    double* row = gram[numbers[i]];
    for (Index j = i; j < part.count(); ++j) row[numbers[j]] += part[i][j];
  }
}

}  // namespace

SplineRows::SplineRows(Data data, const Space& space, const Basis& basis,
                       Threads& threads)
    : data_(std::move(data)), space_(space), threads_(threads) {
  for (Index i = 0; i < data_.size; ++i) {
    if (data_.weights[i] > 0) order_.push_back(i);
  }
  // A tile then meets few levels of the largest group, and skips the others.
  const Margin* largest = nullptr;
  for (const Margin& margin : basis.margins()) {
    if (margin.kind == Margin::Kind::kGroup &&
        (!largest || margin.means.size() > largest->means.size()))
      largest = &margin;
  }
  if (largest) order_ = sorted_by(std::move(order_), largest->places);
  for (const int* labels : {data_.clusters, data_.blocks}) {
    if (labels) groupings_.push_back(labels);
  }
}

Equations SplineRows::equations(const Basis& basis, const Curves& coefficients,
                                double rounding) const {
  const Simd& simd = *space_.simd;
  const Index points = space_.points();
  Equations total{Curves(basis.size(), basis.size()),
                  Curves(basis.size(), points),
                  Vector::Constant(data_.size, kMissing),
                  Vector::Zero(data_.size), Row(groupings_.size())};
  std::vector<Curves> sums;
  for (const int* labels : groupings_)
    sums.emplace_back(*std::max_element(labels, labels + data_.size), points);
  double squares = kShortest;

  in_turn(basis, order_, threads_,
          [&](const auto& rows, const TileFeatures& own) {
            Curves pulls = Curves::to_be_filled(size_of(rows), points);
            data_.gather(space_, rows, pulls);
            const Curves fitted =
                product(simd, transposed(own.values), own.pick(coefficients));
            Residual residual(space_);
            Row weights = picked(data_.weights, rows);
            for (Index k = 0; k < weights.size(); ++k) {
              residual.compute(pulls[k], fitted[k]);
              total.distances[rows[k]] = residual.length();
              total.shares[rows[k]] = 1 / residual.gap_factor();
              weights[k] /= std::max(residual.length(), rounding);
              std::fill_n(pulls[k], points, 0.0);
              simd.add(pulls[k], residual.values(), weights[k], pulls.stride());
            }
            Curves pull = product(simd, plain(own.values), pulls);
            return [&, pulls = std::move(pulls), pull = std::move(pull),
                    gram = upper_gram(simd, own.values, weights)] {
              add_upper(gram, own.numbers, total.gram);
              for (Index k = 0; k < pull.count(); ++k)
                simd.add(total.pull[own.numbers[k]], pull[k], 1, pull.stride());
              if (!sums.empty()) squares += pulls.view().squaredNorm();
              for (Index g = 0; g < size_of(sums); ++g) {
                for (Index k = 0; k < pulls.count(); ++k)
                  simd.add(sums[g][groupings_[g][rows[k]] - 1], pulls[k], 1,
                           pulls.stride());
              }
            };
          });
  for (Index g = 0; g < size_of(sums); ++g)
    total.excess[g] = sums[g].view().squaredNorm() / squares - 1;
  return total;
}

Curves SplineRows::gram(const Basis& basis, const Row& weights) const {
  Curves total(basis.size(), basis.size());
  in_turn(basis, order_, threads_,
          [&](const auto& rows, const TileFeatures& own) {
            return [&, gram = upper_gram(*space_.simd, own.values,
                                         picked(weights.data(), rows))] {
              add_upper(gram, own.numbers, total);
            };
          });
  return total;
}

Row SplineRows::feature_excess(const Basis& basis, const int* labels) const {
  Row apart = Row::Constant(basis.size(), kShortest);
  Row together = Row::Zero(basis.size());
  Row sums = together;  // of the group that the rows have come to
  int label = 0;
  const auto work = [&](const auto& rows, const TileFeatures& own) {
    return [&] {
      for (Index i = 0; i < size_of(rows); ++i) {
        if (std::exchange(label, labels[rows[i]]) != labels[rows[i]]) {
          together += sums.cwiseAbs2();
          sums.setZero();
        }
        for (Index k = 0; k < own.values.count(); ++k) {
          const double value = data_.weights[rows[i]] * own.values[k][i];
          sums[own.numbers[k]] += value;
          apart[own.numbers[k]] += value * value;
        }
      }
    };
  };
  in_turn(basis, sorted_by(order_, labels), threads_, work);
  together += sums.cwiseAbs2();
  return basis.by_term(together).array() / basis.by_term(apart).array() - 1;
}

Inverse penalized_inverse(const Simd& simd, Curves gram, Row& ridges,
                          Threads& threads) {
  constexpr double kTrace = 1e-10;
  ridges += kTrace * gram.view().diagonal().transpose();
  gram.view().diagonal() += ridges;
  return {simd, std::move(gram), threads};
}

}  // namespace condmedian
