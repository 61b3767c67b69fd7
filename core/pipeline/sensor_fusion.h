#pragma once

#include "core/pipeline/calibration.h"
#include "core/pipeline/clock_watch.h"
#include "core/pipeline/gps_input.h"
#include "core/pipeline/imu_input.h"
#include "core/pipeline/leg_input.h"
#include "core/pipeline/lidar_input.h"
#include "core/pipeline/odom_frame.h"
#include "core/pipeline/pipeline.h"

namespace surefoot {

// The one Pipeline. It gives each measurement to its sensor's input, and steps the estimator.
class SensorFusion final : public Pipeline {
 public:
  SensorFusion(Config config, Robot robot, Calibration calibration, Options options)
      : config_(std::move(config)),
        robot_(std::move(robot)),
        calibration_(std::move(calibration)),
        options_(std::move(options)) {}

  const std::vector<std::string>& joint_names() const override { return robot_.joint_names; }
  void Add(Measurement measurement) override;
  std::optional<ScanJob> TakeJob() override;
  void Add(ScanResult result) override;
  bool Waiting() const override { return lidar_.busy() && (!options_.live || finishing_); }
  void Finish() override;
  Output& output() override { return output_; }
  Summary summary() const override;

  // These three are in core/checkpoint.
  std::string Save() const override;
  absl::Status Load(const std::string& saved);
  template <typename Archive>
  void Serialize(Archive& archive);

 private:
  // The mean of some durations.
  struct Meter {
    double Mean() const { return count == 0 ? 0 : Seconds(total) / static_cast<double>(count); }
    std::chrono::nanoseconds total{};
    uint64_t count = 0;
  };

  template <typename Sample>
  void Screen(Sample sample);
  void Take(const ImuSample& raw);
  void Take(JointSample sample) { legs_.Add(std::move(sample)); }
  void Take(const FeetSample& sample) { legs_.Add(sample); }
  void Take(const ContactSample& sample) { legs_.contact().Add(sample); }
  void Take(const ForceSample& sample) { legs_.contact().Add(sample); }
  void Take(const GpsFix& fix) { gps_.Add(fix); }
  void Take(Scan scan);

  // Does all that can be done before more input or a job's result arrives.
  void Drain();
  void Aid();

  // Without an IMU, steps to the next measurement. Returns false if none waits.
  bool Coast();
  void Start(Stamp stamp, const std::optional<Vector3>& specific_force);
  void Advance(const Motion& motion);
  bool ResetIfDiverged();
  void Publish();
  void ResetInputs(bool clock);
  Stamp now() const { return estimator_->Newest().state.stamp; }

  const Config config_;
  const Robot robot_;
  const Calibration calibration_;
  const Options options_;
  const Stamp history_ = FromSeconds(config_.estimator.history);
  Output output_;
  Monitor monitor_{output_.warnings};
  ClockWatch clocks_{config_, monitor_};
  ImuInput imu_{config_.imu, monitor_};
  LegInput legs_{config_, robot_, monitor_};
  LidarInput lidar_{config_, options_.live, monitor_, output_};
  GpsInput gps_{config_, monitor_, output_};

  std::unique_ptr<Estimator> estimator_;
  Step step_;
  DeadReckoning track_;
  DeadReckoning leg_track_;  // With the feet held still, so that no scan or fix can sway it.
  OdomFrame odom_;
  Pose world_from_body_;  // After the last step, before any aid.
  uint32_t frame_ = 0;
  double walked_m_ = 0;  // On legs alone, since the last fix.
  double leg_innovation_m_ = 0;
  std::optional<Vector3> specific_force_;
  std::optional<ScanWork> job_;
  Estimate published_;

  bool had_imu_ = false;
  bool coasting_ = false;
  bool unpublished_ = false;
  bool finishing_ = false;
  bool finished_ = false;
  Meter step_meter_;
  Meter scan_meter_;
};

}  // namespace surefoot
