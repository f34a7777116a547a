#include "transforms/waves.hpp"

#include <algorithm>

#include "transforms/cosine_transform.hpp"
#include "transforms/fourier_transform.hpp"

namespace wellposed::detail {
namespace {

void (*host_transform)(const WaveCall&) = nullptr;

template <class T, class C>
Transform<T, C> borrowed(Waves waves, const Shape& grid) {
  return {[=](const T* x, C* c, Index count) {
            host_transform({waves, false, is_complex<T>, grid, count, x, c});
          },
          [=](const C* c, T* x, Index count) {
            host_transform({waves, true, is_complex<T>, grid, count, c, x});
          }};
}

/// From an object that has `size`, and `forward` and `inverse` in place.
template <class T, class InPlace>
Transform<T, T> out_of_place(const InPlace& transform) {
  const auto direction = [&](void (InPlace::*apply)(T*) const) {
    return [=](const T* from, T* to, Index count) {
      std::copy_n(from, count * transform.size(), to);
      for (Index j = 0; j < count; ++j) (transform.*apply)(to + j * transform.size());
    };
  };
  return {direction(&InPlace::forward), direction(&InPlace::inverse)};
}

Transform<double, Complex> real_fourier_waves(const Shape& grid) {
  const auto transform = std::make_shared<FourierTransform>(grid);
  const Index size = size_of(grid), n = grid.back(), half = half_spectrum(grid).back();
  const auto analyze = [=](const double* x, Complex* c, Index count) {
    std::vector<Complex> whole;
    for (; count > 0; --count, x += size) {
      whole.assign(x, x + size);
      transform->forward(whole.data());
      for (Index line = 0; line < size; line += n) c = std::copy_n(&whole[line], half, c);
    }
  };
  // A wave and its conjugate add up to twice the real part of either.
  const auto synthesize = [=](const Complex* c, double* x, Index count) {
    std::vector<Complex> whole;
    for (; count > 0; --count) {
      whole.assign(size, 0);
      for (Index line = 0; line < size; line += n) {
        for (Index k = 0; k < half; ++k) whole[line + k] = (2 * k % n == 0 ? 1.0 : 2.0) * *c++;
      }
      transform->inverse(whole.data());
      for (const Complex value : whole) *x++ = value.real();
    }
  };
  return {analyze, synthesize};
}

}  // namespace

void borrow_waves(void (*transform)(const WaveCall&)) { host_transform = transform; }

template <class T>
Transform<T, Complex> fourier_waves(const Shape& grid) {
  if (host_transform) return borrowed<T, Complex>(Waves::fourier, grid);
  if constexpr (is_complex<T>) {
    return out_of_place<T>(FourierTransform(grid));
  } else {
    return real_fourier_waves(grid);
  }
}

template <class T>
Transform<T, T> cosine_waves(const Shape& grid) {
  if (host_transform && is_line(grid)) return borrowed<T, T>(Waves::cosine, grid);
  return out_of_place<T>(CosineTransform<T>(grid));
}

#define INSTANTIATE(T)                                           \
  template Transform<T, Complex> fourier_waves<T>(const Shape&); \
  template Transform<T, T> cosine_waves<T>(const Shape&);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
