// A vector with one cache line of padding after each page.
//
// A sparse row that runs down an image whose side is a power of two has its entries 2 or 4 KiB
// apart. They all fall in the same few sets of the cache and evict each other, though the next rows
// need the very same lines. The padding spreads them over every set.
#pragma once

#include <algorithm>

#include "core/scalars.hpp"

namespace wellposed::detail {

template <class T>
struct Skewed {
  static constexpr std::size_t page = 4096 / sizeof(T), line = 64 / sizeof(T);

  /// Whether a matrix of this cost repays copying its vectors in and out.
  static bool pays(Index size, double cost) {
    return size >= Index{8 * page} && cost >= 64 * static_cast<double>(size);
  }
  /// The room that `size` entries take.
  static Index room(Index size) { return size + size / page * line; }

  T& operator[](Index j) const { return data[j + static_cast<std::size_t>(j) / page * line]; }

  void assign(const T* from, Index size) const {
    for (Index j = 0; j < size; j += page) {
      std::copy_n(from + j, std::min<Index>(page, size - j), &(*this)[j]);
    }
  }
  void copy_to(T* to, Index size) const {
    for (Index j = 0; j < size; j += page) {
      std::copy_n(&(*this)[j], std::min<Index>(page, size - j), to + j);
    }
  }

  T* data;
};

}  // namespace wellposed::detail
