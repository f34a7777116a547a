#include "wellposed/operators/toeplitz.hpp"

#include "core/reductions.hpp"
#include "operators/deferred.hpp"
#include "operators/diagonals.hpp"
#include "operators/structure.hpp"

namespace wellposed {
namespace {

using namespace detail;

/// `above` lists the diagonals above the main one, from the top right corner inwards.
template <class T, class Above>
Shared<T> from_parts(VectorIn<T> c, const Above& above) {
  Vector<T> values(above.size() + c.size());
  values.head(above.size()) = above;
  values.tail(c.size()) = c;
  require_finite<T>(values, "the Toeplitz matrix");
  return toeplitz_operator<T>({c.size(), above.size() + 1, -above.size(), std::move(values)});
}

template <class T>
auto after_first(VectorIn<T> v) {
  require(v.size() > 0, "a Toeplitz matrix needs at least one row and one column");
  return v.tail(v.size() - 1);
}

template <class T>
class CirculantBody final : public Operator<T>, public HasStencil<Wide<T>> {
 public:
  explicit CirculantBody(VectorIn<T> c)
      : Operator<T>(c.size(), c.size()),
        HasStencil<Wide<T>>{
            {c.template cast<Wide<T>>(), {c.size()}, {0}, {c.size()}, Boundary::periodic}},
        toeplitz_([this] {
          const Vector<T> column = this->stencil.psf.template cast<T>();
          return from_parts<T>(column, after_first<T>(column));
        }) {
    require_finite<T>(c, "the circulant matrix");
  }

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    Access::multiply(*toeplitz_, adjoint, x, y);
  }

  double cost() const override { return Access::cost(*toeplitz_); }

  Deferred<T> toeplitz_;
};

}  // namespace

template <class T>
Toeplitz<T>::Toeplitz(VectorIn<T> c)
    : Handle<T>(from_parts<T>(c, after_first<T>(c).reverse().conjugate())) {}

template <class T>
Toeplitz<T>::Toeplitz(VectorIn<T> c, VectorIn<T> r)
    : Handle<T>(from_parts<T>(c, after_first<T>(r).reverse())) {}

template <class T>
Circulant<T>::Circulant(VectorIn<T> c) : Handle<T>(std::make_shared<CirculantBody<T>>(c)) {}

#define INSTANTIATE(T)        \
  template class Toeplitz<T>; \
  template class Circulant<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
