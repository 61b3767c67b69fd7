#include "core/pipeline/sensor_fusion.h"

#include "core/base/status.h"
#include "core/lie/so3.h"

namespace surefoot::pipeline {

void SensorFusion::Add(Measurement measurement) {
  if (std::visit([this](auto& message) { return sensors_.Screen(message); }, measurement))
    timing_.Add(std::move(measurement));
  // Leg samples are used in the IMU's next step. So unless there is no IMU, nothing is due yet.
  const bool took_other_than_legs = TakeTimed();
  if (took_other_than_legs || coasting()) Drain();
}

void SensorFusion::Add(ScanResult result) {
  navigator_.Add(std::move(result));
  Drain();
}

std::optional<ScanJob> SensorFusion::TakeJob() {
  if (makes_jobs_late()) navigator_.MakeJob();
  // First, because a caller that has a scan's job may ask for no more until that is done.
  if (std::shared_ptr<MapWork> work = map_.TakeJob()) return ScanJob{.map = std::move(work)};
  return sensors_.lidar.TakeJob();
}

absl::Status SensorFusion::SetPose(const PoseSetting& setting) {
  if (!lie::IsSound(setting.pose) || !lie::IsSound(setting.odom.value_or(Pose())) ||
      !lie::IsSound({.position = {0, 0, setting.floor.value_or(Floor()).odom_z}}))
    return base::BadInput(
        "set_pose: it has NaN, or is over 100,000 km away. Give metres and a unit quaternion.");
  if (!(setting.position_std >= 0 && setting.position_std < 1e4 && setting.heading_std >= 0 &&
        setting.heading_std < 1e4))
    return base::BadInput(
        "set_pose: a standard deviation is out of range. Give values from 0 to 10,000.");
  navigator_.SetPose(setting);
  return absl::OkStatus();
}

absl::Status SensorFusion::Reset() {
  navigator_.Reset();
  return absl::OkStatus();
}

absl::Status SensorFusion::SetMap(SharedMap map) {
  if (map == nullptr)
    return base::BadInput("set_map: there is no map. Give one that ReadMap made.");
  map_.SetMap(std::move(map));
  sensors_.lidar.SendPoints();
  return absl::OkStatus();
}

void SensorFusion::Finish() {
  timing_.Flush();
  TakeTimed();
  phase_ = std::max(phase_, Phase::kFinishing);
  Drain();
}

bool SensorFusion::TakeTimed() {
  bool took_other_than_legs = false;
  for (base::Ring<timing::Timed>& ready = timing_.ready(); !ready.empty(); ready.PopFront()) {
    if (timing::OwnerOf(ready.front().message) != Sensor::kLegs) took_other_than_legs = true;
    if (!timing_.Admit(ready.front())) continue;
    std::visit(
        [&]<typename Message>(Message& message) {
          if constexpr (std::is_same_v<Message, ImuSample>) {
            Step(message, ready.front());
          } else {
            if constexpr (std::is_same_v<Message, GpsFix>) map_.Add(message);
            sensors_.Add(std::move(message));
          }
        },
        ready.front().message);
  }
  sensors_.lidar.ShareClocks(timing_.clocks());
  return took_other_than_legs;
}

void SensorFusion::Step(const ImuSample& sample, const timing::Timed& timed) {
  if (!sensors_.imu.Use(sample, had_imu() ? navigator_.now() : std::nullopt)) return;
  if (had_imu()) {
    navigator_.Publish();
    if (timed.unseen_s > 0) navigator_.Skip(timed.unseen_s);
    navigator_.Advance(sample, timed.stamping, timing_.imu_period());
  } else {
    navigator_.Start(sample.stamp, sample.specific_force);
  }
  navigator_.Promise();
  monitor_.Heard(Sensor::kImu);
  monitor_.Use(Sensor::kImu);
}

void SensorFusion::Drain() {
  if (phase_ == Phase::kFinished) return;
  do {
    if (!Waiting()) navigator_.Fuse(!coasting(), !makes_jobs_late());
    if (Waiting() || (coasting() && sensors_.lidar.busy())) return;
    navigator_.Publish();
  } while (coasting() && Coast());
  if (navigator_.now()) navigator_.PublishSmoothed(phase_ == Phase::kFinishing);
  if (phase_ == Phase::kRunning || !navigator_.now()) return;
  map_.Finish();
  if (map_.busy()) return;
  navigator_.Finish();
  sensors_.Reset(true);
  phase_ = Phase::kFinished;
}

bool SensorFusion::Coast() {
  const std::optional<Sensors::Stop> stop = sensors_.NextStop(navigator_.now());
  if (!stop) return false;
  navigator_.now() ? navigator_.Coast(stop->stamp, timing_.stamping())
                   : navigator_.Start(stop->stamp, std::nullopt);
  if (stop->published) navigator_.Promise();
  return true;
}

size_t SensorFusion::HeldBytes() const {
  // A step, with its share of the beliefs that are kept.
  constexpr size_t kStepBytes = 2000;
  return kStepBytes * navigator_.steps() + navigator_.terrain_bytes() + sensors_.lidar.HeldBytes() +
         (map() != nullptr ? map()->bytes() : 0) +
         (map_.kept().swapped ? map_.kept().done.config.given->bytes() : 0);
}

Summary SensorFusion::summary() const {
  Summary summary = monitor_.summary();
  summary.estimator_us_per_step = 1e6 * navigator_.seconds_per_step();
  summary.icp_ms_per_scan = 1e3 * sensors_.lidar.seconds_per_scan();
  sensors_.Describe(summary.calibration);
  summary.map = map_.summary();
  return summary;
}

}  // namespace surefoot::pipeline
