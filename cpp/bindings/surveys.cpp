// Potential fields, and the noise of several data sets.
#include "bindings.hpp"
#include "operators/prism/joint_penalty.hpp"
#include "wellposed/operators/prisms.hpp"
#include "wellposed/solve/parts.hpp"

namespace wellposed::bindings {

void bind_surveys(py::module_& module) {
  // Without a field it is gravity.
  module.def("prisms", [](const py::array& stations, const py::tuple& edges, py::handle active,
                          py::handle field) {
    const PrismMesh mesh{span<double>(edges[0]), span<double>(edges[1]), span<double>(edges[2]),
                         span<bool>(active)};
    if (field.is_none()) return make<Gravity>(view<double>(stations), mesh);
    const auto numbers = vector<double>(field);
    require(numbers.size() == 3, "expected a strength and two angles");
    return make<Magnetic>(view<double>(stations), mesh,
                          InducingField{numbers[0], numbers[1], numbers[2]});
  });
  module.def("is_stored", [](const AnyOperator& a) { return detail::is_stored(*a.as<double>()); });
  module.def("joint_penalty", [](const py::list& pairs) {
    std::vector<detail::WeightedSurvey> surveys;
    for (const py::handle item : pairs) {
      const auto pair = item.cast<py::tuple>();
      surveys.push_back(
          {pair[0].cast<const AnyOperator&>().as<double>().get(), vector<double>(pair[1])});
    }
    return AnyOperator{unlocked([&] { return detail::joint_penalty(surveys); })};
  });

  module.def("noise_of_parts", [](const AnyOperator& any, const py::array& b, const py::tuple& rows,
                                  const AnyOperator* l, py::handle prior, py::handle weights) {
    return any.visit_wide([&]<class T>(Tag<T>, const detail::Shared<T>& a) {
      const SolveOptions<T> options{
          .l = optional_operator<T>(l), .prior = view<T>(prior), .weights = view<double>(weights)};
      const auto data = vector<T>(b);
      const std::vector<Index> counts = lengths(rows);
      return adopt(unlocked([&] { return noise_of_parts<T>(*a, data, counts, options); }));
    });
  });
}

}  // namespace wellposed::bindings
