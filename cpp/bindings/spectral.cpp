#include "bindings.hpp"
#include "choice/whiteness.hpp"
#include "core/reductions.hpp"
#include "solve/direct/diagonalized.hpp"
#include "solve/direct/filters.hpp"
#include "spectral/gsvd.hpp"
#include "spectral/standard_form.hpp"
#include "spectral/svd_data.hpp"
#include "wellposed/spectral/interval.hpp"

namespace wellposed::bindings {
namespace {

using detail::Filter;
using detail::FilterChoice;
using detail::SvdData;

struct AnyFactorization {
  std::variant<Factorization<double>, Factorization<Complex>> held;

  /// Calls f(Tag<T>, the factorization).
  template <class F>
  auto visit(const F& f) const {
    return std::visit([&]<class T>(const Factorization<T>& a) { return f(Tag<T>{}, a); }, held);
  }
};

/// A read-only array over memory that `owner` keeps alive.
template <class Dense>
py::array window(const Dense& a, py::handle owner) {
  using Array = py::array_t<typename Dense::Scalar, py::array::f_style>;
  Array array = Dense::IsVectorAtCompileTime ? Array(a.size(), a.data(), owner)
                                             : Array({a.rows(), a.cols()}, a.data(), owner);
  array.attr("setflags")(py::arg("write") = false);
  return array;
}

/// For the name of a direct method, and its parameter or its factors.
FilterChoice filter_named(std::string_view name, py::handle choice) {
  if (name == "tikhonov") return {Filter::tikhonov, parameter(choice)};
  if (name == "tsvd") return {Filter::truncated, parameter(choice)};
  if (name == "dsvd") return {Filter::damped, parameter(choice)};
  if (name == "lsqi") return {.parameter = parameter(choice), .is_norm_bound = true};
  require(name == "filtered", "unknown filter ", name);
  return {.factors = span<double>(choice)};
}

/// What the functions on a factorization share. The Python objects must outlive it.
template <class T>
struct DirectInputs {
  DirectInputs(const py::array& data, py::handle prior, py::handle noise_std, Index missing,
               const py::tuple& shape)
      : b(view<T>(data)),
        layout(image_layout(shape)),
        options{view<T>(prior), per_column(noise_std), missing, layout} {}

  MatrixView<T> b;
  std::vector<Index> layout;
  DirectOptions<T> options;
};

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

/// For each of the columns of `data`, which must outlive the result.
std::function<detail::Roughness(Index)> roughness_of(const py::array& data, Index columns) {
  return with_double_scalar(data, [&]<class T>(Tag<T>) -> std::function<detail::Roughness(Index)> {
    const MatrixView<T> b = view<T>(data);
    require(b.rowStride() == 1 && b.cols() == columns, "expected packed columns");
    return [b](Index j) {
      const T* column = b.col(j).data();
      return detail::Roughness(column, b.rows(), detail::norm(column, b.rows()));
    };
  });
}

template <class T>
void bind_diagonalized(py::module_& module, const char* name) {
  using Diagonalized = detail::Diagonalized<T>;
  py::class_<Diagonalized>(module, name, py::module_local())
      .def(py::init([](py::handle a, py::handle l, py::handle copies, double precision) {
        const auto values = vector<T>(a);
        const auto penalties = vector<double>(l);
        const auto counts = vector<double>(copies);
        require(values.size() > 0 && counts.size() > 0 && values.size() % counts.size() == 0 &&
                    (l.is_none() || penalties.size() == values.size()),
                "the spectra do not fit together");
        return unlocked([&] { return Diagonalized(values, penalties, counts, precision); });
      }))
      .def("gamma", [](const Diagonalized& a) { return copy_of<double>(a.gamma()); })
      .def("solve", [](const Diagonalized& a, py::array coefficients, const py::array& data,
                       py::handle outside, std::string_view filter, py::handle choice,
                       py::handle noise_std, const py::tuple& shape, const py::list& frequencies,
                       bool is_complex, bool has_prior, const py::function& residual,
                       const py::function& leverage) {
        const MatrixView<T> in = view<T>(coefficients);
        require(in.rowStride() == 1 && in.colStride() == in.rows(), "expected packed columns");
        Eigen::Map<Matrix<T>> out(static_cast<T*>(coefficients.mutable_data()), in.rows(),
                                  in.cols());
        const std::vector<Index> layout = lengths(shape);
        detail::Frequencies axes;
        Index entries = 1;
        for (const py::handle axis : frequencies) {
          entries *= axes.emplace_back(vector<double>(axis)).size();
        }
        require(axes.empty() || entries == in.rows(), "the frequencies do not fit the spectrum");
        const detail::Synthesis<T> synthesis{
            layout, std::move(axes), roughness_of(data, in.cols()),
            [&](Index column, const Vector<T>& c) -> Vector<Complex> {
              const WithGil gil;
              return vector<Complex>(residual(column, copy_of<T>(c)));
            },
            [&](const Vector<double>& f) -> Vector<double> {
              const WithGil gil;
              return vector<double>(leverage(copy_of<double>(f)));
            }};
        const detail::DataCount counts{.data = static_cast<double>(detail::size_of(layout)),
                                       .is_complex = is_complex,
                                       .has_prior = has_prior};
        const auto rest = span<double>(outside);
        const FilterChoice how = filter_named(filter, choice);
        const PerColumn noise = per_column(noise_std);
        const Reports reports(in.cols());
        unlocked([&] { a.solve(out, rest, how, counts, noise, synthesis, reports.data); });
        return reports.array;
      });
}

}  // namespace

void bind_spectral(py::module_& module) {
  bind_diagonalized<double>(module, "RealDiagonalized");
  bind_diagonalized<Complex>(module, "ComplexDiagonalized");
  py::class_<AnyFactorization>(module, "Factorization", py::module_local());

  py::register_local_exception<detail::NotUnique>(module, "NotUnique", PyExc_ValueError);

  module.def("require_svd_memory", detail::require_svd_memory);
  module.def("factorize",
             [](const py::array& a, const AnyOperator* l, bool full, double precision) {
               return with_double_scalar(a, [&]<class T>(Tag<T>) {
                 const MatrixView<T> entries = view<T>(a);
                 const FactorOptions options{full, precision};
                 return unlocked([&] {
                   return AnyFactorization{l ? Factorization<T>(entries, *l->as<T>(), options)
                                             : Factorization<T>(entries, options)};
                 });
               });
             });

  module.def("factorize_if_cheap", [](const py::array& a, double precision) -> py::object {
    const MatrixView<double> entries = view<double>(a);
    auto factors = unlocked([&] { return detail::special_svd(entries, precision); });
    if (!factors) return py::none();
    return py::cast(AnyFactorization{Factorization<double>(detail::finished(std::move(*factors)))});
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
                                Index rank, Index nullity, const py::array& Z) {
    return with_double_scalar(U, [&]<class T>(Tag<T>) {
      auto f = SvdData<T>{view<T>(U), vector<double>(s), view<T>(V), rank, nullity, view<T>(Z)};
      require(f.U.cols() == nullity + f.s.size() && f.V.cols() == f.U.cols() && 0 <= rank &&
                  rank <= f.s.size(),
              "the factors do not fit together");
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

  module.def("solve_direct", solve_direct);
  module.def("criterion", criterion);
  module.def("interval", find_interval);
  module.def("mtsvd", solve_mtsvd);
}

}  // namespace wellposed::bindings
