// The move that minimizes ‖S·move − r‖, by CGLS with a preconditioner.
#pragma once

#include "iterative/cgls.hpp"
#include "operators/composite.hpp"

namespace wellposed::detail {

template <class T>
class Correction {
 public:
  /// The move is Pz, and CGLS works on z. A null `p` is the identity.
  Correction(Shared<T> s, Shared<T> p, const Vector<T>& r)
      : p_(std::move(p)), sp_(p_ ? compose(s, p_) : s), cgls({*sp_, r, {}}) {}

  Vector<T> move() {
    if (!p_) return cgls.x();
    Vector<T> result(p_->rows());
    Access::multiply(*p_, false, cgls.x().data(), result.data());
    return result;
  }

 private:
  Shared<T> p_, sp_;

 public:
  Cgls<T> cgls;
};

}  // namespace wellposed::detail
