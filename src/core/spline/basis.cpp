// Builds the features of a tile of rows, a whole feature at a time.
#include "core/spline/basis.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/product.h"

namespace condmedian {
namespace {

TileFeatures indicators(const Row& levels) {
  std::vector<Index> numbers(levels.data(), levels.data() + levels.size());
  std::sort(numbers.begin(), numbers.end());
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  Curves values = Curves::to_be_filled(size_of(numbers), levels.size());
  for (Index k = 0; k < values.count(); ++k) {
    values.view().row(k) =
        (levels.array() == static_cast<double>(numbers[k]--)).cast<double>();
  }
  return {std::move(numbers), std::move(values)};
}

// By Chebyshev's recurrence: f((j + 1) a) = 2 cos(a) f(j a) - f((j - 1) a).
TileFeatures waves(const Margin& margin, const Row& angles) {
  const Index size = margin.means.size();
  const Index kinds = margin.kind == Margin::Kind::kCycle ? 2 : 1;
  Curves curves = Curves::to_be_filled(size, angles.size());
  Curves::View values = curves.view();
  const Row twice = 2 * angles.array().cos();
  values.row(0) = twice / 2;
  if (kinds == 2 && size > 1) values.row(1) = angles.array().sin();
  for (Index k = kinds; k < size; ++k) {
    values.row(k) = twice.cwiseProduct(values.row(k - kinds));
    if (k >= 2 * kinds) values.row(k) -= values.row(k - 2 * kinds);
    if (k == kinds) values.row(k).array() -= 1;
  }
  for (Index k = 0; k < size; ++k) {
    const Index frequency = k / kinds + 1;
    const auto j = static_cast<double>(frequency);
    values.row(k) =
        values.row(k).array() * (1 / (j * std::sqrt(j))) - margin.means[k];
  }
  return {row_range(0, size), std::move(curves)};
}

TileFeatures of_margin(const Margin& margin, const std::vector<Index>& rows) {
  const Row places = picked(margin.places, rows);
  return margin.kind == Margin::Kind::kGroup ? indicators(places)
                                             : waves(margin, places);
}

}  // namespace

Curves TileFeatures::pick(const Curves& coefficients) const {
  Curves picked = Curves::to_be_filled(size_of(numbers), coefficients.points());
  for (Index k = 0; k < picked.count(); ++k)
    std::copy_n(coefficients[numbers[k]], picked.stride(), picked[k]);
  return picked;
}

Basis::Basis(std::vector<Margin> margins, std::vector<Term> terms, Index rows)
    : margins_(std::move(margins)),
      terms_(std::move(terms)),
      starts_{0},
      rows_(rows) {
  for (const Term& term : terms_) starts_.push_back(size() + term.size());
}

TileFeatures Basis::features(const std::vector<Index>& rows) const {
  std::vector<TileFeatures> own;
  own.push_back({{0}, Curves(Matrix::Ones(1, size_of(rows)))});
  for (const Margin& margin : margins_) own.push_back(of_margin(margin, rows));

  std::vector<Index> numbers;
  std::vector<std::array<const double*, 2>> factors;
  for (Index t = 0; t < size_of(terms_); ++t) {
    const auto& [margins, sizes] = terms_[t];
    const TileFeatures& a = own[margins[0] + 1];
    const TileFeatures& b = own[margins[1] + 1];
    for (Index i = 0; i < a.values.count() && a.numbers[i] < sizes[0]; ++i) {
      for (Index j = 0; j < b.values.count() && b.numbers[j] < sizes[1]; ++j) {
        numbers.push_back(starts_[t] + a.numbers[i] * sizes[1] + b.numbers[j]);
        factors.push_back({a.values[i], b.values[j]});
      }
    }
  }
  Curves values = Curves::to_be_filled(size_of(numbers), size_of(rows));
  for (Index k = 0; k < values.count(); ++k) {
    values.view().row(k) =
        Row::Map(factors[k][0], values.points())
            .cwiseProduct(Row::Map(factors[k][1], values.points()));
  }
  return {std::move(numbers), std::move(values)};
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
                           const int* choices)
    : basis_(std::move(basis)), models_(std::move(models)), choices_(choices) {}

Curves SplineCurves::of_rows(const Simd& simd,
                             const std::vector<Index>& rows) const {
  const auto under = [&](const Curves& model, const std::vector<Index>& some) {
    const TileFeatures features = basis_.features(some);
    return product(simd, transposed(features.values), features.pick(model));
  };
  if (!choices_) return under(models_[0], rows);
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
    const Curves part = under(models_[m], some);
    for (Index k = 0; k < part.count(); ++k)
      std::copy_n(part[k], part.stride(), curves[slots[k]]);
  }
  return curves;
}

}  // namespace condmedian
