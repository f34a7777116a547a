#include "choice/spectrum.hpp"

#include <cmath>

#include "core/lane_math.hpp"
#include "core/reductions.hpp"

namespace wellposed::detail {
namespace {

/// Fills in |βᵢ|² for `count` columns, of which spare lanes repeat the last.
template <class T>
void take_squares(const T* beta, Index stride, Index rows, Index count, DoubleRow* squares) {
  vectorized([=] {
    for (Index i = 0; i < rows; ++i) {
      const T* row = beta + i * stride;
      DoubleRow& __restrict square = squares[i];
      if (count == tile_width) {
        for (int lane = 0; lane < tile_width; ++lane) square[lane] = abs2(row[lane]);
      } else {
        std::fill_n(square.entries, covered_lanes(count), abs2(row[count - 1]));
        for (Index lane = 0; lane + 1 < count; ++lane) square[lane] = abs2(row[lane]);
      }
    }
  });
}

}  // namespace

template <class T>
void Spectra::set_data(const T* beta, Index stride, std::span<const double> outside) {
  const Index n = size(), count = std::ssize(outside);
  if (count != columns()) all_ = first_integers(count);
  powers_.resize(n + 1, count);
  rounded_powers_.resize(n + 1, count);
  units_.resize(1, count);
  for_tiles(all_, [&](Queue tile) {
    DoubleRow* squares = powers_.tile_of(tile.front());
    take_squares(beta + tile.front(), stride, n, std::ssize(tile), squares);
    squares[n] = row_of<double>(tile, [&](Index j) { return abs2(outside[j]); });
    normalize(tile);

    // Where the squares have left their range, the column is first divided by its largest entry.
    for (const Index j : tile) {
      if (is_safe_square(abs2(data_unit(j)))) continue;
      double peak = std::max(outside[j], std::numeric_limits<double>::min());
      for (Index i = 0; i < n; ++i) peak = std::max(peak, std::abs(beta[j + i * stride]));
      const auto square = [&](Index i) {
        return i < n ? abs2(beta[j + i * stride] / peak) : abs2(outside[j] / peak);
      };
      double total = 0;
      for (Index i = 0; i <= n; ++i) total += square(i);
      units_(0, j) = peak * std::sqrt(total);
      for (Index i = 0; i <= n; ++i) {
        powers_(i, j) = total > 0 ? square(i) / total : 0;
        rounded_powers_(i, j) = static_cast<float>(powers_(i, j));
      }
    }
  });
}

void Spectra::normalize(Queue columns) {
  DoubleRow* powers = powers_.tile_of(columns.front());
  DoubleRow& unit = *units_.tile_of(columns.front());
  FloatRow* rounded = rounded_powers_.tile_of(columns.front());
  for_lanes<double>(covered_lanes(std::ssize(columns)),
                    [&, rows = size() + 1](auto at) WELLPOSED_INLINE_LAMBDA {
                      using Doubles = NumbersOf<decltype(at)>;
                      Doubles total{};
                      for (Index i = 0; i < rows; ++i) total += at(powers[i]);
                      const Doubles scale = 1 / total;
                      for (Index i = 0; i < rows; ++i) {
                        at(powers[i]) *= scale;
                        round_into(rounded[i], at, at(powers[i]));
                      }
                      at(unit) = square_root(total);
                    });
}

DoubleRow Spectra::centres(Queue columns) const {
  if (own_) return row_of<double>(columns, [&](Index j) { return own_->centre(j); });
  return row_of<double>(columns, [centre = tables().rounded().centre](Index) { return centre; });
}

RoundedLanes<float> Spectra::shared_lanes() const {
  const RoundedValues& rounded = tables().rounded();
  return {rounded.sigma.data(),
          rounded.sigma_squared.data(),
          rounded.weight.data(),
          rounded.count.data(),
          static_cast<float>(rounded.later_half),
          static_cast<float>(shared_->total_count),
          static_cast<float>(outside_count_)};
}

const Spectrum& Spectra::select(Index column) const {
  selected_.values_ = own_ ? &own_->select(column) : shared_;
  selected_.context_ = &context_;
  selected_.power_.setZero(selected_.values().sigma.size());
  const DoubleRow* tile = powers_.tile_of(column);
  for (Index i = 0; i < selected_.size(); ++i) selected_.power_[i] = tile[i][column % tile_width];
  selected_.outside_ = outside(column);
  selected_.outside_count_ = outside_count(column);
  selected_.data_unit_ = data_unit(column);
  return selected_;
}

#define INSTANTIATE(T) template void Spectra::set_data(const T*, Index, std::span<const double>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
