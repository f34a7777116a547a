#include "bindings.hpp"
#include "spectral/diagonalized.hpp"
#include "spectral/direct.hpp"
#include "spectral/gsvd.hpp"
#include "spectral/standard_form.hpp"
#include "spectral/svd_data.hpp"
#include "spectral/whiteness.hpp"

namespace wellposed::bindings {
namespace {

using detail::Filter;
using detail::FilterChoice;
using detail::SvdData;

struct AnyFactorization {
  std::variant<Factorization<double>, Factorization<Complex>> held;

  /// Calls f(Tag<T>, the factors).
  template <class F>
  auto visit(const F& f) const {
    return std::visit([&]<class T>(const Factorization<T>& a) { return f(Tag<T>{}, a.factors()); },
                      held);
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

FilterChoice method(std::string_view name, py::handle choice) {
  if (name == "filtered") return {.factors = span<double>(choice)};
  const Filter filter = name == "tsvd"   ? Filter::truncated
                        : name == "dsvd" ? Filter::damped
                                         : Filter::tikhonov;
  return {filter, parameter(choice), name == "lsqi"};
}

template <class T>
void bind_diagonalized(py::module_& module, const char* name) {
  using Diagonalized = detail::Diagonalized<T>;
  py::class_<Diagonalized>(module, name, py::module_local())
      .def(py::init([](py::handle a, py::handle l, py::handle copies, double precision) {
        const auto values = vector<T>(a);
        const auto penalties = vector<double>(l), counts = vector<double>(copies);
        require(values.size() > 0 && counts.size() > 0 && values.size() % counts.size() == 0 &&
                    (l.is_none() || penalties.size() == values.size()),
                "the spectra do not fit together");
        return unlocked([&] { return Diagonalized(values, penalties, counts, precision); });
      }))
      .def("gamma", [](const Diagonalized& a) { return copy_of<double>(a.gamma()); })
      .def("solve", [](const Diagonalized& a, py::array coefficients, py::handle outside,
                       std::string_view filter, py::handle choice, py::handle noise_std,
                       const py::tuple& shape, bool is_complex, bool has_prior,
                       const py::function& residual, const py::function& leverage) {
        const MatrixView<T> in = view<T>(coefficients);
        require(in.rowStride() == 1 && in.colStride() == in.rows(), "expected packed columns");
        Eigen::Map<Matrix<T>> out(static_cast<T*>(coefficients.mutable_data()), in.rows(),
                                  in.cols());
        const std::vector<Index> layout = lengths(shape);
        const detail::Synthesis<T> synthesis{
            layout,
            [&](Index column, const Vector<T>& c) -> Vector<Complex> {
              const py::gil_scoped_acquire acquire;
              return vector<Complex>(residual(column, copy_of<T>(c)));
            },
            [&](const Vector<double>& f) -> Vector<double> {
              const py::gil_scoped_acquire acquire;
              return vector<double>(leverage(copy_of<double>(f)));
            }};
        const double data = std::reduce(layout.begin(), layout.end(), 1.0, std::multiplies());
        const auto rest = span<double>(outside);
        const FilterChoice how = method(filter, choice);
        const PerColumn noise = per_column(noise_std);
        std::vector<Report> reports(static_cast<std::size_t>(in.cols()));
        unlocked([&] {
          a.solve(out, rest, how, {data, 0, is_complex, has_prior}, noise, synthesis,
                  reports.data());
        });
        return report_table(reports);
      });
}

}  // namespace

void bind_spectral(py::module_& module) {
  bind_diagonalized<double>(module, "RealDiagonalized");
  bind_diagonalized<Complex>(module, "ComplexDiagonalized");
  py::class_<AnyFactorization>(module, "Factors", py::module_local());

  py::register_local_exception<detail::NotUnique>(module, "NotUnique", PyExc_ValueError);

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
    return self.cast<const AnyFactorization&>().visit([&](auto, const auto& f) -> py::tuple {
      return py::make_tuple(window(f.U, self), window(f.s, self), window(f.V, self), f.rank,
                            f.nullity, window(f.Z, self));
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
      const MatrixView<T> top = view<T>(a), bottom = view<T>(l);
      GSVD<T> g = unlocked([&] { return gsvd(top, bottom); });
      return py::make_tuple(adopt(std::move(g.U)), adopt(std::move(g.V)), adopt(std::move(g.X)),
                            adopt(std::move(g.c)), adopt(std::move(g.s)));
    });
  });

  module.def(
      "solve_direct", [](const AnyFactorization& any, const py::array& b, std::string_view name,
                         py::handle choice, py::handle prior, py::handle noise_std, Index missing,
                         const py::tuple& shape, py::handle trace) {
        return any.visit([&]<class T>(Tag<T>, const SvdData<T>& factors) -> py::object {
          const MatrixView<T> data = view<T>(b);
          const FilterChoice how = method(name, choice);
          const std::vector<Index> layout = image_layout(shape);
          const DirectOptions<T> options{view<T>(prior), per_column(noise_std), missing, layout};
          if (!trace.is_none()) {
            Vector<double> values = vector<double>(trace);
            unlocked([&] {
              detail::trace_criterion(factors, data, how, options,
                                      std::span(values.data(), values.size()));
            });
            return adopt(std::move(values));
          }
          Output<T> x(factors.V.rows(), data.cols(), b.ndim() == 1);
          std::vector<Report> reports(static_cast<std::size_t>(data.cols()));
          unlocked([&] {
            detail::solve_direct<T>(factors, data, how, options, x.matrix, reports.data());
          });
          return py::make_tuple(x.array, report_table(reports), py::none());
        });
      });
}

}  // namespace wellposed::bindings
