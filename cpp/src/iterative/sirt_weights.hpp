// The diagonal matrices M and D of SIRT.
#pragma once

#include "operators/protocol.hpp"
#include "wellposed/iterative/methods.hpp"

namespace wellposed::detail {

template <class R>
struct SirtWeights {
  Vector<R> rows, columns;  ///< √M and √D. They are zero for a row or column of zeros.
  /// False if they rest on the finding, by a few probes, that A has no negative entry.
  bool are_exact = true;
};

template <class T>
SirtWeights<Real<T>> sirt_weights(const Operator<T>& a, SirtVariant variant);

}  // namespace wellposed::detail
