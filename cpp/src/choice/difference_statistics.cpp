#include "choice/difference_statistics.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "choice/constants.hpp"
#include "core/copy.hpp"
#include "core/lane_math.hpp"
#include "core/reductions.hpp"

namespace wellposed::detail {

// The second difference has the weights 1, −2, 1, and the fourth 1, −4, 6, −4, 1. These are the
// sums of their squares, and the greatest square.
constexpr double second_gain = 6, fourth_gain = 70, spike_gain = 36;

template <class Number>
struct DifferenceStatistics::Sums {
  WELLPOSED_INLINE void add(Number second_difference, Number fourth_difference) {
    const Number square = fourth_difference * fourth_difference;
    second += second_difference * second_difference;
    fourth += square;
    quartic += square * square;
    peak = greater(peak, square);
  }

  /// For five consecutive data with no weights. `datum(k)` is the k-th.
  template <class Datum>
  WELLPOSED_INLINE void add_even(const Datum& datum) {
    const Number centre = datum(2), inner = datum(1) + datum(3);
    add(inner - 2 * centre, datum(0) + datum(4) - 4 * inner + 6 * centre);
  }

  /// The same if they have been divided by these numbers. It is `divided_difference` with no gaps.
  template <class Datum>
  WELLPOSED_INLINE void add_weighted(const Datum& datum, const Number* inverses) {
    Number plain[5], noise[5];
    for (int k = 0; k < 5; ++k) {
      plain[k] = datum(k) * inverses[k];
      noise[k] = inverses[k] * inverses[k];
    }
    const Number inner = plain[1] + plain[3], inner_noise = noise[1] + noise[3];
    add((inner - 2 * plain[2]) * inverse_root((inner_noise + 4 * noise[2]) * (1 / second_gain)),
        (plain[0] + plain[4] - 4 * inner + 6 * plain[2]) *
            inverse_root((noise[0] + noise[4] + 16 * inner_noise + 36 * noise[2]) *
                         (1 / fourth_gain)));
  }

  WELLPOSED_INLINE void join(const Sums& other) {
    *this = {second + other.second, fourth + other.fourth, quartic + other.quartic,
             greater(peak, other.peak)};
  }

  Number second{}, fourth{}, quartic{}, peak{};
};

namespace {

constexpr int window_size = 5;

/// Data with a squared norm between these have their differences' fourth powers in range.
constexpr double least_unscaled = 1e-80, greatest_unscaled = 1e80;

/// Five data that are present, and the weights of their two differences.
struct Window {
  std::array<Index, window_size> rows;
  std::array<double, window_size> fourth;
  std::array<double, 3> second;  // for the middle three
};

/// The divided difference over some rows, for data that have been multiplied by `diagonal`. The
/// squares of its weights add up to `gain`.
template <std::size_t Count>
void divided_difference(const Index* rows, const double* diagonal, double gain,
                        std::array<double, Count>& weights) {
  double least = infinity, square = 0;
  for (std::size_t k = 0; k < Count; ++k) least = std::min(least, diagonal[rows[k]]);
  for (std::size_t k = 0; k < Count; ++k) {
    double divisor = diagonal[rows[k]];
    for (std::size_t j = 0; j < Count; ++j)
      divisor *= j == k ? 1 : static_cast<double>(rows[k] - rows[j]);
    weights[k] = least / divisor;
    square += abs2(weights[k]);
  }
  for (const double scale = std::sqrt(gain / square); double& weight : weights) weight *= scale;
}

const double* diagonal_of(const Weighting* weighting) {
  return weighting && weighting->diagonal.size() > 0 ? weighting->diagonal.data() : nullptr;
}

/// Calls f(window) for each run of five data that are present, and returns the number of those.
template <class F>
WELLPOSED_INLINE Index for_windows(Index size, const double* diagonal, const F& f) {
  Window window{};
  Index present = 0;
  for (Index row = 0; row < size; ++row) {
    if (diagonal[row] == 0) continue;
    for (int k = 0; k + 1 < window_size; ++k) window.rows[k] = window.rows[k + 1];
    window.rows.back() = row;
    if (++present < window_size) continue;
    divided_difference(&window.rows[0], diagonal, fourth_gain, window.fourth);
    divided_difference(&window.rows[1], diagonal, second_gain, window.second);
    f(window);
  }
  return present;
}

/// `datum(k)` is that at place k of the window.
template <class Sums, class Datum>
WELLPOSED_INLINE void add_window(const Window& s, const Datum& datum, Sums& sums) {
  const auto before = datum(1), centre = datum(2), after = datum(3);
  sums.add(s.second[0] * before + s.second[1] * centre + s.second[2] * after,
           s.fourth[0] * datum(0) + s.fourth[1] * before + s.fourth[2] * centre +
               s.fourth[3] * after + s.fourth[4] * datum(4));
}

/// Real and imaginary parts are differenced side by side.
template <class T>
constexpr Index parts_of = is_complex<T> ? 2 : 1;

}  // namespace

template <class T>
DifferenceStatistics::DifferenceStatistics(const T* data, Index size, const Weighting* weighting)
    : length_(norm(data, size)) {
  if (size < fewest_to_compare || !std::isnormal(static_cast<Real<T>>(length_))) return;
  constexpr Index parts = parts_of<T>;
  const auto* b = reinterpret_cast<const Real<T>*>(data);
  Sums<double> sums;
  Index present = size;
  vectorized([&, scale = 1 / length_] {
    if (const double* diagonal = diagonal_of(weighting)) {
      present = for_windows(size, diagonal, [&](const Window& window) WELLPOSED_INLINE_LAMBDA {
        for (Index part = 0; part < parts; ++part) {
          add_window(window, [&](int k) { return scale * b[window.rows[k] * parts + part]; }, sums);
        }
      });
      return;
    }
    // The lanes hold consecutive windows.
    constexpr Index width = lanes<double>;
    const Index end = (size - window_size + 1) * parts;
    Sums<Pack<double>> each;
    Index i = 0;
    for (; i + width <= end; i += width) {
      each.add_even([&](int k) WELLPOSED_INLINE_LAMBDA {
        return __builtin_convertvector(load<width * sizeof(Real<T>)>(b + i + k * parts),
                                       Pack<double>) *
               scale;
      });
    }
    for (; i < end; ++i) sums.add_even([&](int k) { return scale * b[i + k * parts]; });
    for (int l = 0; l < width; ++l)
      sums.join({each.second[l], each.fourth[l], each.quartic[l], each.peak[l]});
  });
  conclude<T>(sums, present, 1);
}

template <class T>
void DifferenceStatistics::of_panel(const T* panel, Index size, Index count,
                                    const DoubleRow& squares, const Weighting* weighting,
                                    DifferenceStatistics* each) {
  constexpr Index parts = parts_of<T>, stride = parts * tile_width;
  const auto* b = reinterpret_cast<const double*>(panel);
  const double* diagonal = diagonal_of(weighting);

  Sums<double> sums[stride];
  Index present = size;
  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
    constexpr Index width = lanes<double, Bytes>, packs = stride / width;
    with_registers<Bytes>([&] {
      const auto entries = [=](Index row, Index pack) WELLPOSED_INLINE_LAMBDA {
        return load<Bytes>(b + row * stride + pack * width);
      };
      Sums<Pack<double, Bytes>> totals[packs];
#pragma GCC unroll 1
      for (Index p = 0; p < packs; ++p) {
        Sums<Pack<double, Bytes>> own;
        for (Index i = 0; !diagonal && i + window_size <= size; ++i) {
          own.add_even([&](int k) WELLPOSED_INLINE_LAMBDA { return entries(i + k, p); });
        }
        totals[p] = own;
      }
      if (diagonal) {
        present = for_windows(size, diagonal, [&](const Window& window) WELLPOSED_INLINE_LAMBDA {
#pragma GCC unroll 1
          for (Index p = 0; p < packs; ++p) {
            add_window(
                window, [&](int k) WELLPOSED_INLINE_LAMBDA { return entries(window.rows[k], p); },
                totals[p]);
          }
        });
      }
#pragma GCC unroll 1
      for (Index j = 0; j < stride; ++j) {
        const auto& [second, fourth, quartic, peak] = totals[j / width];
        sums[j] = {second[j % width], fourth[j % width], quartic[j % width], peak[j % width]};
      }
    });
  });

  for (Index column = 0; column < count; ++column) {
    const Index first = parts * column;
    if constexpr (is_complex<T>) sums[first].join(sums[first + 1]);
    if (least_unscaled < squares[column] && squares[column] < greatest_unscaled) {
      each[column] = {};
      each[column].length_ = std::sqrt(squares[column]);
      each[column].conclude<T>(sums[first], present, squares[column]);
    } else {
      each[column] = {Vector<T>(copy_of<T>({panel + column, size, 1, tile_width, 1})), weighting};
    }
  }
}

// Columns with gaps have windows of their own, and go one at a time.
void DifferenceStatistics::of_tile(const DoubleRow* data, Index size, Index count,
                                   const DoubleRow* weights, DifferenceStatistics* each) {
  DoubleRow squares, least_weights;
  Sums<DoubleRow> sums;
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    Doubles square{}, least = at(1.0), inverses[window_size] = {};
    Sums<Doubles> own;
    for (Index i = 0; i < size; ++i) {
      square += at(data[i]) * at(data[i]);
      const auto datum = [&](int k)
                             WELLPOSED_INLINE_LAMBDA { return at(data[i + 1 - window_size + k]); };
      if (weights) {
        least = lesser(least, at(weights[i]));
        for (int k = 0; k + 1 < window_size; ++k) inverses[k] = inverses[k + 1];
        inverses[window_size - 1] = at(weights[0]) / at(weights[i]);
      }
      if (i + 1 >= window_size) weights ? own.add_weighted(datum, inverses) : own.add_even(datum);
    }
    at(squares) = square;
    at(least_weights) = least;
    at(sums.second) = own.second;
    at(sums.fourth) = own.fourth;
    at(sums.quartic) = own.quartic;
    at(sums.peak) = own.peak;
  });

  for (Index lane = 0; lane < count; ++lane) {
    const Sums<double> own{sums.second[lane], sums.fourth[lane], sums.quartic[lane],
                           sums.peak[lane]};
    const bool is_in_range = least_unscaled < squares[lane] && squares[lane] < greatest_unscaled;
    each[lane] = {};
    if (is_in_range && least_weights[lane] > 0 && std::isfinite(own.quartic)) {
      each[lane].length_ = std::sqrt(squares[lane]);
      each[lane].conclude<double>(own, size, squares[lane]);
    } else if (squares[lane] != 0) {
      const auto column = [&](const DoubleRow* rows) -> Vector<double> {
        return copy_of<double>({rows->entries + lane, size, 1, tile_width, 1});
      };
      const Weighting weighting{weights ? column(weights) : Vector<double>()};
      each[lane] = {column(data), &weighting};
    }
  }
}

/// `square` is the squared norm of the data in the units of the sums.
template <class T>
void DifferenceStatistics::conclude(const Sums<double>& sums, Index present, double square) {
  if (present < fewest_to_compare) return;
  const auto windows = static_cast<double>(present - window_size + 1);
  const double per_window = 1 / (windows * square);
  size_ = static_cast<double>(present);
  second_ = sums.second * per_window * (1 / second_gain);
  fourth_ = sums.fourth * per_window * (1 / fourth_gain);
  spike_ = sums.peak * per_window * windows * (parts_of<T> / spike_gain);
  kurtosis_ = sums.quartic * windows * parts_of<T> / abs2(sums.fourth);
}

DifferenceStatistics DifferenceStatistics::relative_to(double length) const {
  DifferenceStatistics other = *this;
  other.length_ = length;
  for (double* share : {&other.second_, &other.fourth_, &other.spike_})
    *share *= abs2(length_ / length);
  return other;
}

bool DifferenceStatistics::has_spike() const {
  return size_ > 0 && spike_ > spike_leniency * outlier_power * (fourth_ - spike_ / size_);
}

bool DifferenceStatistics::shows_white_floor() const {
  return second_ < floor_agreement * fourth_ && fourth_ * size_ < greatest_floor && !has_spike();
}

bool DifferenceStatistics::is_smooth() const {
  return second_ > floor_agreement * fourth_ && fourth_ * size_ < negligible_residual;
}

bool DifferenceStatistics::is_noise_like() const {
  return size_ > 0 && kurtosis_ < greatest_kurtosis && fourth_ * size_ < greatest_noise;
}

bool DifferenceStatistics::suggests_outlier(double residual) const {
  return has_spike() && spike_ > spike_leniency * std::max(outlier_group_share / most_outliers *
                                                               abs2(residual / length_),
                                                           negligible_residual / size_);
}

bool DifferenceStatistics::is_exceeded_by(double residual) const {
  return size_ > 0 && residual > std::min(suspicious_excess * deviation() * std::sqrt(size_),
                                          suspicious_residual * length_);
}

bool DifferenceStatistics::suggests_colour(double residual) const {
  return size_ > 0 && fourth_ * size_ < coloured_share * abs2(residual / length_);
}

#define INSTANTIATE(T) \
  template DifferenceStatistics::DifferenceStatistics(const T*, Index, const Weighting*);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)
#undef INSTANTIATE
#define INSTANTIATE(T)                                                                   \
  template void DifferenceStatistics::of_panel(const T*, Index, Index, const DoubleRow&, \
                                               const Weighting*, DifferenceStatistics*);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
