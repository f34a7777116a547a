#include "solve/stack/loader.hpp"

#include "core/lane_copy.hpp"
#include "linalg/panel_product.hpp"

namespace wellposed::detail {
namespace {

/// Reads each lane's matrix along whichever of its sides lies closer together in memory.
template <class Doubles>
WELLPOSED_INLINE void gather_matrices(const double* const* starts, const MatrixView<double>& shape,
                                      const LaneMatrix<Doubles>& a) {
  const Index m = shape.rows(), n = shape.cols(), down = shape.rowStride(),
              across = shape.colStride();
  if (down == a.row_step && across == a.column_step)
    return gather_lanes(starts, 0, 1, m * n, a.entries, 1);
  if (across <= down) {
    for (Index i = 0; i < m; ++i)
      gather_lanes(starts, i * down, across, n, &a(i, 0), a.column_step);
  } else {
    for (Index j = 0; j < n; ++j) gather_lanes(starts, j * across, down, m, &a(0, j), a.row_step);
  }
}

}  // namespace

std::array<const double*, tile_width> columns_of(const MatrixView<double>& matrix,
                                                 const LaneProblems& problems) {
  std::array<const double*, tile_width> starts;
  const Index step = matrix.cols() > 1 ? matrix.colStride() : 0;
  for (int lane = 0; lane < tile_width; ++lane)
    starts[lane] = matrix.data() + problems[lane] * step;
  return starts;
}

StackLoader::StackLoader(const StackCall<double>& call, const StackBasis& basis)
    : call_(call), basis_(basis) {
  const Index m = call.a.rows(), n = call.a.cols();
  weights_.reserve(m);
  std::fill_n(prior_.reserve(n), n, DoubleRow{});
  std::fill_n(product_.reserve(std::max(m, n)), std::max(m, n), DoubleRow{});
  // This holds one register's matrices.
  if (basis.has_penalty && !call.shares_matrix())
    unchanged_.reserve(ceil_div(m * n * widest_bytes, sizeof(DoubleRow)));
}

const DoubleRow* StackLoader::load_data(const LaneProblems& problems, Index count,
                                        DoubleRow* data) {
  const MatrixView<double>&b = call_.b, &given = call_.options.weights;
  DoubleRow* weights = given.size() > 0 ? weights_.data() : nullptr;
  const auto data_starts = columns_of(b, problems), weight_starts = columns_of(given, problems);
  for_lanes<double>(count, [&, m = b.rows()](auto at) WELLPOSED_INLINE_LAMBDA {
    gather_rows(at, data_starts.data(), b.rowStride(), m, data);
    if (!weights) return;
    gather_rows(at, weight_starts.data(), given.rowStride(), m, weights);
    for (Index i = 0; i < m; ++i)
      at(data[i]) = at(weights[i]) > 0 ? at(weights[i]) * at(data[i]) : at(0.0);
  });
  return weights;
}

void StackLoader::subtract_prior(const LaneProblems& problems, Index count, DoubleRow* data) {
  const MatrixView<double> a = call_.a[0], &prior = call_.options.prior;
  if (prior.size() == 0) return;
  const DoubleRow* weights = call_.options.weights.size() > 0 ? weights_.data() : nullptr;
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    gather_rows(at, columns_of(prior, problems).data(), prior.rowStride(), a.cols(), prior_.data());
  });
  combine_rows(prior_.data(), a.transposed(), product_.data());
  for_lanes<double>(count, [&, image = product_.data()](auto at) WELLPOSED_INLINE_LAMBDA {
    for (Index i = 0; i < a.rows(); ++i)
      at(data[i]) -= (weights ? at(weights[i]) : at(1.0)) * at(image[i]);
  });
}

void StackLoader::load_matrices(const LaneProblems& problems, LaneRange range,
                                const LaneMatrices& target, DoubleRow* data) {
  const MatrixView<double> shape = call_.a[0], &prior = call_.options.prior;
  const Index m = shape.rows(), n = shape.cols(), columns = basis_.columns;
  const double* starts[tile_width];
  for (Index lane = range.begin; lane < range.end; ++lane)
    starts[lane] = shape.data() + problems[lane] * call_.a.stride();
  const DoubleRow* weights = call_.options.weights.size() > 0 ? weights_.data() : nullptr;
  DoubleRow* guess = prior.size() > 0 ? prior_.data() : nullptr;

  for_lanes<double>(range, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    const auto weight = [&](Index i)
                            WELLPOSED_INLINE_LAMBDA { return weights ? at(weights[i]) : at(1.0); };
    const LaneMatrix<Doubles> product = target(at);

    if (call_.shares_matrix()) {
      for (Index i = 0; i < m; ++i) {
        const double* row = &basis_.shared_product(0, i);
        const Doubles own = weight(i);
        for (Index j = 0; j < columns; ++j) product(i, j) = own * row[j];
      }
      return;
    }

    const LaneMatrix<Doubles> a =
        basis_.has_penalty
            ? LaneMatrix<Doubles>{reinterpret_cast<Doubles*>(unchanged_.data()), n, 1}
            : product;
    gather_matrices(starts + at.first, shape, a);
    if (guess) gather_rows(at, columns_of(prior, problems).data(), prior.rowStride(), n, guess);
    for (Index i = 0; i < m; ++i) {
      for (Index j = 0; weights && j < n; ++j) a(i, j) *= weight(i);
      for (Index j = 0; guess && j < n; ++j) at(data[i]) -= a(i, j) * at(guess[j]);
      for (Index k = 0; basis_.has_penalty && k < columns; ++k)
        product(i, k) = lane_product(&basis_.t(0, k), 1, &a(i, 0), 1, n);
    }
  });
}

std::span<const double> StackLoader::upcoming(Index problem, Index count) const {
  const MatrixStack<double>& a = call_.a;
  if (a.stride() != a.rows() * a.cols()) return {};
  return {a[problem].data() + a.stride(),
          static_cast<std::size_t>(std::min(count, a.size() - problem - 1) * a.stride())};
}

const DoubleRow* StackLoader::expand(Index count, DoubleRow* z, const LaneProblems* problems) {
  const MatrixView<double>& prior = call_.options.prior;
  const Matrix<double>& t = basis_.t;
  DoubleRow *x = t.size() > 0 ? product_.data() : z, *guess = prior_.data();
  if (t.size() > 0) combine_rows(z, MatrixView<double>(t).transposed(), x);
  if (!problems || prior.size() == 0) return x;
  for_lanes<double>(count, [&, n = call_.a.cols()](auto at) WELLPOSED_INLINE_LAMBDA {
    gather_rows(at, columns_of(prior, *problems).data(), prior.rowStride(), n, guess);
    for (Index j = 0; j < n; ++j) at(x[j]) += at(guess[j]);
  });
  return x;
}

}  // namespace wellposed::detail
