// Views of NumPy arrays. Python has already checked and converted them, so a mismatch here is a bug
// in the package; it is still an exception and never a wild read.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include "core/errors.hpp"
#include "core/memory.hpp"
#include "wellposed/core/types.hpp"

namespace wellposed::bindings {

namespace py = pybind11;
using detail::require;

template <class T>
struct Tag {
  using type = T;
};

template <class T>
bool holds(const py::array& a) {
  const py::dtype type = a.dtype();
  return type.normalized_num() == py::dtype::num_of<T>() &&
         (sizeof(T) == 1 || type.byteorder() == '=');
}

/// Calls f(Tag<T>) with the array's scalar type.
template <class F>
auto with_double_scalar(const py::array& a, const F& f) {
  return holds<Complex>(a) ? f(Tag<Complex>{}) : f(Tag<double>{});
}

template <class F>
auto with_scalar(const py::array& a, const F& f) {
  return holds<float>(a) ? f(Tag<float>{}) : with_double_scalar(a, f);
}

/// A vector becomes one column, and None an empty matrix.
template <class T>
MatrixView<T> view(py::handle object) {
  if (object.is_none()) return {};
  require(py::isinstance<py::array>(object), "expected an array");
  const auto a = py::reinterpret_borrow<py::array>(object);
  require(holds<T>(a) && (a.ndim() == 1 || a.ndim() == 2), "unexpected array type or shape");
  constexpr auto item = static_cast<Index>(sizeof(T));
  const Index rows = a.shape()[0];
  const Index cols = a.ndim() == 2 ? a.shape()[1] : 1;
  // NumPy gives no meaning to the stride of an axis of length 1.
  const Index down = rows > 1 ? a.strides()[0] : item;
  const Index across = cols > 1 ? a.strides()[1] : rows * item;
  require(down >= 0 && across >= 0 && down % item == 0 && across % item == 0, "unexpected strides");
  return {static_cast<const T*>(a.data()), rows, cols, down / item, across / item};
}

template <class T>
std::span<const T> span(py::handle object) {
  const MatrixView<T> v = view<T>(object);
  require(v.size() == 0 || (v.cols() == 1 && v.rowStride() == 1), "expected a contiguous vector");
  return {v.data(), static_cast<std::size_t>(v.size())};
}

template <class T>
Eigen::Map<const Vector<T>> vector(py::handle object) {
  const auto entries = span<T>(object);
  return {entries.data(), std::ssize(entries)};
}

/// An uninitialized array in column-major order. py::array's constructors spend longer on their
/// shape vectors than a small product takes.
inline py::array new_array(py::dtype type, std::initializer_list<Py_intptr_t> shape) {
  const auto& api = py::detail::npy_api::get();
  PyObject* made = api.PyArray_NewFromDescr_(api.PyArray_Type_, type.release().ptr(),
                                             static_cast<int>(shape.size()), shape.begin(), nullptr,
                                             nullptr, py::array::f_style, nullptr);
  if (!made) throw py::error_already_set();
  return py::reinterpret_steal<py::array>(made);
}

/// A new array in column-major order, with a view for writing to it.
template <class T>
struct Output {
  Output(Index rows, Index cols, bool as_vector = false)
      : array(allocate(rows, cols, as_vector)),
        matrix(static_cast<T*>(array.mutable_data()), rows, cols) {}

  py::array array;
  Eigen::Map<Matrix<T>> matrix;

 private:
  static py::array allocate(Index rows, Index cols, bool as_vector) {
    detail::require_memory(static_cast<double>(rows) * static_cast<double>(cols) * sizeof(T),
                           "the result", "work on fewer columns at a time");
    const py::dtype type = py::dtype::of<T>();
    return as_vector ? new_array(type, {rows}) : new_array(type, {rows, cols});
  }
};

/// Hands a matrix or vector to NumPy without copying it.
template <class Dense>
py::array adopt(Dense owned) {
  auto* kept = new Dense(std::move(owned));
  const py::capsule owner(kept, [](void* p) { delete static_cast<Dense*>(p); });
  using Array = py::array_t<typename Dense::Scalar, py::array::f_style>;
  if (Dense::IsVectorAtCompileTime) return Array(kept->size(), kept->data(), owner);
  return Array({kept->rows(), kept->cols()}, kept->data(), owner);
}

template <class T>
py::array copy_of(VectorIn<T> v) {
  return py::array_t<T>(v.size(), v.data());
}

}  // namespace wellposed::bindings
