// Works through tiles in parallel, and adds them up in order.
#include "core/spline/equations.h"

#include <algorithm>
#include <utility>

#include "core/base/product.h"

namespace condmedian {
namespace {

// As in_turn(), with work(rows, features) for each tile of the rows.
template <class Work>
void by_tile(const Basis& basis, const std::vector<Index>& order,
             Threads& threads, const Work& work) {
  const Index size = size_of(order);
  const Index tiles = (size + kTileRows - 1) / kTileRows;
  in_turn(tiles, threads, [&](Index tile) {
    const std::vector<Index> rows(order.begin() + tile * size / tiles,
                                  order.begin() + (tile + 1) * size / tiles);
    return work(rows, basis.features(rows));
  });
}

Curves upper_gram(const Simd& simd, const Curves& features,
                  const Row& weights) {
  const Index size = features.count();
  Curves weighted = Curves::to_be_filled(features.points(), size);
  weighted.view() = weights.asDiagonal() * features.view().transpose();
  Curves gram(size, size);
  add_upper_product(simd, plain(features), weighted, gram);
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

Equations SplineRows::equations(const Basis& basis, const Curves& coefficients,
                                double rounding) const {
  const Simd& simd = *space_.simd;
  const Index points = space_.points();
  Equations total{
      Curves(basis.size(), basis.size()), Curves(basis.size(), points),
      Vector::Constant(data_.size, kMissing), Vector::Zero(data_.size)};
  const auto work = [&](const auto& rows, const TileFeatures& own) {
    Curves pulls = Curves::to_be_filled(size_of(rows), points);
    data_.gather(space_, rows, pulls);
    const Curves fitted = product(simd, transposed(own.values),
                                  picked(coefficients, own.numbers));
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
    return [&, numbers = own.numbers,
            pull = product(simd, plain(own.values), pulls),
            gram = upper_gram(simd, own.values, weights)] {
      add_upper(gram, numbers, total.gram);
      for (Index k = 0; k < pull.count(); ++k)
        simd.add(total.pull[numbers[k]], pull[k], 1, pull.stride());
    };
  };
  by_tile(basis, order_, threads_, work);
  return total;
}

Curves SplineRows::gram(const Basis& basis, const Row& weights) const {
  Curves total(basis.size(), basis.size());
  const auto work = [&](const auto& rows, const TileFeatures& own) {
    return [&, numbers = own.numbers,
            gram = upper_gram(*space_.simd, own.values,
                              picked(weights.data(), rows))] {
      add_upper(gram, numbers, total);
    };
  };
  by_tile(basis, order_, threads_, work);
  return total;
}

Inverse penalized_inverse(const Simd& simd, Curves gram, Row& ridges,
                          Threads& threads) {
  ridges += kTrace * gram.view().diagonal().transpose();
  gram.view().diagonal() += ridges;
  return {simd, std::move(gram), threads};
}

}  // namespace condmedian
