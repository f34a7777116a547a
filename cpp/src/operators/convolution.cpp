// The array is padded to suit the boundary and then read as one long signal, on which a PSF of any
// number of axes is a Toeplitz matrix. The results that straddle two lines are dropped.
#include "wellposed/operators/convolution.hpp"

#include <algorithm>
#include <utility>

#include "core/reductions.hpp"
#include "core/scratch.hpp"
#include "core/threads.hpp"
#include "operators/composite.hpp"
#include "operators/deferred.hpp"
#include "operators/diagonals.hpp"
#include "operators/frame.hpp"
#include "operators/rows.hpp"
#include "operators/separable.hpp"
#include "operators/structure.hpp"
#include "operators/widened.hpp"

namespace wellposed {
namespace detail {
namespace {

/// With fewer multiply-adds for each datum, converting x and y takes what single precision saves.
constexpr double least_cost_for_single = 20;
/// Taps below this share of the largest are lost in single precision, and might be subnormal there.
constexpr double least_single_tap = 1e-12;

/// The valid convolution of a signal of length `size` with taps at ascending positions from 0.
template <class T>
Diagonals<T> valid_convolution(Index size, const std::vector<Index>& positions, VectorIn<T> taps) {
  const Index reach = positions.back();
  Diagonals<T> a{size - reach, size, -reach, Vector<T>::Zero(reach + 1)};
  for (Index k = 0; k < taps.size(); ++k) a.values[positions[k]] = taps[k];
  return a;
}

/// The convolution of the flattened, padded array: all at once, or axis by axis if that is cheaper.
template <class T>
Shared<T> flat_convolution(VectorIn<T> psf, std::span<const Index> psf_shape, const Shape& padded) {
  const Diagonals<T> whole =
      valid_convolution<T>(size_of(padded), embedding(psf_shape, padded), psf);
  std::vector<Diagonals<T>> passes;
  double cost = 0;
  for (const Vector<T>& taps : separate<T>(psf, psf_shape, epsilon<T>)) {
    Shape line(padded.size(), 1);
    line[passes.size()] = taps.size();
    const Index size = passes.empty() ? whole.cols : passes.back().rows;
    passes.push_back(valid_convolution<T>(size, embedding(line, padded), taps));
    cost += product_cost(passes.back()) + copy_cost * static_cast<double>(size);
  }
  if (passes.empty() || cost >= product_cost(whole)) return toeplitz_operator(whole);

  Shared<T> product;
  for (const Diagonals<T>& pass : passes) {
    product = product ? compose(toeplitz_operator(pass), product) : toeplitz_operator(pass);
  }
  return product;
}

template <class T>
Shared<T> make_convolution(VectorIn<T> psf, std::span<const Index> psf_shape,
                           std::span<const Index> shape, Boundary boundary);

template <class T>
class ConvolutionBody final : public Operator<T>, public HasStencil<Wide<T>>, RowSource<T> {
 public:
  ConvolutionBody(VectorIn<T> psf, const Shape& psf_shape, const Shape& shape, Shape result,
                  Boundary boundary)
      : Operator<T>(size_of(result), size_of(shape)),
        HasStencil<Wide<T>>{{psf.template cast<Wide<T>>(), psf_shape, psf_shape, shape, boundary}},
        frame_(shape, psf_shape, boundary),
        psf_(psf),
        flat_([this] {
          return flat_convolution<T>(psf_, this->stencil.psf_shape, frame_.padded_shape());
        }),
        footprint_(embedding(psf_shape, frame_.padded_shape())),
        padded_size_(size_of(frame_.padded_shape())),
        width_(result.back()) {
    for (Index& centre : this->stencil.centre) centre /= 2;
    result.back() = 1;
    starts_ = embedding(result, frame_.padded_shape());
    starts_.push_back(padded_size_ - footprint_.back());
  }

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    const auto work = scratch_.lend<T>(padded_size_ + starts_.back());
    T* padded = work.data();
    T* blurred = padded + padded_size_;
    if (adjoint) {
      for_lines([&](Index line) {
        T* end = std::copy_n(x + line * width_, width_, blurred + starts_[line]);
        std::fill(end, blurred + starts_[line + 1], T(0));
      });
      Access::multiply<T>(*flat_, true, blurred, padded);
      frame_.fold(padded, y);
    } else {
      frame_.pad(x, padded);
      Access::multiply<T>(*flat_, false, padded, blurred);
      for_lines(
          [&](Index line) { std::copy_n(blurred + starts_[line], width_, y + line * width_); });
    }
  }

  template <class F>
  void for_lines(const F& f) const {
    parallel_ranges(threads_to_copy(this->rows()), this->rows() / width_,
                    [&](Index begin, Index end) {
                      for (Index line = begin; line < end; ++line) f(line);
                    });
  }

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    buffer.clear();
    const Index corner = starts_[i / width_] + i % width_;
    for (Index k = 0; k < psf_.size(); ++k) {
      const T tap = psf_[psf_.size() - 1 - k];
      if (tap == T(0)) continue;
      const Index j = frame_.source(corner + footprint_[k]);
      if (j >= 0) buffer.accumulate(j, tap);
    }
    return buffer.row();
  }

  const RowSource<T>* row_source() const override { return this; }
  Stationary<T> stationary() const override { return {this, this->stencil.shape}; }

  Shared<T> in_single_precision() const override {
    if constexpr (std::is_same_v<T, double>) {
      if (cost() < least_cost_for_single * static_cast<double>(this->rows())) return nullptr;
      const double unit = power_of_two_near(psf_.cwiseAbs().maxCoeff());
      const auto taps = psf_.array() / unit;
      const Vector<float> psf =
          (taps.abs() < least_single_tap).select(0.0, taps).template cast<float>();
      const Stencil<double>& own = this->stencil;
      return widen(make_convolution<float>(psf, own.psf_shape, own.shape, own.boundary), unit);
    }
    return nullptr;
  }

  double cost() const override { return Access::cost(*flat_) + static_cast<double>(padded_size_); }

  Frame frame_;
  Vector<T> psf_;
  Deferred<T> flat_;
  std::vector<Index> footprint_;  // the PSF's entries, as offsets in the padded array
  Index padded_size_, width_;
  std::vector<Index> starts_;  // where each line of the result begins in the flat convolution
  ScratchPool scratch_;
};

template <class T>
Shared<T> make_convolution(VectorIn<T> psf, std::span<const Index> psf_shape,
                           std::span<const Index> shape, Boundary boundary) {
  require(!shape.empty() && psf_shape.size() == shape.size(),
          "the PSF and x must have the same number of axes");
  Shape result(shape.begin(), shape.end());
  double psf_size = 1, padded_size = 1;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    require(shape[axis] > 0 && psf_shape[axis] > 0, "every length must be positive");
    result[axis] += growth(boundary, psf_shape[axis]);
    require(result[axis] > 0, "with the valid boundary, the PSF must not be larger than x");
    psf_size *= static_cast<double>(psf_shape[axis]);
    padded_size *= static_cast<double>(result[axis]) + static_cast<double>(psf_shape[axis]) - 1;
  }
  require(psf_size == static_cast<double>(psf.size()), "the PSF must have ", psf_size,
          " entries, got ", psf.size());
  require_finite<T>(psf, "the PSF");
  constexpr double arrays = 6;  // two padded ones, and the transform with its kernel and twiddles
  require_memory(arrays * padded_size * sizeof(T), "the convolution", "work on smaller tiles");
  return std::make_shared<ConvolutionBody<T>>(psf, Shape(psf_shape.begin(), psf_shape.end()),
                                              Shape(shape.begin(), shape.end()), result, boundary);
}

}  // namespace
}  // namespace detail

template <class T>
Convolution<T>::Convolution(VectorIn<T> psf, std::span<const Index> psf_shape,
                            std::span<const Index> shape, Boundary boundary)
    : detail::Handle<T>(detail::make_convolution<T>(psf, psf_shape, shape, boundary)) {}

#define INSTANTIATE(T) template class Convolution<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
