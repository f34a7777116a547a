#include "linalg/weighted_qr.hpp"

#include "linalg/dense.hpp"
#include "linalg/panel_product.hpp"

namespace wellposed::detail {
namespace {

Index column_pairs(Index columns) { return columns * (columns + 1) / 2; }

}  // namespace

SharedQr::SharedQr(Matrix<double> p) : products(p.rows(), column_pairs(p.cols())) {
  const Qr<double> qr(std::move(p));
  q = qr.thin_q();
  r = qr.r();
  for (Index k = 0, pair = 0; k < q.cols(); ++k) {
    for (Index j = 0; j <= k; ++j, ++pair) {
      for (Index i = 0; i < q.rows(); ++i) products(i, pair) = q(i, j) * q(i, k);
    }
  }
}

bool SharedQr::suits(Index rows, Index columns) {
  constexpr Index most_products = 1 << 18;
  return rows * column_pairs(columns) <= most_products;
}

WeightedQr::WeightedQr(const SharedQr& shared)
    : shared_(shared), rows_(shared.q.rows()), columns_(shared.q.cols()) {
  const Index size = 3 * rows_ + columns_ + column_pairs(columns_);
  weights_ = storage_.reserve(size);
  std::fill_n(weights_, size, DoubleRow{});
  rest_ = weights_ + rows_;
  work_ = rest_ + rows_;
  z_ = work_ + rows_;
  root_ = z_ + columns_;
}

// The data's products with the columns are in `z_`, and are solved for along with the factor.
void WeightedQr::factorize_gram(Index count) {
  for_lanes<double>(count, [&, n = columns_](auto at) WELLPOSED_INLINE_LAMBDA {
    constexpr Index step = row_step<decltype(at)>;
    for (Index k = 0; k <= n; ++k) {
      auto* column = &at(k < n ? root(0, k) : z_[0]);
      for (Index j = 0; j < k; ++j) {
        column[j * step] -= lane_product(&at(root(0, j)), step, column, step, j);
        column[j * step] *= at(root(j, j));
      }
      if (k < n)
        at(root(k, k)) = inverse_root(at(root(k, k)) - lane_product(column, step, column, step, k));
    }
  });
}

template <class At, class Source>
WELLPOSED_INLINE void WeightedQr::substitute(At at, const Source& source, DoubleRow* z) const {
  for (Index k = columns_ - 1; k >= 0; --k) {
    const auto solved = at(z[k]) *= source(root(k, k));
    for (Index j = 0; j < k; ++j) at(z[j]) -= source(root(j, k)) * solved;
  }
}

void WeightedQr::factorize(Index count, const DoubleRow* weights, DoubleRow* data,
                           const LaneMatrices& upper, DoubleRow* diagonal) {
  const Index m = rows_, n = columns_;
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    const auto scale = 1 / at(weights[0]);
    for (Index i = 0; i < m; ++i) {
      const auto weight = at(weights_[i]) = scale * at(weights[i]);
      at(work_[i]) = weight * weight;
      at(rest_[i]) = weight * at(data[i]);
    }
  });
  combine_rows(work_, shared_.products, root_);
  combine_rows(rest_, shared_.q, z_);
  factorize_gram(count);

  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    for (Index i = 0; i < m; ++i) {
      at(rest_[i]) = at(data[i]);
      at(data[i]) = i < n ? at(z_[i]) : at(0.0);
    }
    substitute(at, at, z_);
    for (Index j = 0; j < n; ++j) {
      const auto pivot = 1 / at(root(j, j));
      for (Index k = j; k < n; ++k) {
        auto sum = pivot * shared_.r(j, k);
        for (Index i = j + 1; i <= k; ++i) sum += at(root(j, i)) * shared_.r(i, k);
        (k == j ? at(diagonal[j]) : upper(at)(j, k)) = at(weights[0]) * sum;
      }
    }
  });

  // The norm of the rest cannot come from a subtraction, which would cancel if the noise is small.
  combine_rows(z_, MatrixView<double>(shared_.q).transposed(), work_);
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    constexpr Index step = row_step<decltype(at)>;
    for (Index i = 0; i < m; ++i) at(rest_[i]) -= at(weights_[i]) * at(work_[i]);
    at(data[n]) = at(rest_norm_) =
        square_root(lane_product(&at(rest_[0]), step, &at(rest_[0]), step, m));
  });
}

void WeightedQr::restore_data(Index lane, Index count, DoubleRow* data) {
  const double per_rest = rest_norm_[lane] > 0 ? 1 / rest_norm_[lane] : 0;
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    substitute(at, OneLane<decltype(at)>{lane}, data);
    for (Index k = 0; k < columns_; ++k) at(z_[k]) = at(data[k]);
    const auto along_rest = per_rest * at(data[columns_]);
    for (Index i = 0; i < rows_; ++i) {
      const auto fitted =
          lane_product(&shared_.q(i, 0), rows_, &at(z_[0]), row_step<decltype(at)>, columns_);
      at(data[i]) = weights_[i][lane] * fitted + rest_[i][lane] * along_rest;
    }
  });
}

}  // namespace wellposed::detail
