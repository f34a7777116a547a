#include "operators/frame.hpp"

#include <algorithm>

#include "core/threads.hpp"
#include "core/vectors.hpp"

namespace wellposed::detail {
namespace {

/// The entry of 0 … n − 1 that continues an axis at position i, or −1 for a zero.
Index continued(Index i, Index n, Boundary boundary) {
  if (0 <= i && i < n) return i;
  const Index phase = (i % (2 * n) + 2 * n) % (2 * n);
  switch (boundary) {
    case Boundary::periodic:
      return phase % n;
    case Boundary::reflect:
      return std::min(phase, 2 * n - 1 - phase);
    case Boundary::nearest:
      return std::clamp<Index>(i, 0, n - 1);
    default:
      return -1;
  }
}

/// Adds an axis of length n, on which `along` picks entries, to a list of row-major indices.
std::vector<Index> outer_indices(const std::vector<Index>& before, const std::vector<Index>& along,
                                 Index n) {
  std::vector<Index> result;
  result.reserve(before.size() * along.size());
  for (const Index i : before) {
    for (const Index j : along) result.push_back(i < 0 || j < 0 ? -1 : i * n + j);
  }
  return result;
}

}  // namespace

std::vector<Index> embedding(std::span<const Index> inner, std::span<const Index> outer) {
  std::vector<Index> indices{0};
  for (std::size_t axis = 0; axis < inner.size(); ++axis) {
    indices = outer_indices(indices, first_integers(inner[axis]), outer[axis]);
  }
  return indices;
}

Frame::Frame(std::span<const Index> shape, std::span<const Index> psf_shape, Boundary boundary)
    : width_(shape.back()), height_(size_of(shape) / width_), lines_{0} {
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    if (axis > 0) lines_ = outer_indices(lines_, along_, shape[axis - 1]);
    const Index extra = psf_shape[axis] - 1 + growth(boundary, psf_shape[axis]);
    margin_ = extra / 2;
    padded_.push_back(shape[axis] + extra);
    along_ = first_integers(padded_.back());
    for (Index& i : along_) i = continued(i - margin_, shape[axis], boundary);
  }
  for (Index j = 0; j < padded_.back(); ++j) {
    if (along_[j] >= 0 && along_[j] != j - margin_) edges_.push_back(j);
  }
}

template <class T>
void Frame::pad(const T* x, T* padded) const {
  const Index pitch = padded_.back();
  const Index count = std::ssize(lines_);
  parallel_ranges(threads_to_copy(count * pitch), count, [&](Index begin, Index end) {
    for (Index line = begin; line < end; ++line) {
      T* to = padded + line * pitch;
      if (lines_[line] < 0) {
        std::fill_n(to, pitch, T(0));
        continue;
      }
      const T* from = x + lines_[line] * width_;
      std::fill_n(to, margin_, T(0));
      std::copy_n(from, width_, to + margin_);
      std::fill(to + margin_ + width_, to + pitch, T(0));
      for (const Index j : edges_) to[j] = from[along_[j]];
    }
  });
}

template <class T>
void Frame::fold(const T* padded, T* x) const {
  const Index pitch = padded_.back();
  parallel_ranges(threads_to_copy(height_ * pitch), height_, [&](Index begin, Index end) {
    std::fill(x + begin * width_, x + end * width_, T(0));
    for (Index line = 0; line < std::ssize(lines_); ++line) {
      if (lines_[line] < begin || lines_[line] >= end) continue;
      const T* from = padded + line * pitch;
      T* to = x + lines_[line] * width_;
      add_scaled<T>(1, from + margin_, to, width_);
      for (const Index j : edges_) to[along_[j]] += from[j];
    }
  });
}

#define INSTANTIATE(T)                          \
  template void Frame::pad(const T*, T*) const; \
  template void Frame::fold(const T*, T*) const;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
