#include "bindings.hpp"
#include "choice/whiteness.hpp"
#include "direct_inputs.hpp"
#include "solve/direct/bidiagonal_tikhonov.hpp"
#include "solve/direct/filters.hpp"
#include "solve/direct/variances.hpp"
#include "spectral/gsvd.hpp"
#include "spectral/standard_form.hpp"
#include "spectral/svd_data.hpp"
#include "wellposed/spectral/interval.hpp"

namespace wellposed::bindings {
namespace {

using detail::FilterChoice;
using detail::SvdData;

/// A read-only array over memory that `owner` keeps alive.
template <class Dense>
py::array window(const Dense& a, py::handle owner) {
  using Array = py::array_t<typename Dense::Scalar, py::array::f_style>;
  Array array = Dense::IsVectorAtCompileTime ? Array(a.size(), a.data(), owner)
                                             : Array({a.rows(), a.cols()}, a.data(), owner);
  array.attr("setflags")(py::arg("write") = false);
  return array;
}

/// Either may be None.
std::shared_ptr<const detail::Weighting> weighting_from(py::handle diagonal, py::handle leverage,
                                                        bool is_survey, Index rows) {
  const auto entries = [&](py::handle values) {
    if (values.is_none()) return Vector<double>();
    Vector<double> each = vector<double>(values);
    require(each.size() == rows, "expected one entry for each datum");
    return each;
  };
  return std::make_shared<detail::Weighting>(
      detail::Weighting{entries(diagonal), entries(leverage), is_survey});
}

py::tuple solve_direct(const AnyFactorization& any, const py::array& b, py::handle prior,
                       py::handle noise_std, Index missing, const py::tuple& shape,
                       std::string_view name, py::handle choice) {
  const FilterChoice filter = filter_named(name, choice);
  return any.visit([&]<class T>(Tag<T>, const Factorization<T>& a) -> py::tuple {
    const DirectInputs<T> in(b, prior, noise_std, missing, shape);
    Output<T> x(a.cols(), in.b.cols(), b.ndim() == 1);
    const Reports reports(in.b.cols());
    unlocked([&] {
      detail::solve_direct<T>(a.factors(), in.b, filter, in.options, x.matrix, reports.data);
    });
    return py::make_tuple(x.array, reports.array, py::none());
  });
}

py::array criterion(const AnyFactorization& any, const py::array& b, py::handle prior,
                    py::handle noise_std, Index missing, const py::tuple& shape,
                    std::string_view name, py::handle rule, py::handle parameters) {
  const FilterChoice filter = filter_named(name, rule);
  Vector<double> values = vector<double>(parameters);
  any.visit([&]<class T>(Tag<T>, const Factorization<T>& a) {
    const DirectInputs<T> in(b, prior, noise_std, missing, shape);
    const std::span<double> each(values.data(), values.size());
    unlocked([&] { detail::trace_criterion(a.factors(), in.b, filter, in.options, each); });
  });
  return adopt(std::move(values));
}

py::tuple find_interval(const AnyFactorization& any, const py::array& b, py::handle prior,
                        py::handle noise_std, Index missing, const py::tuple& shape, double level) {
  return any.visit([&]<class T>(Tag<T>, const Factorization<T>& a) -> py::tuple {
    if constexpr (std::is_same_v<T, double>) {
      const DirectInputs<T> in(b, prior, noise_std, missing, shape);
      require(in.b.cols() == 1, "expected one column");
      const Vector<T> data = in.b;
      Interval bounds = unlocked([&] { return interval(a, data, level, in.options); });
      return py::make_tuple(adopt(std::move(bounds.low)), adopt(std::move(bounds.high)));
    } else {
      detail::reject("expected a real factorization");
    }
  });
}

py::tuple solve_mtsvd(const AnyFactorization& any, const py::array& b, py::handle prior,
                      py::handle noise_std, Index missing, const py::tuple& shape,
                      const AnyOperator& l, py::handle choice) {
  const Parameter k = parameter(choice);
  return any.visit([&]<class T>(Tag<T>, const Factorization<T>& a) {
    const DirectInputs<T> in(b, prior, noise_std, missing, shape);
    return outcome(unlocked([&] { return mtsvd(a, *l.as<T>(), in.b, k, in.options); }));
  });
}

}  // namespace

void bind_spectral(py::module_& module) {
  py::class_<AnyFactorization>(module, "Factorization", py::module_local());

  py::register_local_exception<detail::NotUnique>(module, "NotUnique", PyExc_ValueError);

  module.def("require_svd_memory", detail::require_svd_memory);
  module.def("factorize", [](const py::array& a, const AnyOperator* l, bool full, double precision,
                             py::handle diagonal, py::handle leverage, bool is_survey) {
    return with_double_scalar(a, [&]<class T>(Tag<T>) {
      const MatrixView<T> entries = view<T>(a);
      const auto weighting = weighting_from(diagonal, leverage, is_survey, entries.rows());
      return unlocked([&] {
        return AnyFactorization{Factorization<T>(
            detail::factors_of(entries, optional_operator<T>(l), {full, precision}, weighting))};
      });
    });
  });

  module.def("unpack_factors", [](const py::object& self) {
    return self.cast<const AnyFactorization&>().visit([&](auto, const auto& a) {
      using namespace py::literals;
      const auto& f = a.factors();
      return py::dict("U"_a = window(f.U, self), "s"_a = window(f.s, self),
                      "V"_a = window(f.V, self), "Z"_a = window(f.Z, self), "rank"_a = f.rank,
                      "nullity"_a = f.nullity);
    });
  });

  module.def("pack_factors", [](const py::array& U, const py::array& s, const py::array& V,
                                Index rank, Index nullity, const py::array& Z, py::handle diagonal,
                                py::handle leverage, bool is_survey, bool is_undecided) {
    return with_double_scalar(U, [&]<class T>(Tag<T>) {
      auto f = SvdData<T>{view<T>(U), vector<double>(s), view<T>(V), rank, nullity, view<T>(Z)};
      require(f.U.cols() == nullity + f.s.size() && f.V.cols() == f.U.cols() && 0 <= rank &&
                  rank <= f.s.size(),
              "the factors do not fit together");
      f.weighting = weighting_from(diagonal, leverage, is_survey, f.U.rows());
      if (is_undecided) f.priors = std::make_shared<detail::Once>();
      return AnyFactorization{Factorization<T>(detail::finished(std::move(f)))};
    });
  });

  module.def("cumulative_periodogram", [](const py::array& residual, const py::tuple& shape) {
    const Vector<Complex> values = vector<Complex>(residual);
    const std::vector<Index> layout = image_layout(shape);
    return adopt(
        unlocked([&] { return detail::Whiteness(values.size(), layout).cumulative(values); }));
  });

  module.def("gsvd", [](const py::array& a, const py::array& l) {
    return with_double_scalar(a, [&]<class T>(Tag<T>) -> py::tuple {
      const MatrixView<T> top = view<T>(a);
      const MatrixView<T> bottom = view<T>(l);
      GSVD<T> g = unlocked([&] { return gsvd(top, bottom); });
      return py::make_tuple(adopt(std::move(g.U)), adopt(std::move(g.V)), adopt(std::move(g.X)),
                            adopt(std::move(g.c)), adopt(std::move(g.s)));
    });
  });

  module.def("tikhonov_by_bidiagonalization", [](py::handle a, py::handle b, py::handle choice,
                                                 py::handle noise_std, double precision) {
    const MatrixView<double> entries = view<double>(a);
    const auto data = vector<double>(b);
    const Parameter lam = parameter(choice);
    const PerColumn noise = per_column(noise_std);
    return outcome(unlocked([&] {
      return detail::tikhonov_by_bidiagonalization(entries, data, lam, noise, precision);
    }));
  });
  module.def("variances", [](const AnyFactorization& any, std::string_view name,
                             const py::array& parameters, py::handle noise_std) {
    const FilterChoice method = filter_named(name, parameters);
    const PerColumn levels = per_column(noise_std);
    detail::check_choice(method.parameter, levels, parameters.size());
    return any.visit([&](auto, const auto& a) {
      Output<double> variances(a.cols(), parameters.size());
      unlocked([&] {
        detail::find_variances(a.factors(), method.filter, *method.parameter.value(), levels,
                               variances.matrix);
      });
      return variances.array;
    });
  });
  module.def("solve_direct", solve_direct);
  module.def("criterion", criterion);
  module.def("interval", find_interval);
  module.def("mtsvd", solve_mtsvd);
}

}  // namespace wellposed::bindings
