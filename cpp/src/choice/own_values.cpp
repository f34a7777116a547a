#include "choice/own_values.hpp"

#include "choice/tables.hpp"
#include "core/lane_math.hpp"

namespace wellposed::detail {

void OwnValues::resize(Index size, Index columns) {
  size_ = size;
  exact_.resize(2 * size + 2, columns);
  rounded_.resize(4 * size + 3, columns);
  gains_.resize(size, columns);
  summary_.resize(summary_rows, columns);
  one_column_.resize(2 * size);
}

void OwnValues::set_tile(Queue columns, const DoubleRow* sigma, const DoubleRow* gains,
                         const DoubleRow& rank, double filtered_data) {
  const Index n = size_, first = columns.front();
  DoubleRow *exact = exact_.tile_of(first), *summary = summary_.tile_of(first),
            *kept_gains = gains_.tile_of(first);
  FloatRow* rounded = rounded_.tile_of(first);
  for_lanes<double>(covered_lanes(std::ssize(columns)), [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    const Doubles terms = at(rank), per_unit = 1 / at(sigma[0]), one = at(1.0);
    const Doubles per_gain = gains ? 1 / at(gains[0]) : one;
    Doubles last = one, gain = one, later_half{};
    for (Index i = 0; i < n; ++i) {
      const auto place = static_cast<double>(i);
      const Doubles count = lesser(greater(terms - place, Doubles{}), one);
      last = count > 0 ? at(sigma[i]) * per_unit : last;
      if (gains) gain = count > 0.5 ? at(gains[i]) * per_gain : gain;
      later_half += 2 * place < terms ? one : Doubles{};
      at(exact[i]) = last;
      at(exact[n + i]) = count;
      at(kept_gains[i]) = gain;
    }

    const Doubles centre = square_root(greater(last, at(RoundedValues::least_sigma)));
    const Doubles per_centre = 1 / centre, outside = greater(filtered_data - terms, Doubles{});
    for (Index i = 0; i < n; ++i) {
      const Doubles centred = at(exact[i]) * per_centre, root = at(kept_gains[i]) / at(exact[i]);
      round_into(rounded[i], at, centred);
      round_into(rounded[n + i], at, centred * centred);
      round_into(rounded[2 * n + i], at, lesser(root * root, at(RoundedValues::greatest_weight)));
      round_into(rounded[3 * n + i], at, at(exact[n + i]));
    }
    round_into(rounded[4 * n], at, later_half);
    round_into(rounded[4 * n + 1], at, terms);
    round_into(rounded[4 * n + 2], at, outside);
    at(summary[rank_row]) = at(exact[2 * n]) = terms;
    at(summary[outside_row]) = at(exact[2 * n + 1]) = outside;
    at(summary[unit_row]) = at(sigma[0]);
    at(summary[centre_row]) = centre;
  });
}

ExactLanes<DoubleRow> OwnValues::exact(Queue columns) const {
  const DoubleRow* rows = exact_.gather(columns);
  return {rows, rows + size_, rows[2 * size_], rows[2 * size_ + 1]};
}

RoundedLanes<FloatRow> OwnValues::rounded(Queue columns) const {
  const FloatRow* rows = rounded_.gather(columns);
  const Index n = size_;
  return {rows,        rows + n,        rows + 2 * n,   rows + 3 * n,
          rows[4 * n], rows[4 * n + 1], rows[4 * n + 2]};
}

const SingularValues& OwnValues::select(Index column) const {
  const auto terms = static_cast<std::size_t>(rank(column));
  const std::span<double> sigma(one_column_.data(), terms),
      gains(one_column_.data() + terms, terms);
  for (Index i = 0; i < std::ssize(sigma); ++i) {
    sigma[i] = exact_(i, column) * unit(column);
    gains[i] = gains_(i, column);
  }
  selected_.assign(sigma, {}, gains);
  return selected_;
}

}  // namespace wellposed::detail
