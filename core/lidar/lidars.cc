#include "core/lidar/lidars.h"

#include "absl/container/inlined_vector.h"
#include "core/base/sections.h"

namespace surefoot::lidar {

Lidars::Lidars(const Config& config, const robot::ArticulatedExtrinsics& mounts, bool live,
               const Stopwatch& stopwatch, integrity::Integrity& integrity,
               health::Monitor& monitor, Output& output)
    : integrity_(integrity), monitor_(monitor) {
  for (const Sensor lidar : base::LidarsOf(config))
    inputs_.emplace_back(config, lidar, mounts, live, stopwatch, integrity, monitor, output);
}

bool Lidars::Screen(const Scan& scan) {
  if (scan.lidar < inputs_.size()) return true;
  monitor_.Reject(Sensor::kLidar, health::Kind::kBadSample,
                  "a scan is of a LiDAR that is not configured, so it was skipped. Add it to "
                  "`lidars`.");
  return false;
}

void Lidars::ShareClocks(timing::ClockWatch& clocks) {
  for (LidarInput& input : inputs_) input.ShareClock(clocks);
}

std::optional<Stamp> Lidars::Next() const {
  std::optional<Stamp> next;
  for (const LidarInput& input : inputs_) next = timing::Earliest(next, input.Next());
  return next;
}

void Lidars::Measure(const model::Belief& before, const model::State& predicted,
                     const model::Reckoning& reckoning, model::Step& step) {
  for (LidarInput& input : inputs_) input.Measure(before, predicted, reckoning, step);
}

void Lidars::Fuse(model::Estimator& estimator, const model::Reckoning& reckoning) {
  absl::InlinedVector<LidarInput*, kLidars.size()> waiting;
  for (LidarInput& input : inputs_) {
    if (input.Next()) waiting.push_back(&input);
  }
  std::ranges::sort(waiting, {}, [](const LidarInput* input) {
    return std::pair(*input->Next(), input->sensor());
  });
  for (LidarInput* input : waiting) {
    if (!busy()) input->Fuse(estimator, reckoning);
  }
}

void Lidars::Describe(const model::Reckoning& reckoning, Estimate& estimate) const {
  (lead() != nullptr ? *lead() : inputs_.front()).Describe(reckoning, estimate);
}

void Lidars::DescribeCalibration(Calibration& calibration) const {
  for (const LidarInput& input : inputs_) input.DescribeCalibration(calibration);
}

void Lidars::Reset(bool clock) {
  for (LidarInput& input : inputs_) input.Reset(clock);
}

void Lidars::Retract(model::Step& step) const {
  for (const LidarInput& input : inputs_) input.Retract(step);
}

std::optional<ScanJob> Lidars::TakeJob() {
  const auto input = std::ranges::find_if(inputs_, &LidarInput::busy);
  return input != inputs_.end() ? input->TakeJob() : std::nullopt;
}

const LidarInput* Lidars::Add(ScanResult result, model::Estimator& estimator,
                              const model::Reckoning& reckoning) {
  const auto input = std::ranges::find_if(inputs_, &LidarInput::busy);
  if (input == inputs_.end()) return nullptr;
  input->Add(std::move(result), estimator, reckoning);
  return &*input;
}

const LidarInput* Lidars::lead() const {
  const auto input = std::ranges::find_if(
      inputs_, [&](const LidarInput& each) { return integrity_.Holds(each.sensor()); });
  return input != inputs_.end() ? &*input : nullptr;
}

bool Lidars::heard() const {
  return std::ranges::any_of(
      inputs_, [&](const LidarInput& input) { return monitor_.IsHeard(input.sensor()); });
}

double Lidars::seconds_per_scan() const {
  base::Meter all;
  for (const LidarInput& input : inputs_) {
    all.total += input.meter().total;
    all.count += input.meter().count;
  }
  return all.Mean();
}

size_t Lidars::HeldBytes() const {
  size_t bytes = 0;
  for (const LidarInput& input : inputs_) bytes += input.HeldBytes();
  return bytes;
}

std::vector<LidarInput::Maps> Lidars::maps() const {
  std::vector<LidarInput::Maps> maps;
  maps.reserve(inputs_.size());
  for (const LidarInput& input : inputs_) maps.push_back(input.maps());
  return maps;
}

void Lidars::Restore(const std::vector<LidarInput::Maps>& maps) {
  for (size_t i = 0; i < inputs_.size(); ++i) inputs_[i].Restore(maps[i]);
}

void Lidars::Serialize(base::Archive archive) {
  for (LidarInput& input : inputs_) archive.Lasting(base::kSensorNames[input.sensor()], input);
}

}  // namespace surefoot::lidar
