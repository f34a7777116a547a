#include "operators/prism/cell_fields.hpp"

#include "operators/prism/lane_functions.hpp"

namespace wellposed::detail {
namespace {

/// log(x + r), where `others` is r² − x². For a negative x that sum would cancel, so it is taken as
/// others/(r − x). On the axis itself, the infinite log(others) is the same at both ends of an
/// edge, and is left out.
template <class Doubles>
WELLPOSED_INLINE Doubles log_along(Doubles x, Doubles others, Doubles r) {
  const Doubles one = Doubles{} + 1, far = r > 0 ? magnitude(x) + r : one,
                across = others > 0 ? others : one;
  return log_of_ratio(-x > 0 ? across : far, -x > 0 ? far : one);
}

// These two take a node's coordinates from the station.

template <class Doubles>
WELLPOSED_INLINE Doubles gravity_node(Doubles x, Doubles y, Doubles z) {
  const Doubles xx = x * x, yy = y * y, zz = z * z, r = square_root(xx + yy + zz);
  return x * log_along(y, xx + zz, r) + y * log_along(x, yy + zz, r) -
         z * arctan_of_ratio(x * y, z * r);
}

/// fᵀUf for the potential's second derivatives U. Outside the prism their trace is zero, which
/// saves one of the three arctangents.
template <class Doubles>
WELLPOSED_INLINE Doubles magnetic_node(Doubles x, Doubles y, Doubles z, const Point& f) {
  const Doubles xx = x * x, yy = y * y, zz = z * z, r = square_root(xx + yy + zz);
  return (f[2] * f[2] - f[0] * f[0]) * arctan_of_ratio(y * z, x * r) +
         (f[2] * f[2] - f[1] * f[1]) * arctan_of_ratio(x * z, y * r) +
         2 * f[0] * f[1] * log_along(z, xx + yy, r) + 2 * f[0] * f[2] * log_along(y, xx + zz, r) +
         2 * f[1] * f[2] * log_along(x, yy + zz, r);
}

}  // namespace

CellFields::CellFields(const FieldKind& kind, const Edges& edges) : kind_(kind), edges_(edges) {
  constexpr Index width = lanes<double, widest_bytes>;
  const Index nodes = ceil_div(edges[0].size() * edges[1].size(), width) * width;
  for (auto* each : {&east_, &north_, &nodes_}) each->setOnes(nodes);
  for (auto* each : {&below_, &above_}) each->resize((edges[0].size() - 1) * (edges[1].size() - 1));
}

void CellFields::begin(const Point& station) {
  vectorized([&, width = edges_[0].size(), east = edges_[0].data()] {
    for (Index i = 0; i < edges_[1].size(); ++i) {
      double *x = &east_[i * width], *y = &north_[i * width];
      for (Index j = 0; j < width; ++j) x[j] = east[j] - station[0];
      std::fill_n(y, width, edges_[1][i] - station[1]);
    }
  });
  station_height_ = station[2];
  level_ = 0;
  sum_corners(level_, below_.data());
}

void CellFields::next_layer(double* fields) {
  sum_corners(++level_, above_.data());
  vectorized(
      [=, unit = kind_.unit, above = above_.data(), below = below_.data(), count = above_.size()] {
        for (Index j = 0; j < count; ++j) fields[j] = unit * (above[j] - below[j]);
      });
  below_.swap(above_);
}

void CellFields::sum_corners(Index level, double* sums) {
  const double height = edges_[2][level] - station_height_;
  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
    with_registers<Bytes>([=, direction = kind_.direction, east = east_.data(),
                           north = north_.data(), nodes = nodes_.data(), count = nodes_.size(),
                           width = edges_[0].size(), lines = edges_[1].size()] {
      const auto z = broadcast<Pack<double, Bytes>>(height);
      for (Index j = 0; j < count; j += lanes<double, Bytes>) {
        const auto x = load<Bytes>(east + j), y = load<Bytes>(north + j);
        store(nodes + j, direction ? magnetic_node(x, y, z, *direction) : gravity_node(x, y, z));
      }
      for (Index i = 0; i + 1 < lines; ++i) {
        const double *low = nodes + i * width, *high = low + width;
        double* __restrict line = sums + i * (width - 1);
        for (Index j = 0; j + 1 < width; ++j)
          line[j] = (high[j + 1] - high[j]) - (low[j + 1] - low[j]);
      }
    });
  });
}

}  // namespace wellposed::detail
