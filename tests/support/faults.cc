#include "tests/support/faults.h"

#include <algorithm>
#include <numbers>

#include "client/logs/source.h"
#include "core/gps/local_frame.h"
#include "core/lie/so3.h"
#include "core/timing/timed.h"
#include "tests/support/textbook.h"

namespace surefoot::testing {
namespace {

using std::numbers::pi;

bool IsOf(const Measurement& measurement, const logs::SensorSet& sensors) {
  return PerSensor<bool>{{sensors.imu, sensors.legs, sensors.lidar, sensors.gps,
                          sensors.odometry}}[timing::OwnerOf(measurement)];
}

bool Within(Stamp stamp, Span span) {
  return Seconds(stamp) >= span.from && Seconds(stamp) < span.to;
}

void Move(GpsFix& fix, const Vector3& enu) {
  constexpr double kMetersPerDegree = 111'150;
  fix.position.longitude_deg +=
      enu.x() / (kMetersPerDegree * std::cos(fix.position.latitude_deg * kRadiansPerDegree));
  fix.position.latitude_deg += enu.y() / kMetersPerDegree;
  fix.position.altitude_m += enu.z();
}

// Makes the scans those of a body that is displaced, in its own frame, by `displacement(stamp)`.
void DisplaceScans(Scenario& scenario, double from,
                   const std::function<Pose(Stamp)>& displacement) {
  const Pose& mounting = scenario.config.lidar.body_from_lidar;
  scenario.Edit<Scan>(from - 0.2, kForever, [&](Scan& scan) {
    std::optional<float> time;
    Pose change;
    for (ScanPoint& point : scan.points) {
      if (std::exchange(time, point.time) != point.time)
        change =
            (displacement(scan.stamp + FromSeconds(point.time)) * mounting).Inverse() * mounting;
      const Eigen::Vector3f moved = (change * Vector3(point.x, point.y, point.z)).cast<float>();
      point = {moved.x(), moved.y(), moved.z(), point.time};
    }
  });
}

// The stamps of one kind of measurement, as a file would give them.
class Stamps final : public logs::Source {
 public:
  Stamps(std::vector<Measurement>& all, size_t kind) : all_(all), kind_(kind) {}

  absl::StatusOr<bool> Next(v1::Measurement& measurement) override {
    while (next_ < all_.size() && all_[next_].index() != kind_) ++next_;
    if (next_ == all_.size()) return false;
    measurement.Clear();
    measurement.set_stamp_ns(timing::StampOf(all_[next_]).count());
    // Its place in the list rides along in a field that the merge does not read.
    v1::Vector3& carrier = kind_ == 0 ? *measurement.mutable_imu()->mutable_angular_velocity()
                                      : *measurement.mutable_gps()->mutable_std_enu();
    if (kind_ == 0) carrier.set_x(std::get<ImuSample>(all_[next_]).angular_velocity.x());
    carrier.set_y(static_cast<double>(next_++));
    return true;
  }
  double progress() const override { return 0; }

 private:
  std::vector<Measurement>& all_;
  size_t kind_;
  size_t next_ = 0;
};

}  // namespace

void CutGap(Scenario& scenario, Span span, const logs::SensorSet& sensors) {
  std::erase_if(scenario.measurements, [&](const Measurement& m) {
    return IsOf(m, sensors) && Within(timing::StampOf(m), span);
  });
}

void StampInBursts(Scenario& scenario, double every, const logs::SensorSet& sensors, Span span) {
  const Stamp period = FromSeconds(every);
  for (Measurement& measurement : scenario.measurements) {
    Stamp& stamp = timing::StampIn(measurement);
    if (!IsOf(measurement, sensors) || !Within(stamp - stamp % period, span)) continue;
    // They still take a moment each to arrive.
    stamp += period - stamp % period + stamp % period / 200;
  }
  std::ranges::stable_sort(scenario.measurements, {}, timing::StampOf);
}

void StepClocks(Scenario& scenario, double at, double seconds, const logs::SensorSet& sensors) {
  for (Measurement& measurement : scenario.measurements) {
    if (IsOf(measurement, sensors) && Seconds(timing::StampOf(measurement)) >= at)
      timing::StampIn(measurement) += FromSeconds(seconds);
  }
  if (sensors.imu) scenario.clock_step = FromSeconds(seconds);
}

void ReadFromFiles(Scenario& scenario) {
  std::vector<logs::TimedSource> sources;
  for (const size_t kind : {3, 4, 2, 1, 5, 6, 0})
    sources.push_back({std::make_unique<Stamps>(scenario.measurements, kind)});
  const std::unique_ptr<logs::Source> merged = logs::Merge(std::move(sources));
  std::vector<size_t> order;
  for (v1::Measurement m; Must(merged->Next(m));)
    order.push_back(
        static_cast<size_t>(m.has_imu() ? m.imu().angular_velocity().y() : m.gps().std_enu().y()));
  std::vector<Measurement> ordered;
  ordered.reserve(order.size());
  for (const size_t i : order) ordered.push_back(std::move(scenario.measurements[i]));
  scenario.measurements = std::move(ordered);
}

void MakeUpImu(Scenario& scenario, Span span, Filling filling) {
  std::vector<ImuSample*> samples;
  scenario.Edit<ImuSample>(span.from, span.to,
                           [&](ImuSample& sample) { samples.push_back(&sample); });
  if (samples.size() < 2) return;
  const ImuSample first = *samples.front();
  const ImuSample last = filling == Filling::kLine ? *samples.back() : first;
  for (ImuSample* sample : samples) {
    const double along =
        Seconds(sample->stamp - first.stamp) / Seconds(samples.back()->stamp - first.stamp);
    sample->angular_velocity =
        first.angular_velocity + along * (last.angular_velocity - first.angular_velocity);
    sample->specific_force =
        first.specific_force + along * (last.specific_force - first.specific_force);
  }
}

void AddFixes(Scenario& scenario, const Vector3& antenna, double late_s) {
  const gps::LocalFrame earth({46.2, 9.3, 410});
  Dice dice(1);
  for (const auto& [stamp, pose] : scenario.truth) {
    if (stamp % std::chrono::milliseconds(200) == Stamp())
      scenario.measurements.emplace_back(
          GpsFix{stamp + FromSeconds(late_s), true,
                 earth.ToGeodetic(pose * antenna + dice.Vector(0.02)), Vector3::Constant(0.02)});
  }
  std::ranges::stable_sort(scenario.measurements, {}, timing::StampOf);
}

void WanderGps(Scenario& scenario, double std_m, double seconds, std::mt19937_64& random) {
  std::normal_distribution<double> normal(0, std_m);
  Vector3 error = Vector3::Zero();
  std::optional<Stamp> last;
  scenario.Edit<GpsFix>(-kForever, kForever, [&](GpsFix& fix) {
    const double kept = last ? std::exp(-Seconds(fix.stamp - *last) / seconds) : 0;
    last = fix.stamp;
    for (double& axis : error) axis = kept * axis + std::sqrt(1 - Square(kept)) * normal(random);
    Move(fix, error);
    fix.std_enu = (fix.std_enu.array().square() + Square(std_m)).sqrt();
  });
}

void JumpGps(Scenario& scenario, Span span, double north_m) {
  scenario.Edit<GpsFix>(span.from, span.to, [&](GpsFix& fix) { Move(fix, {0, north_m, 0}); });
}

void FreezeGps(Scenario& scenario, Span span) {
  std::optional<Geodetic> place;
  scenario.Edit<GpsFix>(span.from, span.to,
                        [&](GpsFix& fix) { place = fix.position = place.value_or(fix.position); });
}

void MoveGround(Scenario& scenario, Span span, const Vector3& velocity, double ramp, Ride ride) {
  // Distance and acceleration for a unit speed that is reached along half a cosine.
  const auto start = [&](double t) {
    if (t < 0 || t > ramp) return Eigen::Vector2d(std::max(t - ramp / 2, 0.) * (t > 0 ? 1 : 0), 0);
    return Eigen::Vector2d((t - ramp / pi * std::sin(pi * t / ramp)) / 2,
                           pi / ramp / 2 * std::sin(pi * t / ramp));
  };
  const auto at = [&](Stamp stamp, int derivative) -> Vector3 {
    return (start(Seconds(stamp) - span.from) -
            start(Seconds(stamp) - span.to + ramp))[derivative] *
           velocity;
  };
  const auto to_body = [&](Stamp stamp) -> Matrix3 {
    return scenario.TruePose(stamp).rotation.transpose();
  };
  scenario.Edit<ImuSample>(span.from, span.to, [&](ImuSample& sample) {
    sample.specific_force += to_body(sample.stamp) * at(sample.stamp, 1);
  });
  scenario.Edit<GpsFix>(span.from, kForever, [&](GpsFix& fix) { Move(fix, at(fix.stamp, 0)); });
  if (ride == Ride::kWalkway)
    DisplaceScans(scenario, span.from,
                  [&](Stamp stamp) { return Pose{.position = to_body(stamp) * at(stamp, 0)}; });
  for (StampedPose& truth : scenario.truth) truth.pose.position += at(truth.stamp, 0);
}

void RollOver(Scenario& scenario, Span span, double range) {
  const double length = span.to - span.from;
  const auto phase = [&](Stamp stamp) {
    return 2 * pi * std::clamp((Seconds(stamp) - span.from) / length, 0., 1.);
  };
  const auto roll = [&](Stamp stamp) {
    return lie::ExpSo3({phase(stamp) - std::sin(phase(stamp)), 0, 0});
  };
  scenario.Edit<ImuSample>(span.from, span.to, [&](ImuSample& sample) {
    const Matrix3 back = roll(sample.stamp).transpose();
    const Vector3 rate = back * sample.angular_velocity +
                         Vector3(2 * pi / length * (1 - std::cos(phase(sample.stamp))), 0, 0);
    sample.angular_velocity = rate.cwiseMin(range).cwiseMax(-range);
    sample.specific_force = back * sample.specific_force;
  });
  scenario.Edit<ContactSample>(span.from, span.to,
                               [](ContactSample& sample) { sample.contact.fill(false); });
  scenario.Edit<ForceSample>(span.from, span.to, [](ForceSample& sample) { sample.force.fill(0); });
  DisplaceScans(scenario, span.from, [&](Stamp stamp) { return Pose{roll(stamp)}; });
  for (StampedPose& truth : scenario.truth) truth.pose.rotation *= roll(truth.stamp);
}

}  // namespace surefoot::testing
