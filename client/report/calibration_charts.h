#pragma once

#include "client/report/thinning.h"
#include "core/estimate.h"

namespace surefoot::report {

// How far each refined setting has moved over a replay, and its deviation.
class CalibrationCharts {
 public:
  void Add(double time, const Calibration& calibration);

  // Nothing if no setting was refined.
  std::optional<Section> ToSection() const;

 private:
  struct Trace {
    CalibratedValue first;
    CalibratedValue last;
    std::vector<Series> change{3, Series(Series::kCoarse)};
    std::vector<Series> band{3, Series(Series::kCoarse)};
  };

  std::array<std::optional<Trace>, std::tuple_size_v<decltype(Calibration::values)>> traces_;
  std::optional<double> last_time_;
};

}  // namespace surefoot::report
