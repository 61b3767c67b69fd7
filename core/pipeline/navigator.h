#pragma once

#include <memory>

#include "core/base/meter.h"
#include "core/health/ground_watch.h"
#include "core/model/settled.h"
#include "core/pipeline/odom_frame.h"
#include "core/pipeline/sensors.h"

namespace surefoot {

// Owns the estimator: starts it, lets each sensor add to its steps, and makes estimates of it.
class Navigator {
 public:
  Navigator(const Config& config, const Stopwatch& stopwatch, Sensors& sensors, Monitor& monitor,
            Output& output);

  // Nothing until it has started.
  std::optional<Stamp> now() const {
    return estimator_ == nullptr ? std::nullopt : std::optional(estimator_->Newest().state.stamp);
  }

  // Starts, or starts again from the last estimate.
  void Start(Stamp stamp, const std::optional<Vector3>& specific_force);

  // Steps to an IMU sample, across the hole before it if there is one.
  void Advance(const ImuSample& sample, const Stamping& stamping, Stamp period);

  // Steps without an IMU.
  void Coast(Stamp to, const Stamping& stamping);

  // Allows for whatever the robot may have done in a time that was left out.
  void Skip(double seconds);

  // Lets the sensors apply what the estimator has reached.
  void Fuse(bool inertial);
  void Add(ScanResult result);

  // The newest step gets an estimate, at the next call of Publish.
  void Promise() { promised_ = true; }
  void Publish();

  // Gives out the smoothed states that are final; at the `end` of the input, all of them.
  void PublishSmoothed(bool end) { estimator_->TakeSmoothed(end, output_.smoothed); }

  double seconds_per_step() const { return meter_.Mean(); }

  // It is in checkpoint.cc.
  template <typename Archive>
  void Serialize(Archive& archive);
  void HandOver(Fields fields);

 private:
  // The newest belief, as it is published.
  const Belief& Settled() { return settled_.Of(estimator_->Newest()); }

  void MakeEstimator(const Belief& belief);
  void Bridge(const ImuSample& sample, const Stamping& stamping, Stamp period);
  void Advance(Motion motion, const Stamping& stamping);
  void AbsorbJump();
  bool ResetIfDiverged();

  const Config& config_;
  const Stopwatch& stopwatch_;
  Sensors& sensors_;
  Monitor& monitor_;
  Output& output_;

  std::unique_ptr<Estimator> estimator_;
  SettledView settled_;
  Step step_;  // Only to keep its buffers.
  Reckoning reckoning_;
  GroundWatch ground_{monitor_};
  OdomFrame odom_;
  Pose world_from_body_;  // As `odom` last knew it.
  uint32_t frame_ = 0;
  std::optional<Vector3> specific_force_;
  bool promised_ = false;
  Pose published_;
  Matrix6 published_covariance_ = Matrix6::Zero();
  Meter meter_;
};

}  // namespace surefoot
