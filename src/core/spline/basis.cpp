// Builds the features of a tile of rows, a whole feature at a time.
#include "core/spline/basis.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/product.h"

namespace condmedian {
namespace {

TileFeatures indicators(const Row& levels) {
  std::vector<Index> numbers;
  for (Index i = 0; i < levels.size(); ++i) {
    const auto level = static_cast<Index>(levels[i]) - 1;
    const auto place = std::lower_bound(numbers.begin(), numbers.end(), level);
    if (place == numbers.end() || *place != level) numbers.insert(place, level);
  }
  Curves values = Curves::to_be_filled(size_of(numbers), levels.size());
  for (Index k = 0; k < values.count(); ++k) {
    values.view().row(k) =
        (levels.array() == static_cast<double>(numbers[k] + 1)).cast<double>();
  }
  return {std::move(numbers), std::move(values)};
}

// By Chebyshev's recurrence: f((j + 1) a) = 2 cos(a) f(j a) - f((j - 1) a).
TileFeatures waves(const Margin& margin, const Row& places, Index size) {
  const bool cycle = margin.kind == Margin::Kind::kCycle;
  const Index kinds = cycle ? 2 : 1;
  Curves curves = Curves::to_be_filled(size, places.size());
  Curves::View values = curves.view();
  const Row twice = 2 * (cycle ? Row(places.array().cos()) : places);
  for (Index first = 0; first < kinds; ++first) {
    const bool sine = first == 1;
    Row before = Row::Constant(places.size(), sine ? 0 : 1);
    Row wave = sine ? Row(places.array().sin()) : Row(twice / 2);
    double j = 1;
    for (Index k = first; k < size; k += kinds, ++j) {
      values.row(k) = wave.array() * (1 / (j * std::sqrt(j))) - margin.means[k];
      before = twice.cwiseProduct(wave) - before;
      before.swap(wave);
    }
  }
  return {row_range(0, size), std::move(curves)};
}

TileFeatures of_margin(const Margin& margin, const std::vector<Index>& rows,
                       Index size) {
  const Row places = picked(margin.places, rows);
  return margin.kind == Margin::Kind::kGroup ? indicators(places)
                                             : waves(margin, places, size);
}

}  // namespace

Basis::Basis(std::vector<Margin> margins, std::vector<Term> terms, Index rows)
    : margins_(std::move(margins)),
      terms_(std::move(terms)),
      starts_{0},
      rows_(rows) {
  for (const Term& term : terms_) starts_.push_back(size() + term.size());
}

Index Basis::used(Index margin) const {
  Index most = 0;
  for (const auto& [margins, sizes] : terms_) {
    for (int k = 0; k < 3; ++k)
      most = std::max(most, margins[k] == margin ? sizes[k] : 0);
  }
  return most;
}

TileFeatures Basis::features(const std::vector<Index>& rows) const {
  const Index count = size_of(rows);
  std::vector<TileFeatures> own(margins_.size() + 1);
  own[0] = {{0}, Curves(Matrix::Ones(1, count))};
  for (Index m = 0; m < size_of(margins_); ++m) {
    if (const Index size = used(m))
      own[m + 1] = of_margin(margins_[m], rows, size);
  }

  std::vector<Index> numbers;
  std::vector<std::array<const double*, 3>> factors;
  for (Index t = 0; t < size_of(terms_); ++t) {
    const auto& [margins, sizes] = terms_[t];
    const TileFeatures& a = own[margins[0] + 1];
    const TileFeatures& b = own[margins[1] + 1];
    const TileFeatures& c = own[margins[2] + 1];
    for (Index i = 0; a.has(i, sizes[0]); ++i) {
      for (Index j = 0; b.has(j, sizes[1]); ++j) {
        const Index pair = a.numbers[i] * sizes[1] + b.numbers[j];
        for (Index k = 0; c.has(k, sizes[2]); ++k) {
          numbers.push_back(starts_[t] + pair * sizes[2] + c.numbers[k]);
          factors.push_back({a.values[i], b.values[j], c.values[k]});
        }
      }
    }
  }
  const double* ones = own[0].values[0];
  Curves values = Curves::to_be_filled(size_of(numbers), count);
  for (Index k = 0; k < values.count(); ++k) {
    const auto factor = [&](int j) { return Row::Map(factors[k][j], count); };
    auto row = Row::Map(values[k], count);
    if (factors[k][1] == ones) {
      std::copy_n(factors[k][0], count, values[k]);
    } else {
      row = factor(0).cwiseProduct(factor(1));
    }
    if (factors[k][2] != ones) row.array() *= factor(2).array();
  }
  return {std::move(numbers), std::move(values)};
}

Curves Basis::by_row(const std::vector<Index>& rows) const {
  const TileFeatures some = features(rows);
  Curves all(size_of(rows), size());
  for (Index i = 0; i < all.count(); ++i) {
    for (Index k = 0; k < some.values.count(); ++k)
      all[i][some.numbers[k]] = some.values[k][i];
  }
  return all;
}

Curves Basis::all_features(const std::vector<Index>& rows) const {
  const TileFeatures some = features(rows);
  Curves all(size(), size_of(rows));
  for (Index k = 0; k < some.values.count(); ++k)
    std::copy_n(some.values[k], all.stride(), all[some.numbers[k]]);
  return all;
}

Row Basis::by_feature(const Row& values) const {
  Row copies(size());
  for (Index t = 0; t < values.size(); ++t)
    copies.segment(start(t), terms_[t].size()).fill(values[t]);
  return copies;
}

Row Basis::by_term(const Row& values) const {
  return Row::NullaryExpr(size_of(terms_), [&](Index t) {
    return values.segment(start(t), terms_[t].size()).sum();
  });
}

SplineCurves::SplineCurves(Basis basis, std::vector<Curves> models,
                           const int* choices, Matrix bounds)
    : basis_(std::move(basis)),
      models_(std::move(models)),
      choices_(choices),
      bounds_(std::move(bounds)) {}

Curves SplineCurves::under(const Simd& simd, const Curves& model,
                           const std::vector<Index>& rows) const {
  const TileFeatures features = basis_.features(rows);
  Curves curves = product(simd, transposed(features.values),
                          picked(model, features.numbers));
  for (Index k = 0; bounds_.size() > 0 && k < curves.count(); ++k) {
    for (Index j = 0; j < curves.points(); ++j)
      curves[k][j] = std::clamp(curves[k][j], bounds_(0, j), bounds_(1, j));
  }
  return curves;
}

Curves SplineCurves::of_rows(const Simd& simd,
                             const std::vector<Index>& rows) const {
  if (!choices_) return under(simd, models_[0], rows);
  Curves curves = Curves::to_be_filled(size_of(rows), points());
  for (Index k = 0; k < curves.count(); ++k) {
    const int choice = choices_[rows[k]];
    if (choice < 1 || choice > size_of(models_))
      curves.view().row(k).fill(kMissing);
  }
  for (Index m = 0; m < size_of(models_); ++m) {
    std::vector<Index> some;
    std::vector<Index> slots;
    for (Index k = 0; k < size_of(rows); ++k) {
      if (choices_[rows[k]] != m + 1) continue;
      some.push_back(rows[k]);
      slots.push_back(k);
    }
    if (some.empty()) continue;
    const Curves part = under(simd, models_[m], some);
    for (Index k = 0; k < part.count(); ++k)
      std::copy_n(part[k], part.stride(), curves[slots[k]]);
  }
  return curves;
}

}  // namespace condmedian
