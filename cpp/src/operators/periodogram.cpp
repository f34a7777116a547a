#include "operators/periodogram.hpp"

#include <numbers>

#include "wellposed/operators/toeplitz.hpp"

namespace wellposed::detail {

Periodogram::Periodogram(std::span<const Index> layout) {
  for (const Index n : std::vector(layout.rbegin(), layout.rend())) {
    Vector<Complex> chirp(n);
    for (Index j = 0; j < n; ++j) {
      chirp[j] = std::polar(
          1.0, std::numbers::pi * static_cast<double>(j * j % (2 * n)) / static_cast<double>(n));
    }
    axes_.push_back({chirp.conjugate(), std::make_shared<Toeplitz<Complex>>(chirp, chirp)});
  }
}

Vector<double> Periodogram::operator()(const Vector<Complex>& x) const {
  Matrix<Complex> transform = x;
  for (const Axis& axis : axes_) {  // each transposition brings the next axis to the front
    transform.resize(axis.chirp.size(), x.size() / axis.chirp.size());
    transform = axis.chirp.asDiagonal() * transform;
    transform = product(*axis.toeplitz, false, transform).transpose();
  }
  return transform.reshaped().cwiseAbs2();
}

}  // namespace wellposed::detail
