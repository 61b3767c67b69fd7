#include "core/pipeline/sensor_fusion.h"

namespace surefoot {

void SensorFusion::Add(Measurement measurement) {
  std::visit(
      [this]<typename Message>(Message& message) {
        if (clocks_.Admit(Sensors::kOwner<Message>, message.stamp)) Take(std::move(message));
      },
      measurement);
  Drain();
}

void SensorFusion::Add(ScanResult result) {
  navigator_.Add(std::move(result));
  Drain();
}

void SensorFusion::Finish() {
  phase_ = std::max(phase_, Phase::kFinishing);
  Drain();
}

void SensorFusion::Take(ImuSample raw) {
  const ImuInput::Admitted admitted = sensors_.imu.Admit(raw);
  if (admitted.clock_jumped) sensors_.Reset(true);
  bool restart = admitted.clock_jumped || !had_imu();
  for (const ImuSample& sample : admitted.samples) {
    clocks_.HearImu(sample.stamp);
    if (!sensors_.imu.Use(sample, restart ? std::nullopt : navigator_.now())) continue;
    if (std::exchange(restart, false)) {
      navigator_.Start(sample.stamp, sample.specific_force);
    } else {
      navigator_.Publish();
      navigator_.Advance(sensors_.imu.MotionTo(sample, *navigator_.now()));
    }
    navigator_.Promise();
    monitor_.Heard(Sensor::kImu);
    monitor_.Use(Sensor::kImu);
  }
}

void SensorFusion::Drain() {
  if (phase_ == Phase::kFinished) return;
  do {
    if (!Waiting()) navigator_.Fuse(!coasting());
    if (Waiting() || (coasting() && sensors_.lidar.busy())) return;
    navigator_.Publish();
  } while (coasting() && Coast());
  if (navigator_.now()) navigator_.PublishSmoothed(phase_ == Phase::kFinishing);
  if (phase_ == Phase::kRunning || !navigator_.now()) return;
  sensors_.Reset(true);
  phase_ = Phase::kFinished;
}

bool SensorFusion::Coast() {
  const std::optional<Sensors::Stop> stop = sensors_.NextStop(navigator_.now(), monitor_);
  if (!stop) return false;
  navigator_.now() ? navigator_.Advance(sensors_.imu.Coast(stop->stamp))
                   : navigator_.Start(stop->stamp, std::nullopt);
  if (stop->published) navigator_.Promise();
  return true;
}

}  // namespace surefoot
