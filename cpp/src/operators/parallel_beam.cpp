#include "wellposed/operators/parallel_beam.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/errors.hpp"
#include "operators/row_products.hpp"
#include "operators/sparse.hpp"

namespace wellposed {
namespace detail {
namespace {

/// A ray through a corner leaves a length of rounding error in the next pixel. In pixels, this is
/// above that error for any image that fits in memory.
constexpr double sliver = 1e-10;

/// The multiply-adds that take as long as tracing a ray through one strip.
constexpr double cost_of_strip = 8;

/// exp(iθ), exact at the multiples of 90°.
Complex direction(double degrees) {
  require(std::isfinite(degrees), "the angles must be finite");
  int quarters = 0;
  const double rest = std::remquo(degrees, 90.0, &quarters);
  const Complex turns[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
  return times(std::polar(1.0, rest * std::numbers::pi / 180), turns[quarters & 3]);
}

template <class T>
class RayTracer final : public Operator<T>, public RowSource<T> {
 public:
  RayTracer(Index n, std::span<const double> degrees, Index rays)
      : Operator<T>(std::ssize(degrees) * rays, n * n), n_(n), rays_(rays) {
    for (const double angle : degrees) normals_.push_back(direction(angle));
  }

  /// The ray is followed along the axis that it is nearer to, so that it meets at most two pixels
  /// in each strip of the image. One that runs along an edge belongs to the pixel above or right.
  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    const Complex normal = normals_[i / rays_];
    const bool steep = std::abs(normal.real()) >= std::abs(normal.imag());
    const double major = steep ? normal.real() : normal.imag();
    const double slope = -(steep ? normal.imag() : normal.real()) / major;
    const double side = static_cast<double>(n_);
    const double length = 1 / std::abs(major);
    const double offset = static_cast<double>(2 * (i % rays_) - rays_ + 1) / 2;
    const double lowest = offset / major + (1 - slope) * side / 2 + std::min(slope, 0.0);
    // The length of the ray for each unit that it moves across. Infinity would give 0·∞.
    const double rate = slope == 0 ? std::numeric_limits<double>::max() : length / std::abs(slope);
    const Index along = steep ? -n_ : 1;
    const Index across = steep ? 1 : -n_;

    buffer.values.resize(2 * n_ + 1);
    buffer.columns.resize(2 * n_ + 1);
    T* values = buffer.values.data();
    std::int64_t* columns = buffer.columns.data();
    Index count = 0;
    for (Index strip = 0, n = n_; strip < n; ++strip) {
      const double low = lowest + slope * static_cast<double>(strip);
      if (low <= -1 || low >= side) continue;
      const Index cell = static_cast<Index>(low + 1) - 1;
      const double first = std::min(length, (static_cast<double>(cell + 1) - low) * rate);
      // Branches would mispredict, so each entry is written and then kept or not.
      const auto add = [&](Index at, double part) {
        values[count] = narrow<T>(part);
        columns[count] = (n - 1) * n + strip * along + at * across;
        count += (part > sliver) & (at >= 0) & (at < n);
      };
      add(cell, first);
      add(cell + 1, length - first);
    }
    return {values, columns, count};
  }

  Index first_row(int part, int parts) const { return this->rows() * part / parts; }

  /// At least the number of entries: each pixel's shadow is |cos θ| + |sin θ| rays wide.
  double entries() const {
    const auto n = static_cast<double>(n_);
    const auto rays = static_cast<double>(rays_);
    double total = 0;
    for (const Complex normal : normals_) {
      total +=
          n * std::min(2 * rays, (n + 2) * (std::abs(normal.real()) + std::abs(normal.imag())));
    }
    return total;
  }

 private:
  RowProducts<T, RayTracer> products() const { return {*this, scratch_, this->cols(), cost()}; }
  void multiply(bool adjoint, const T* x, T* y) const override {
    products().multiply(adjoint, x, y);
  }
  void fused_step(const FusedStep<T>& step) const override { products().fused_step(step); }
  const RowSource<T>* row_source() const override { return this; }
  double cost() const override { return cost_of_strip * static_cast<double>(this->rows() * n_); }

  Index n_, rays_;
  std::vector<Complex> normals_;
  ScratchPool scratch_;
};

template <class T>
Shared<T> make_beam(Index n, std::span<const double> degrees, const ParallelBeamOptions& options) {
  require(0 < n && n <= 1 << 24 && 0 <= options.rays && options.rays <= 1 << 26,
          "n must be from 1 to 2^24, and the number of rays at most 2^26");
  const Index rays =
      options.rays > 0 ? options.rays : std::lround(std::numbers::sqrt2 * static_cast<double>(n));
  const auto tracer = std::make_shared<RayTracer<T>>(n, degrees, rays);
  const double bytes = tracer->entries() * (sizeof(T) + sizeof(std::int32_t)) +
                       sizeof(Index) * static_cast<double>(tracer->rows());
  if (!options.stored.value_or(bytes <= memory_capacity() / 4)) return tracer;
  require_memory(bytes, "the stored matrix", "let the rays be traced in each product instead");
  return store_rows<T>(*tracer);
}

}  // namespace
}  // namespace detail

template <class T>
ParallelBeam<T>::ParallelBeam(Index n, std::span<const double> degrees,
                              const ParallelBeamOptions& options)
    : detail::Handle<T>(detail::make_beam<T>(n, degrees, options)) {}

#define INSTANTIATE(T) template class ParallelBeam<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
