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

TileFeatures waves(const Simd& simd, const Margin& margin, const Row& places,
                   Index size) {
  const bool cycle = margin.kind == Margin::Kind::kCycle;
  const Index kinds = cycle ? 2 : 1;
  Curves curves = Curves::to_be_filled(size, places.size());
  Curves state = Curves::to_be_filled(4, places.size());
  Curves::View parts = state.view();
  parts.row(0).setOnes();
  parts.row(1) = 2 * (cycle ? Row(places.array().cos()) : places);
  for (Index first = 0; first < kinds; ++first) {
    const bool sine = first == 1;
    parts.row(2).fill(sine ? 0 : 1);
    parts.row(3) = sine ? Row(places.array().sin()) : Row(parts.row(1) / 2);
    double j = 1;
    for (Index k = first; k < size; k += kinds, ++j) {
      simd.next_wave({state[0], state[1], state[2], state[3]},
                     1 / (j * std::sqrt(j)), margin.means[k], curves[k],
                     curves.stride());
    }
  }
  return {row_range(0, size), std::move(curves)};
}

TileFeatures of_margin(const Simd& simd, const Margin& margin,
                       const std::vector<Index>& rows, Index size) {
  const Row places = picked(margin.places, rows);
  return margin.kind == Margin::Kind::kGroup
             ? indicators(places)
             : waves(simd, margin, places, size);
}

}  // namespace

// A stage at a time, so that the processor can overlap the values' work.
void Line::place(const double* values, double* out, Index count) const {
  constexpr Index kAtOnce = 256;
  using Some = Eigen::Array<double, Eigen::Dynamic, 1, 0, kAtOnce>;
  for (Index first = 0; first < count; first += kAtOnce) {
    const Index size = std::min(kAtOnce, count - first);
    const Some off = (Some::Map(values + first, size) - centre) / (2 * iqr);
    // The inverse hyperbolic sine, in a third of the library's time.
    Some along =
        off.abs() + (off.abs().min(1e100).square() + 1).sqrt().max(off.abs());
    for (Index i = 0; i < size; ++i)
      along[i] = std::copysign(std::log(along[i]), off[i]);
    // A binary search without branches, which the processor could not guess.
    std::array<Index, kAtOnce> below{};
    for (Index left = knots.size() - 1; left > 1; left -= left / 2) {
      for (Index i = 0; i < size; ++i)
        below[i] += left / 2 *
                    static_cast<Index>(knots[below[i] + left / 2] <= along[i]);
    }
    for (Index i = 0; i < size; ++i) {
      const Index k = below[i];
      const double share = std::clamp(
          (along[i] - knots[k]) / (knots[k + 1] - knots[k]), 0.0, 1.0);
      along[i] = places[k] + share * (places[k + 1] - places[k]);
    }
    // The cosine is the sine of this angle, whose series is exact after 11
    // terms.
    constexpr double kPi = 3.141592653589793;
    const Some angle = kPi * (0.5 - along);
    Some series = Some::Ones(size);
    for (int power = 21; power > 1; power -= 2)
      series = 1 - series * angle.square() * (1.0 / (power * (power - 1)));
    Some::Map(out + first, size) = angle * series;
  }
}

Curves TileFeatures::by_row(const Simd& simd) const {
  std::vector<const double*> columns(values.count());
  for (Index k = 0; k < values.count(); ++k) columns[k] = values[k];
  const Row ones = Row::Ones(values.count());
  const std::vector<Index> rows = row_range(0, values.points());
  Curves curves = Curves::to_be_filled(values.points(), values.count());
  for (Index top = 0; top < curves.count(); top += Simd::kMostSelected) {
    simd.gather({columns.data(), ones.data(), values.count(), &rows[top],
                 std::min(Simd::kMostSelected, curves.count() - top)},
                curves[top], curves.stride());
  }
  return curves;
}

Curves TileFeatures::times(const Simd& simd, const Curves& coefficients) const {
  return values.count() == coefficients.count()
             ? product(simd, transposed(values), coefficients)
             : product(simd, transposed(values), picked(coefficients, numbers));
}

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

std::vector<Index> Basis::numbers(const std::vector<Index>& terms) const {
  std::vector<Index> all;
  for (const Index t : terms) {
    for (Index k = start(t); k < start(t + 1); ++k) all.push_back(k);
  }
  return all;
}

Basis Basis::only(const std::vector<Index>& terms) const {
  std::vector<Term> some;
  some.reserve(terms.size());
  for (const Index t : terms) some.push_back(terms_[t]);
  return {margins_, std::move(some), rows_};
}

TileFeatures Basis::features(const Simd& simd,
                             const std::vector<Index>& rows) const {
  const Index count = size_of(rows);
  std::vector<TileFeatures> own(margins_.size() + 1);
  own[0] = {{0}, Curves(Matrix::Ones(1, count))};
  for (Index m = 0; m < size_of(margins_); ++m) {
    if (const Index size = used(m))
      own[m + 1] = of_margin(simd, margins_[m], rows, size);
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
    const auto [a, b, c] = factors[k];
    simd.times(values[k], a, b, values.stride());
    if (c != ones) simd.times(values[k], values[k], c, values.stride());
  }
  return {std::move(numbers), std::move(values)};
}

Curves Basis::by_row(const Simd& simd, const std::vector<Index>& rows) const {
  const TileFeatures some = features(simd, rows);
  if (some.values.count() == size()) return some.by_row(simd);
  Curves all(size_of(rows), size());
  for (Index i = 0; i < all.count(); ++i) {
    for (Index k = 0; k < some.values.count(); ++k)
      all[i][some.numbers[k]] = some.values[k][i];
  }
  return all;
}

Curves Basis::all_features(const Simd& simd,
                           const std::vector<Index>& rows) const {
  const TileFeatures some = features(simd, rows);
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
  Curves curves = basis_.features(simd, rows).times(simd, model);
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
