#include "client/report/calibration_charts.h"

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/base/calibrated.h"
#include "core/lie/so3.h"

namespace surefoot::report {
namespace {

// They change only with a scan or a fix.
constexpr double kEveryS = 0.1;

struct Unit {
  const char* name;
  double scale;
};

Unit UnitOf(const base::CalibratedKey& key) {
  return key.values == 4   ? Unit{"degrees", 1 / kRadiansPerDegree}
         : key.values == 3 ? Unit{"cm", 100}
                           : Unit{"ms", 1000};
}

Vector3 Change(const base::CalibratedKey& key, const CalibratedValue& from,
               const CalibratedValue& to) {
  if (key.values < 4) return Vector3(to.value.data()) - Vector3(from.value.data());
  return lie::LogSo3(
      (Eigen::Quaterniond(to.value.data()) * Eigen::Quaterniond(from.value.data()).conjugate())
          .toRotationMatrix());
}

std::string Listed(const double* first, int count, double scale, int decimals) {
  return absl::StrJoin(first, first + count, ", ", [&](std::string* out, double value) {
    absl::StrAppendFormat(out, "%.*f", decimals, scale * value);
  });
}

}  // namespace

void CalibrationCharts::Add(double time, const Calibration& calibration) {
  const bool due = !last_time_ || std::abs(time - *last_time_) >= kEveryS;
  if (due) last_time_ = time;
  for (size_t i = 0; i < traces_.size(); ++i) {
    const std::optional<CalibratedValue>& now = calibration.values[i];
    std::optional<Trace>& trace = traces_[i];
    if (!now || now->std.isZero(0)) continue;
    if (!trace) trace = Trace{*now};
    trace->last = *now;
    const base::CalibratedKey& key = base::kCalibratedKeys[i];
    for (int axis = 0; due && axis < key.stds; ++axis) {
      trace->change[axis].Add(time, UnitOf(key).scale * Change(key, trace->first, *now)[axis]);
      trace->band[axis].Add(time, UnitOf(key).scale * now->std[axis]);
    }
  }
}

std::optional<Section> CalibrationCharts::ToSection() const {
  Section section = {.title = "Calibration",
                     .note =
                         "The settings that were refined. One stays as it is set until the motion "
                         "clearly shows another value.",
                     .tables = {{{"", "in use at the end", "deviation"}}}};
  for (size_t i = 0; i < traces_.size(); ++i) {
    const std::optional<Trace>& trace = traces_[i];
    if (!trace) continue;
    const base::CalibratedKey& key = base::kCalibratedKeys[i];
    const Unit unit = UnitOf(key);
    section.tables[0].push_back(
        {key.key, Listed(trace->last.value.data(), key.values, 1, 4),
         Listed(trace->last.std.data(), key.stds, unit.scale, 1) + " " + unit.name});
    Chart change = {absl::StrCat(key.key, ": change"), unit.name};
    Chart band = {absl::StrCat(key.key, ": deviation"), unit.name};
    for (int axis = 0; axis < key.stds; ++axis) {
      const std::string label = key.stds == 1 ? "offset" : std::string(1, "xyz"[axis]);
      change.lines.push_back({label, trace->change[axis].Points()});
      band.lines.push_back({label, trace->band[axis].Points()});
    }
    section.charts.insert(section.charts.end(), {change, band});
  }
  return section.charts.empty() ? std::nullopt : std::optional(section);
}

}  // namespace surefoot::report
