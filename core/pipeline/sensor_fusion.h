#pragma once

#include "core/base/archive.h"
#include "core/pipeline/navigator.h"
#include "core/timing/timing.h"

namespace surefoot::pipeline {

// The one Pipeline. It gives each measurement to its sensor, and decides when to step.
class SensorFusion final : public Pipeline {
 public:
  SensorFusion(Config config, robot::Robot robot, legs::LegCalibration calibration, Options options)
      : config_(std::move(config)),
        robot_(std::move(robot)),
        options_(std::move(options)),
        sensors_(config_, robot_, std::move(calibration), options_, integrity_, monitor_, output_) {
  }

  const std::vector<std::string>& joint_names() const override { return robot_.joint_names; }
  void Add(Measurement measurement) override;
  std::optional<ScanJob> TakeJob() override;
  void Add(ScanResult result) override;
  bool Waiting() const override {
    return (sensors_.lidar.busy() || map_.busy()) && (!options_.live || phase_ != Phase::kRunning);
  }
  void Finish() override;
  Output& output() override { return output_; }
  Summary summary() const override;
  absl::Status SetPose(const PoseSetting& setting) override;
  absl::Status Reset() override;
  absl::Status SetMap(SharedMap map) override;
  size_t HeldBytes() const override;
  SharedMap map() const override { return map_.made(); }
  SharedMap given_map() const override { return map_.kept().done.config.given; }

  // These are in checkpoint.cc.
  std::string Save() const override { return Snapshot(navigator_.past())(); }
  std::function<std::string()> SaveLater() const override {
    return Snapshot(navigator_.past().Copy());
  }
  absl::Status Load(const std::string& saved);
  void Serialize(base::Archive archive);

 private:
  enum class Phase : uint8_t { kRunning, kFinishing, kFinished };

  // The state that is slow to write, so that SaveLater leaves it to another thread.
  struct LargeParts {
    Navigator::Past past;
    std::optional<map::MapFrame::Kept> map;
    std::vector<lidar::LidarInput::Maps> local_maps;

    void Serialize(base::Archive archive);
  };
  LargeParts LargePartsWith(Navigator::Past past) const;
  std::function<std::string()> Snapshot(Navigator::Past past) const;

  // A live estimate does not wait while a scan's job is made: TakeJob makes it.
  bool makes_jobs_late() const { return options_.live && phase_ == Phase::kRunning && !coasting(); }

  // Gives the sensors what the timing stage has let out. Returns whether any of that was of another
  // sensor than the legs.
  bool TakeTimed();
  void Step(const ImuSample& sample, const timing::Timed& timed);

  // Does all that can be done before more input or a job's result arrives.
  void Drain();

  // Without an IMU, steps to the next measurement. Returns false if none waits.
  bool Coast();
  bool had_imu() const { return monitor_.Used(Sensor::kImu); }
  bool coasting() const {
    return timing_.clocks().imu_silent() || (phase_ != Phase::kRunning && !had_imu());
  }

  const Config config_;
  const robot::Robot robot_;
  const Options options_;
  Output output_;
  health::Monitor monitor_{output_.warnings, config_};
  integrity::Integrity integrity_{options_.integrity, monitor_};
  timing::Timing timing_{config_, options_.integrity, monitor_};
  Sensors sensors_;
  map::MapFrame map_{config_, monitor_, output_};
  Navigator navigator_{config_, options_.stopwatch, sensors_, map_, integrity_, monitor_, output_};
  Phase phase_ = Phase::kRunning;
};

}  // namespace surefoot::pipeline
