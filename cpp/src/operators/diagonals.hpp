// A Toeplitz matrix given by its diagonals: the engine of Toeplitz, Circulant and Convolution.
#pragma once

#include "operators/protocol.hpp"

namespace wellposed::detail {

/// Entry (i, j) is values[i − j − first_offset], or zero where there is no such value.
template <class T>
struct Diagonals {
  Index rows, cols, first_offset;
  Vector<T> values;
};

enum class ProductMethod { cheapest, direct, transform };

/// Roughly the multiply-adds of one product by the cheapest method.
template <class T>
double product_cost(const Diagonals<T>& a);

template <class T>
Shared<T> toeplitz_operator(const Diagonals<T>& a, ProductMethod method = ProductMethod::cheapest);

}  // namespace wellposed::detail
