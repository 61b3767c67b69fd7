#pragma once

#include <deque>

#include "core/lidar/lidar_input.h"

namespace surefoot::lidar {

// All of a robot's LiDARs and depth cameras. They have one job out at a time, oldest scan first.
//
// Each registers its scans to a local map of its own, whose frame is a block of the state, and the
// estimator combines what they see. In a shared map, one that is mounted wrongly would blur the
// walls for the others, and matching its own points there would make its extrinsics seem right.
class Lidars final : public model::SensorInput {
 public:
  Lidars(const Config& config, const robot::ArticulatedExtrinsics& mounts, bool live,
         const Stopwatch& stopwatch, integrity::Integrity& integrity, health::Monitor& monitor,
         Output& output);

  // Returns false, and counts the scan as rejected, if its LiDAR is not configured.
  bool Screen(const Scan& scan);
  void Add(Scan scan) {
    LidarInput& input = inputs_[scan.lidar];
    input.Add(std::move(scan));
  }

  // From now on each scan's report has its points, as a map needs.
  void SendPoints() {
    for (LidarInput& input : inputs_) input.SendPoints();
  }

  // See LidarClock::Share.
  void ShareClocks(timing::ClockWatch& clocks);

  std::optional<Stamp> Next() const override;
  void Measure(const model::Belief& before, const model::State& predicted,
               const model::Reckoning& reckoning, model::Step& step) override;
  void Fuse(model::Estimator& estimator, const model::Reckoning& reckoning) override;
  void Describe(const model::Reckoning& reckoning, Estimate& estimate) const override;
  void DescribeCalibration(Calibration& calibration) const;
  void Reset(bool clock) override;

  const LidarInput& operator[](Sensor lidar) const {
    return *std::ranges::find(inputs_, lidar, &LidarInput::sensor);
  }
  void Retract(model::Step& step) const override;

  std::optional<ScanJob> TakeJob();
  bool busy() const { return std::ranges::any_of(inputs_, &LidarInput::busy); }

  // Returns the LiDAR whose job it was. Null if none was out.
  const LidarInput* Add(ScanResult result, model::Estimator& estimator,
                        const model::Reckoning& reckoning);

  // The first that holds the estimate. Null if none does.
  const LidarInput* lead() const;

  bool heard() const;
  double seconds_per_scan() const;
  size_t HeldBytes() const;

  std::vector<LidarInput::Maps> maps() const;
  void Restore(const std::vector<LidarInput::Maps>& maps);

  // Each under the name of its Sensor.
  void Serialize(base::Archive archive);

 private:
  const integrity::Integrity& integrity_;
  health::Monitor& monitor_;
  std::deque<LidarInput> inputs_;
};

}  // namespace surefoot::lidar
