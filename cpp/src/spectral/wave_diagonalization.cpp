// A convolution multiplies each wave by the transform of its PSF, and a difference multiplies the
// wave of frequency f by 2 sin(πf), up to a phase.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/vectors.hpp"
#include "spectral/diagonalization.hpp"

namespace wellposed::detail {
namespace {

/// The lines of a PSF are transformed in blocks of about so many entries, which stay in cache.
constexpr Index entries_in_block = 1 << 16;

/// Those of the first `counts` waves along each axis, for waves that repeat after `periods` times
/// the grid.
Frequencies wave_frequencies(const Shape& grid, const Shape& counts, Index periods) {
  Frequencies axes;
  for (std::size_t axis = 0; axis < grid.size(); ++axis) {
    const Index period = periods * grid[axis];
    Vector<double>& along = axes.emplace_back(counts[axis]);
    for (Index k = 0; k < along.size(); ++k) {
      along[k] = static_cast<double>(std::min(k, period - k)) / static_cast<double>(period);
    }
  }
  return axes;
}

/// l, or nothing for the identity.
Vector<double> penalty_gains(std::span<const AxisDifference> penalty, const Shape& grid,
                             const Frequencies& frequencies) {
  if (penalty.empty()) return {};
  Shape counts;
  for (const Vector<double>& axis : frequencies) counts.push_back(axis.size());
  double unit = 0;
  for (const AxisDifference& block : penalty) unit = std::max(unit, std::abs(block.weight));
  Vector<double> gains = Vector<double>::Zero(size_of(counts));
  for (const AxisDifference& block : penalty) {
    const Index axis = axis_of(block, grid);
    const Index stride = size_of(std::span(counts).subspan(axis + 1));
    std::vector<double> squares;
    for (const double f : frequencies[axis]) {
      squares.push_back(
          abs2(block.weight / unit * std::pow(2 * std::sin(std::numbers::pi * f), block.order)));
    }
    for (Index e = 0; e < gains.size();) {
      for (const double square : squares) {
        for (const Index end = e + stride; e < end; ++e) gains[e] += square;
      }
    }
  }
  for (double& gain : gains) gain = unit * std::sqrt(gain);
  return gains;
}

/// Where entry j of a PSF lies on a circle that has the centre at 0.
Index on_circle(Index j, Index centre, Index period) {
  return ((j - centre) % period + period) % period;
}

/// The PSF, wrapped round the grid.
template <class T>
Vector<T> wrapped_psf(const Stencil<T>& a) {
  std::vector<Index> places{0};
  for (std::size_t axis = 0; axis < a.shape.size(); ++axis) {
    for (const Index before : std::exchange(places, {})) {
      for (Index j = 0; j < a.psf_shape[axis]; ++j) {
        places.push_back(before * a.shape[axis] + on_circle(j, a.centre[axis], a.shape[axis]));
      }
    }
  }
  Vector<T> wrapped = Vector<T>::Zero(size_of(a.shape));
  for (Index j = 0; j < a.psf.size(); ++j) wrapped[places[j]] += a.psf[j];
  return wrapped;
}

/// Σⱼ psfⱼ cos(πk(j − centre)/n) for k < n, along one axis after another. Reflection is convolution
/// on a circle of length 2n, so that is the first half of a DFT.
template <class T>
Vector<T> cosine_gains(const Stencil<T>& a) {
  Vector<T> gains = a.psf;
  for (Index axis = std::ssize(a.shape) - 1; axis >= 0; --axis) {
    const Index n = a.shape[axis], taps = a.psf_shape[axis], lines = gains.size() / taps;
    const Index waves = is_complex<T> ? 2 * n : n + 1;
    const Index width = std::min(ceil_div(entries_in_block, 2 * n), lines);
    const double scale = std::sqrt(2 * static_cast<double>(n));
    const Transform<T, Complex> dft = fourier_waves<T>({2 * n});
    Vector<T> next(n * lines), circles(2 * n * width);
    Vector<Complex> sums(waves * width);
    for (Index first = 0; first < lines; first += width) {
      const Index count = std::min(width, lines - first);
      circles.setZero();
      for (Index j = 0; j < taps; ++j) {
        T* place = &circles[on_circle(j, a.centre[axis], 2 * n)];
        for (Index c = 0; c < count; ++c) place[2 * n * c] += gains[(first + c) * taps + j];
      }
      dft.analyze(circles.data(), sums.data(), count);
      // The axis that is done goes to the front, which leaves the next one last.
      for (Index k = 0; k < n; ++k) {
        for (Index c = 0; c < count; ++c) {
          next[k * lines + first + c] = scale * as_scalar<T>(sums[c * waves + k]);
        }
      }
    }
    gains = std::move(next);
  }
  return gains;
}

/// The square of cosine k is a constant plus cosine 2k, which past n is minus cosine 2n − 2k. So
/// Σ fₖuₖ² is itself a sum of cosines.
Vector<double> cosine_leverage(Vector<double> f, const Shape& grid,
                               const Transform<double, double>& cosines) {
  Vector<double> doubled(f.size());
  for (Index stride = f.size(); const Index n : grid) {
    stride /= n;
    const double constant = 1 / std::sqrt(static_cast<double>(n));
    doubled.setZero();
    for (Index line = 0; line < f.size() / stride; ++line) {
      const Index k = line % n;
      const auto add = [&](Index target, double weight) {
        add_scaled(weight, &f[line * stride], &doubled[(line - k + target) * stride], stride);
      };
      add(0, constant);
      if (0 < k && 2 * k < n) add(2 * k, constant / std::numbers::sqrt2);
      if (2 * k > n) add(2 * (n - k), -constant / std::numbers::sqrt2);
    }
    f.swap(doubled);
  }
  cosines.synthesize(f.data(), doubled.data(), 1);
  return doubled;
}

}  // namespace

template <class T>
Diagonalization<T, Complex> by_fourier_waves(const Structure<T>& structure) {
  const Shape& grid = structure.stencil->shape;
  const Shape counts = is_complex<T> ? grid : half_spectrum(grid);
  const Index size = size_of(grid);
  const Transform<T, Complex> dft = fourier_waves<T>(grid);
  Diagonalization<T, Complex> d{dft, dft, Vector<Complex>(size_of(counts))};
  dft.analyze(wrapped_psf(*structure.stencil).data(), d.a.data(), 1);
  rescale(std::sqrt(static_cast<double>(size)), d.a.data(), d.a.size());
  d.layout = grid;
  d.frequencies = wave_frequencies(grid, counts, 1);
  d.l = penalty_gains(structure.penalty, grid, d.frequencies);
  if (!is_complex<T>) {  // each frequency stands for its negative too, unless it is its own
    d.copies.resize(counts.back());
    for (Index k = 0; k < counts.back(); ++k) d.copies[k] = 2 * k % grid.back() == 0 ? 1 : 2;
  }
  d.leverage = [size, copies = d.copies](const Vector<double>& f) -> Vector<double> {
    double trace = 0;
    for (Index e = 0; e < f.size();) {
      for (const double count : copies) trace += count * f[e++];
    }
    return Vector<double>::Constant(size, trace / static_cast<double>(size));
  };
  return d;
}

template <class T>
Diagonalization<T, T> by_cosine_waves(const Structure<T>& structure) {
  const Shape& grid = structure.stencil->shape;
  const Transform<T, T> dct = cosine_waves<T>(grid);
  Diagonalization<T, T> d{dct, dct, cosine_gains(*structure.stencil)};
  d.layout = grid;
  d.frequencies = wave_frequencies(grid, grid, 2);
  d.l = penalty_gains(structure.penalty, grid, d.frequencies);
  d.leverage = [grid, cosines = cosine_waves<double>(grid)](const Vector<double>& f) {
    return cosine_leverage(f, grid, cosines);
  };
  return d;
}

#define INSTANTIATE(T)                                                        \
  template Diagonalization<T, Complex> by_fourier_waves(const Structure<T>&); \
  template Diagonalization<T, T> by_cosine_waves(const Structure<T>&);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
