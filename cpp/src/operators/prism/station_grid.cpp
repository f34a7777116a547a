// With its lines padded to one length, a layer is one long signal, on which the convolution is a
// Toeplitz matrix. Its diagonals are the fields of a larger mesh at a single station.
#include "operators/prism/station_grid.hpp"

#include <algorithm>
#include <cmath>

#include "core/interrupt.hpp"
#include "operators/row_products.hpp"
#include "transforms/fast_convolver.hpp"

namespace wellposed::detail {
namespace {

/// With fewer stations, a product with the matrix is as fast.
constexpr Index fewest_stations = 256;

/// The grid may have so many places for each station.
constexpr double most_places_per_station = 16;

/// A coordinate that was computed is off by a few units in its last place.
constexpr double coordinate_roundings = 16;

double spacing_of(const Vector<double>& edges) {
  return (edges[edges.size() - 1] - edges[0]) / static_cast<double>(edges.size() - 1);
}

/// The convolutions of all the layers share their sizes and their transform.
template <int Bytes>
class Layers {
 public:
  Layers(const StationGrid& grid, const Edges& edges)
      : lines(edges[1].size() - 1),
        width(edges[0].size() - 1),
        stride(width + grid.cols - 1),
        data_length((grid.rows - 1) * stride + grid.cols),
        layer_length((lines - 1) * stride + width),
        convolver(data_length, layer_length, 1 - layer_length, data_length - 1),
        height_(grid.corner[2]),
        larger_{reaching(edges[0], grid.corner[0], grid.cols),
                reaching(edges[1], grid.corner[1], grid.rows), edges[2]} {
    for (const Index place : grid.places)
      places.push_back(place / grid.cols * stride + place % grid.cols);
  }

  Index count() const { return larger_[2].size() - 1; }

  /// Calls use(layer, its kernel) from several threads.
  void for_kernels(const FieldKind& kind, bool squared,
                   FunctionRef<void(Index, Buffer)> use) const {
    constexpr double cost_of_node = 50;
    const Index length = data_length + layer_length - 1;
    parallel_ranges(
        threads_across(count(), cost_of_node * static_cast<double>(length)), count(),
        [&](Index begin, Index end) {
          const Edges own{larger_[0], larger_[1], larger_[2].segment(begin, end - begin + 1)};
          CellFields fields(kind, own);
          fields.begin({0, 0, height_});
          Vector<double> diagonals(length);
          for (Index layer = begin; layer < end; ++layer) {
            check_interrupt();
            fields.next_layer(diagonals.data());
            vectorized([&] { std::reverse(diagonals.data(), diagonals.data() + length); });
            if (squared)
              scale_entries(diagonals.data(), diagonals.data(), diagonals.data(), length);
            use(layer, convolver.kernel_of(1 - layer_length, as_span(diagonals)));
          }
        });
  }

  /// The data as one long signal.
  void spread(const double* data, double* signal) const {
    std::fill_n(signal, data_length, 0.0);
    for (const Index place : places) signal[place] += *data++;
  }

  /// One layer of the adjoint product.
  void pull_back(const Buffer& kernel, const double* signal, double* work, double* layer) const {
    convolver.multiply(kernel, true, {signal, 0, data_length}, {work, 0, layer_length});
    for (Index i = 0; i < lines; ++i) std::copy_n(work + i * stride, width, layer + i * width);
  }

  Index lines, width, stride, data_length, layer_length;
  std::vector<Index> places;
  FastConvolver<double, Bytes> convolver;

 private:
  /// The edges as any of a row of stations sees them, from the first as the last does.
  static Vector<double> reaching(const Vector<double>& edges, double first_station,
                                 Index stations) {
    Vector<double> all(edges.size() + stations - 1);
    for (Index k = 0; k < all.size(); ++k)
      all[k] =
          (edges[0] - first_station) + static_cast<double>(k - (stations - 1)) * spacing_of(edges);
    return all;
  }

  double height_;
  Edges larger_;
};

template <int Bytes>
class LayerConvolutions final : public Operator<double> {
 public:
  LayerConvolutions(const StationGrid& grid, const Edges& edges, const FieldKind& kind,
                    const std::vector<Index>& inactive)
      : Operator(std::ssize(grid.places),
                 (edges[0].size() - 1) * (edges[1].size() - 1) * (edges[2].size() - 1)),
        layers_(grid, edges),
        kernels_(layers_.count()),
        inactive_(layers_.count()) {
    layers_.for_kernels(kind, false,
                        [&](Index layer, Buffer kernel) { kernels_[layer] = std::move(kernel); });
    for (const Index cell : inactive) inactive_[cell / area()].push_back(cell % area());
  }

 private:
  Index area() const { return layers_.lines * layers_.width; }

  void multiply(bool adjoint, const double* x, double* y) const override {
    const Index count = layers_.count(), length = layers_.data_length;
    const int threads = threads_across(count, cost() / static_cast<double>(count));
    const auto signal = scratch_.lend<double>(length);
    if (adjoint) {
      layers_.spread(x, signal.data());
      return parallel_ranges(threads, count, [&](Index begin, Index end) {
        const auto work = scratch_.lend<double>(layers_.layer_length);
        for (Index layer = begin; layer < end; ++layer) {
          layers_.pull_back(kernels_[layer], signal.data(), work.data(), y + layer * area());
          for (const Index cell : inactive_[layer]) y[layer * area() + cell] = 0;
        }
      });
    }
    parallel_sum(threads, scratch_, signal.data(), length, [&](int part, double* sum) {
      const auto work = scratch_.lend<double>(layers_.layer_length + length);
      double *padded = work.data(), *field = padded + layers_.layer_length;
      std::fill_n(padded, layers_.layer_length, 0.0);
      for (Index layer = count * part / threads; layer < count * (part + 1) / threads; ++layer) {
        const Index width = layers_.width, stride = layers_.stride;
        for (Index i = 0; i < layers_.lines; ++i)
          std::copy_n(x + layer * area() + i * width, width, padded + i * stride);
        for (const Index cell : inactive_[layer]) padded[cell / width * stride + cell % width] = 0;
        layers_.convolver.multiply(kernels_[layer], false, {padded, 0, layers_.layer_length},
                                   {field, 0, length});
        add_scaled<double>(1, field, sum, length);
      }
    });
    for (const Index place : layers_.places) *y++ = signal.data()[place];
  }

  double cost() const override {
    const Index rows = layers_.data_length, cols = layers_.layer_length;
    return static_cast<double>(layers_.count()) *
           FastConvolver<double, Bytes>::cost(rows, cols, 1 - cols, rows - 1);
  }

  Layers<Bytes> layers_;
  std::vector<Buffer> kernels_;
  std::vector<std::vector<Index>> inactive_;  // for each layer
  ScratchPool scratch_;
};

template <int Bytes>
Vector<double> squares_by_layers(const StationGrid& grid, const Edges& edges, const FieldKind& kind,
                                 const Vector<double>& factors) {
  const Layers<Bytes> layers(grid, edges);
  const Index area = layers.lines * layers.width;
  Vector<double> signal(layers.data_length), squares(layers.count() * area);
  layers.spread(factors.data(), signal.data());
  layers.for_kernels(kind, true, [&](Index layer, Buffer kernel) {
    Vector<double> work(layers.layer_length);
    layers.pull_back(kernel, signal.data(), work.data(), &squares[layer * area]);
  });
  return squares;
}

}  // namespace

std::optional<StationGrid> StationGrid::of(const MatrixView<double>& stations, const Edges& edges) {
  const Index m = stations.rows();
  if (m < fewest_stations) return {};
  StationGrid grid{{}, 1, 1, std::vector<Index>(m)};
  for (int axis = 2; axis >= 0; --axis) {
    const Vector<double> own = stations.col(axis);
    const double size = std::max(own.cwiseAbs().maxCoeff(), edges[axis].cwiseAbs().maxCoeff());
    const double slack = coordinate_roundings * epsilon<double> * size,
                 spacing = spacing_of(edges[axis]);
    const double first = grid.corner[axis] = own.minCoeff(), span = own.maxCoeff() - first;
    if (axis == 2) {
      if (span > slack) return {};
      continue;
    }
    for (Index k = 0; k < edges[axis].size(); ++k) {
      if (std::abs(edges[axis][k] - edges[axis][0] - static_cast<double>(k) * spacing) > slack)
        return {};
    }
    const double count = std::round(span / spacing) + 1;
    if (count * static_cast<double>(grid.rows) > most_places_per_station * static_cast<double>(m))
      return {};
    (axis == 1 ? grid.rows : grid.cols) = static_cast<Index>(count);
    for (Index i = 0; i < m; ++i) {
      const double steps = std::round((own[i] - first) / spacing);
      if (std::abs(own[i] - first - steps * spacing) > slack) return {};
      grid.places[i] = grid.places[i] * static_cast<Index>(count) + static_cast<Index>(steps);
    }
  }
  return grid;
}

bool StationGrid::is_full() const {
  std::vector<bool> is_taken(rows * cols);
  for (const Index place : places) is_taken[place] = true;
  return std::ssize(places) == rows * cols && std::ranges::count(is_taken, false) == 0;
}

Shared<double> layer_convolutions(const StationGrid& grid, const Edges& edges,
                                  const FieldKind& kind, const std::vector<Index>& inactive) {
  constexpr double copies = 2;  // a kernel holds each of its entries twice
  require_memory(copies * sizeof(double) * static_cast<double>(edges[0].size() + grid.cols) *
                     static_cast<double>(edges[1].size() + grid.rows) *
                     static_cast<double>(edges[2].size()),
                 "the fields of the layers", "use larger cells");
  if (instruction_set == InstructionSet::baseline)
    return std::make_shared<LayerConvolutions<baseline_bytes>>(grid, edges, kind, inactive);
  return std::make_shared<LayerConvolutions<simd_bytes>>(grid, edges, kind, inactive);
}

Vector<double> column_squares(const StationGrid& grid, const Edges& edges, const FieldKind& kind,
                              const Vector<double>& factors) {
  return instruction_set == InstructionSet::baseline
             ? squares_by_layers<baseline_bytes>(grid, edges, kind, factors)
             : squares_by_layers<simd_bytes>(grid, edges, kind, factors);
}

}  // namespace wellposed::detail
