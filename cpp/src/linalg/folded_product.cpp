#include "linalg/folded_product.hpp"

namespace wellposed::detail {

// A middle row has no mirror image, and only the even vectors see it.
void FoldedProducts::project(const DoubleRow* panel, const MatrixView<double>& u,
                             const Parities& parities, double* c, Index c_stride,
                             Upcoming upcoming) {
  const Index m = u.rows(), half = m / 2, with_middle = m - half;
  DoubleRow *sums = folded_.reserve(m), *differences = sums + with_middle;
  widely_vectorized([=] {
    for (Index i = 0; i < half; ++i) {
#pragma GCC ivdep
      for (int lane = 0; lane < tile_width; ++lane) {
        sums[i][lane] = panel[i][lane] + panel[m - 1 - i][lane];
        differences[i][lane] = panel[i][lane] - panel[m - 1 - i][lane];
      }
    }
  });
  if (with_middle > half) sums[half] = panel[half];
  project_rows(sums, u.topRows(with_middle), parities.even, c, c_stride, upcoming);
  project_rows(differences, u.topRows(half), parities.odd, c, c_stride, {});
}

// The upper half of x first gets the even part, and the lower half the odd part.
void FoldedProducts::expand(const MatrixView<double>& v, const Parities& parities,
                            const MatrixView<double>& c, MatrixOut<double> x) {
  const Index n = v.rows(), half = n / 2, with_middle = n - half;
  const auto terms_of = [&](const std::vector<Index>& listed) {
    gathered_.resize(c.rows(), c.cols());
    for (Index k = 0; const Index j : listed)
      std::copy_n(c.data() + j * c.colStride(), c.rows(), &gathered_(0, k++));
    return MatrixView<double>(gathered_.leftCols(std::ssize(listed)));
  };
  of_even_(v.topRows(with_middle), terms_of(parities.even), x.topRows(with_middle), parities.even);
  of_odd_(v.bottomRows(half), terms_of(parities.odd), x.bottomRows(half), parities.odd);
  widely_vectorized([&] {
    for (Index j = 0; j < x.cols(); ++j) {
      double* __restrict top = &x(0, j), * __restrict bottom = &x(with_middle, j);
      for (Index i = 0; i < half; ++i) {
        const double even = top[i], odd = bottom[half - 1 - i];
        top[i] = even - odd;
        bottom[half - 1 - i] = even + odd;
      }
    }
  });
}

}  // namespace wellposed::detail
