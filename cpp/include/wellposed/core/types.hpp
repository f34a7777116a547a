// Scalars, arrays and views shared by the whole library.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <span>
#include <type_traits>

namespace wellposed {

using Index = Eigen::Index;
using Complex = std::complex<double>;

template <class T>
using Real = typename Eigen::NumTraits<T>::Real;

// Eigen aligns storage to suit the instruction set of whoever allocates it. Unaligned storage can
// pass between the library and a caller that was compiled with other flags.
template <class T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::DontAlign>;
template <class T>
using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1, Eigen::DontAlign>;

// Arguments of these types take no part in template deduction, so any Eigen object converts.
template <class T>
using VectorIn = std::type_identity_t<const Eigen::Ref<const Vector<T>>&>;
template <class T>
using VectorOut = std::type_identity_t<Eigen::Ref<Vector<T>>>;
template <class T>
using MatrixOut = std::type_identity_t<Eigen::Ref<Matrix<T>>>;

/// A read-only window on the caller's matrix or vector, in either storage order. It never copies.
template <class T>
class MatrixView
    : public Eigen::Map<const Matrix<T>, 0, Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>> {
  using Strides = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
  using Base = Eigen::Map<const Matrix<T>, 0, Strides>;

 public:
  MatrixView() : MatrixView(nullptr, 0, 0, 1, 1) {}
  MatrixView(const T* data, Index rows, Index cols, Index row_stride, Index col_stride)
      : Base(data, rows, cols, Strides(col_stride, row_stride)) {}
  template <class Derived>
  MatrixView(const Eigen::MatrixBase<Derived>& a)
      : MatrixView(a.derived().data(), a.rows(), a.cols(), a.derived().rowStride(),
                   a.derived().colStride()) {}

  MatrixView transposed() const {
    return {this->data(), this->cols(), this->rows(), this->colStride(), this->rowStride()};
  }
};

template <class T>
using MatrixIn = std::type_identity_t<const MatrixView<T>&>;

/// One number for all columns of a batch, or a borrowed list with one number for each.
class PerColumn {
 public:
  PerColumn(double shared) : shared_(shared) {}
  PerColumn(std::span<const double> each) : each_(each) {}

  double operator[](Index column) const {
    return each_.empty() ? shared_ : each_[static_cast<std::size_t>(column)];
  }
  bool fits(Index columns) const { return each_.empty() || std::ssize(each_) == columns; }

 private:
  double shared_ = 0;
  std::span<const double> each_;
};

/// lower ≤ x ≤ upper, for a real x. Each side is empty, one number, or one for each entry.
struct Box {
  std::span<const double> lower = {}, upper = {};
};

}  // namespace wellposed
