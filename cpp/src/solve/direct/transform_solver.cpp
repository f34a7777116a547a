#include "solve/direct/transform_solver.hpp"

#include <algorithm>

#include "core/batch.hpp"
#include "core/interrupt.hpp"
#include "core/vectors.hpp"
#include "solve/direct/diagonalized.hpp"

namespace wellposed::detail {
namespace {

/// A batch is transformed about so many entries at a time.
constexpr Index transformed_entries = 1 << 20;

/// C is the type of the coefficients.
template <class T, class C>
class InBasis final : public TransformSolver<T> {
 public:
  InBasis(Diagonalization<T, C> basis, double precision)
      : spectrum_(std::move(basis.a), std::move(basis.l), basis.copies, precision),
        basis_(std::move(basis)),
        rows_(size_of(basis_.layout)) {}

  Vector<double> singular_values() const override {
    std::vector<double> all;
    for (Index e = 0; const double gamma : spectrum_.gamma()) {
      const auto copies = static_cast<std::size_t>(basis_.copies[e++ % basis_.copies.size()]);
      if (0 < gamma && gamma < infinity) all.insert(all.end(), copies, gamma);
    }
    std::sort(all.begin(), all.end(), std::greater());
    return as_vector(all.data(), std::ssize(all));
  }

  void solve(const MatrixView<T>& b, FilterChoice method, const DirectOptions<T>& options,
             MatrixOut<T> x, Report* reports) const override {
    check_shapes(rows_, x.rows(), b, options.prior, "prior", 0);
    check_choice(method.parameter, options.noise_std, b.cols());
    require_finite(b, "b");
    Vector<double> factors;
    if (method.factors) {
      factors = for_each_entry(*method.factors);
      method.factors = as_span(factors);
    }
    const Index width = std::max<Index>(1, transformed_entries / std::max(rows_, x.rows()));
    for (Index first = 0; first < b.cols(); first += width) {
      check_interrupt();
      const Index count = std::min(width, b.cols() - first);
      solve_block(b, first, method, options, {x.col(first).data(), x.rows(), count},
                  reports + first);
    }
  }

 private:
  /// From one factor for each singular value. Equal values take the factor of the first.
  Vector<double> for_each_entry(std::span<const double> factors) const {
    const Vector<double> s = singular_values();
    require(std::ssize(factors) == s.size() && all_finite(factors.data(), s.size()),
            "factors must be ", s.size(), " finite numbers");
    Vector<double> each = spectrum_.gamma();
    for (double& value : each) {
      const Index place =
          std::lower_bound(s.data(), s.data() + s.size(), value, std::greater()) - s.data();
      value = place < s.size() ? factors[place] : 0;
    }
    return each;
  }

  /// data −= A·prior
  void subtract_image(const Matrix<T>& prior, Matrix<T>& data) const {
    const Vector<C>& a = spectrum_.diagonal();
    Matrix<C> c(a.size(), data.cols());
    basis_.v.analyze(prior.data(), c.data(), c.cols());
    for (Index j = 0; j < c.cols(); ++j) {
      for (Index e = 0; e < a.size(); ++e) c(e, j) = times(a[e], c(e, j));
    }
    subtract_synthesis(c, data);
  }

  /// data −= Uc
  void subtract_synthesis(const Matrix<C>& c, Matrix<T>& data) const {
    Matrix<T> image(rows_, c.cols());
    basis_.u.synthesize(c.data(), image.data(), c.cols());
    add_scaled<T>(-1, image.data(), data.data(), data.size());
  }

  void solve_block(const MatrixView<T>& b, Index first, const FilterChoice& method,
                   const DirectOptions<T>& options, Eigen::Map<Matrix<T>> x,
                   Report* reports) const {
    const Index count = x.cols();
    const bool has_prior = options.prior.size() > 0;
    Matrix<T> copy, prior(has_prior ? x.rows() : 0, count);
    const T* data = b.data() + first * b.colStride();
    if (has_prior || b.rowStride() != 1 || (count > 1 && b.colStride() != rows_)) {
      copy_columns(b, first, count, copy);
      data = copy.data();
    }
    if (has_prior) {
      for (Index j = 0; j < count; ++j) prior.col(j) = column_for(options.prior, first + j);
      subtract_image(prior, copy);
    }

    Matrix<C> c(spectrum_.diagonal().size(), count);
    basis_.u.analyze(data, c.data(), count);
    Matrix<T> outside;
    std::vector<double> outside_norms(count);
    if (basis_.frequencies.empty()) {
      outside = copy_of<T>({data, rows_, count, 1, rows_});
      subtract_synthesis(c, outside);
      for (Index j = 0; j < count; ++j) outside_norms[j] = norm(&outside(0, j), rows_);
    }

    const auto differences = [&](Index j) {
      return DifferenceStatistics(data + j * rows_, rows_, nullptr);
    };
    const auto residual = [&](Index j, const Vector<C>& left) -> Vector<Complex> {
      Vector<T> r(rows_);
      basis_.u.synthesize(left.data(), r.data(), 1);
      if (outside.size() > 0) add_scaled<T>(1, &outside(0, j), r.data(), rows_);
      return r.template cast<Complex>();
    };
    const Synthesis<C> synthesis{options.layout.empty() ? basis_.layout : options.layout,
                                 basis_.frequencies, differences, residual, basis_.leverage};
    const RuleContext context{
        .data = static_cast<double>(rows_), .is_complex = is_complex<T>, .has_prior = has_prior};
    spectrum_.solve(c, first, outside_norms, method, context, options.noise_std, synthesis,
                    reports);
    basis_.v.synthesize(c.data(), x.data(), count);
    if (has_prior) add_scaled<T>(1, prior.data(), x.data(), x.size());
  }

  Diagonalized<C> spectrum_;
  Diagonalization<T, C> basis_;  // without its a and l, which the spectrum has taken
  Index rows_;
};

}  // namespace

template <class T>
std::shared_ptr<const TransformSolver<T>> TransformSolver<T>::of(const Structure<T>& structure) {
  require(structure.basis != Basis::none, "A and L have no common basis");
  if (structure.basis == Basis::fourier) {
    return std::make_shared<InBasis<T, Complex>>(by_fourier_waves(structure), structure.precision);
  }
  return std::make_shared<InBasis<T, T>>(structure.basis == Basis::cosine
                                             ? by_cosine_waves(structure)
                                             : by_kronecker_factors(structure),
                                         structure.precision);
}

#define INSTANTIATE(T) template class TransformSolver<T>;
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
