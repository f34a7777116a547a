#include "operators/beam/beams.hpp"

#include <atomic>
#include <mutex>
#include <numbers>

#include "operators/beam/projector.hpp"
#include "operators/rows.hpp"
#include "operators/sparse.hpp"
#include "operators/widened.hpp"
#include "wellposed/operators/fan_beam.hpp"
#include "wellposed/operators/parallel_beam.hpp"

namespace wellposed {
namespace detail {
namespace {

/// A ray through a corner leaves a length of rounding error in the next pixel. In pixels, this is
/// above that error for any image that fits in memory.
constexpr double sliver = 1e-10;

/// A product of this cost takes a few milliseconds. Single precision would save nothing that
/// counts.
constexpr double least_cost_for_twin = 5e6;

/// At high frequencies the views no longer overlap, and AᴴA is either near zero or near this
/// multiple of its diagonal. Any floor from 1 to 2 gives about as few steps.
constexpr double aliasing_floor = 1.5;

template <class T>
Stationary<T> stationary_beam(const Operator<T>& a, const BeamGeometry& geometry) {
  return {.part = &a, .grid = geometry.grid, .floor = aliasing_floor};
}

/// The bytes of the stored matrix, about and from above: a pixel's shadow is at most √2 pixels
/// wide.
template <class T>
double stored_bytes(const BeamGeometry& geometry) {
  const auto n = static_cast<double>(geometry.n);
  const double rays_in_shadow = std::numbers::sqrt2 * geometry.magnification() / geometry.spacing;
  const double per_view =
      n * std::min(2.0 * static_cast<double>(geometry.rays), (n + 2) * rays_in_shadow);
  return static_cast<double>(geometry.views()) * per_view * (sizeof(T) + sizeof(std::int32_t)) +
         sizeof(Index) * static_cast<double>(geometry.size());
}

/// Its products store nothing of the matrix.
template <class T>
class TracedBeam final : public Operator<T>, RowSource<T> {
  using R = Real<T>;

 public:
  TracedBeam(BeamGeometry rays, bool may_store_rows)
      : Operator<T>(rays.size(), rays.n * rays.n),
        geometry(std::move(rays)),
        may_store_rows_(may_store_rows) {}

  const BeamGeometry geometry;

 private:
  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    if (const RowSource<T>* stored = stored_rows_) return stored->row(i, buffer);
    const Path path = geometry.path(i);
    const double rate = path.rate();
    const Index n = geometry.n;
    const Index corner = geometry.pixel(path.is_steep, 0, 0);
    const Index along = geometry.pixel(path.is_steep, 1, 0) - corner;
    const Index across = geometry.pixel(path.is_steep, 0, 1) - corner;

    buffer.values.resize(2 * n + 1);
    buffer.columns.resize(2 * n + 1);
    T* values = buffer.values.data();
    std::int64_t* columns = buffer.columns.data();
    Index count = 0;
    for (Index strip = 0; strip < n; ++strip) {
      const double position = path.position(static_cast<double>(strip));
      if (position <= -1 || position >= static_cast<double>(n)) continue;
      // Branches would mispredict, so each entry is written and then kept or not.
      const auto add = [&](Index cell, double part) {
        values[count] = narrow<T>(part);
        columns[count] = corner + strip * along + cell * across;
        count += (part > sliver) & (cell >= 0) & (cell < n);
      };
      const Crossing crossing = crossing_at(position, rate);
      add(crossing.cell, crossing.share * path.length);
      add(crossing.cell + 1, (1 - crossing.share) * path.length);
    }
    return {values, columns, count};
  }

  /// Tracing a row takes twice as long as all else that ART does with it.
  void expect_sweeps() const override {
    const std::lock_guard lock(guard_);
    if (stored_ || !may_store_rows_ || stored_bytes<T>(geometry) > memory_capacity() / 4) return;
    stored_ = store_rows<T>(*this);
    stored_rows_ = Access::row_source(*stored_);
  }

  /// Built on first use, since the rows do not need it.
  const Projector<R>& projector() const {
    const std::lock_guard lock(guard_);
    if (!projector_) projector_.emplace(geometry);
    return *projector_;
  }

  void multiply(bool adjoint, const T* x, T* y) const override {
    const Index m = this->rows(), n = this->cols();
    multiply_many(adjoint, as_vector(x, adjoint ? m : n), as_vector(y, adjoint ? n : m));
  }

  void multiply_many(bool adjoint, const MatrixView<T>& x, MatrixOut<T> y) const override {
    by_real_parts<T>(
        x, y, [&](MatrixIn<R> in, MatrixOut<R> out) { projector().multiply(adjoint, in, out); });
  }

  const RowSource<T>* row_source() const override { return this; }
  bool shares_passes() const override { return cost() >= uncached_cost; }
  Stationary<T> stationary() const override { return stationary_beam(*this, geometry); }
  Shared<T> in_single_precision() const override {
    if constexpr (std::is_same_v<T, double>) {
      if (cost() >= least_cost_for_twin) {
        return widen(std::make_shared<TracedBeam<float>>(geometry, false));
      }
    }
    return nullptr;
  }
  double cost() const override { return Projector<R>::cost(geometry); }

  bool may_store_rows_;
  mutable std::mutex guard_;
  mutable Shared<T> stored_;
  mutable std::atomic<const RowSource<T>*> stored_rows_ = nullptr;
  mutable std::optional<Projector<R>> projector_;
};

/// A sparse matrix that remembers its geometry.
template <class T>
class StoredBeam final : public Handle<T> {
 public:
  explicit StoredBeam(const TracedBeam<T>& traced)
      : Handle<T>(store_rows<T>(traced)), geometry(traced.geometry) {}

  const BeamGeometry geometry;

 private:
  Stationary<T> stationary() const override { return stationary_beam(*this, geometry); }
};

template <class T>
Shared<T> make_beam(BeamGeometry geometry, std::optional<bool> is_stored) {
  const auto traced = std::make_shared<TracedBeam<T>>(std::move(geometry), !is_stored.has_value());
  if (!is_stored.value_or(false)) return traced;
  require_memory(stored_bytes<T>(traced->geometry), "the stored matrix",
                 "let the rays be traced in each product instead");
  return std::make_shared<StoredBeam<T>>(*traced);
}

BeamGeometry parallel_geometry(Index n, std::span<const double> degrees,
                               const ParallelBeamOptions& options) {
  // A spacing out of range is for the geometry to refuse.
  const double across = std::numbers::sqrt2 * static_cast<double>(n) / options.spacing;
  const Index usual_rays = 1 <= across && across < 0x1p62 ? std::llround(across) : 1;
  return {
      n, degrees, options.rays != 0 ? options.rays : usual_rays, options.center, options.spacing,
      {}};
}

}  // namespace

template <class T>
const BeamGeometry* find_geometry(const Operator<T>& a) {
  if (const auto* traced = dynamic_cast<const TracedBeam<T>*>(&a)) return &traced->geometry;
  if (const auto* stored = dynamic_cast<const StoredBeam<T>*>(&a)) return &stored->geometry;
  const Operator<T>* inner = Access::inner(a);
  return inner ? find_geometry(*inner) : nullptr;
}

}  // namespace detail

template <class T>
ParallelBeam<T>::ParallelBeam(Index n, std::span<const double> degrees,
                              const ParallelBeamOptions& options)
    : detail::Handle<T>(
          detail::make_beam<T>(detail::parallel_geometry(n, degrees, options), options.stored)) {}

template <class T>
FanBeam<T>::FanBeam(Index n, std::span<const double> degrees, Index rays,
                    const FanBeamOptions& options)
    : detail::Handle<T>(detail::make_beam<T>({n, degrees, rays, options.center, options.spacing,
                                              detail::Fan{options.source, options.detector}},
                                             options.stored)) {}

#define INSTANTIATE(T)                                                            \
  template const detail::BeamGeometry* detail::find_geometry(const Operator<T>&); \
  template class ParallelBeam<T>;                                                 \
  template class FanBeam<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
