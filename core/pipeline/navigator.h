#pragma once

#include <memory>

#include "core/base/archive.h"
#include "core/base/meter.h"
#include "core/map/map_frame.h"
#include "core/model/model_averaging.h"
#include "core/pipeline/floor_level.h"
#include "core/pipeline/odom_frame.h"
#include "core/pipeline/sensors.h"
#include "core/terrain/perception.h"

namespace surefoot::pipeline {

// Owns the estimator: starts it, lets each sensor add to its steps, and makes estimates of it.
class Navigator {
 public:
  Navigator(const Config& config, const Stopwatch& stopwatch, Sensors& sensors, map::MapFrame& map,
            integrity::Integrity& integrity, health::Monitor& monitor, Output& output);

  // Nothing until it has started.
  std::optional<Stamp> now() const {
    return estimator_ == nullptr ? std::nullopt : std::optional(estimator_->Newest().state.stamp);
  }

  // Starts, or starts again from the last estimate.
  void Start(Stamp stamp, const std::optional<Vector3>& specific_force);

  // Steps to an IMU sample, across the gap before it if there is one.
  void Advance(const ImuSample& sample, const base::Stamping& stamping, Stamp period);

  // Steps without an IMU.
  void Coast(Stamp to, const base::Stamping& stamping);

  // Allows for whatever the robot may have done in a time that was left out.
  void Skip(double seconds);

  // Lets the sensors apply what the estimator has reached. Without `scans`, MakeJob does theirs.
  void Fuse(bool inertial, bool scans);
  void MakeJob();
  void Add(ScanResult result);

  // As in Pipeline.
  void SetPose(const PoseSetting& setting);
  void Reset();

  // The newest step gets an estimate, at the next call of Publish.
  void Promise() { promised_ = true; }
  void Publish();

  // Gives out the smoothed states that are final; at the `end` of the input, all of them.
  void PublishSmoothed(bool end);

  // The input has ended, so the last terrain is due.
  void Finish() { perception_.Publish(estimator_->Newest().state.AsSent().stamp); }
  size_t terrain_bytes() const { return perception_.bytes(); }

  double seconds_per_step() const { return meter_.Mean(); }

  size_t steps() const { return estimator_ == nullptr ? 0 : estimator_->steps(); }

  // The large part of its state, which is stored apart from the rest.
  struct Past {
    // One that no later step changes.
    Past Copy() && {
      if (estimator != nullptr) estimator = estimator->Copy();
      return std::move(*this);
    }
    void Serialize(base::Archive archive);

    EstimatorConfig config;
    LegConfig legs;
    std::shared_ptr<model::Estimator> estimator;
    model::Reckoning reckoning;
  };
  Past past() const { return {config_.estimator, config_.legs, estimator_, reckoning_}; }
  void Restore(Past past) {
    estimator_ = std::move(past.estimator);
    reckoning_ = std::move(past.reckoning);
  }

  void Serialize(base::Archive archive);

 private:
  // How briskly a robot may have moved and turned unseen, and how it may be doing so afterwards.
  static constexpr double kUnseenSpeed = 0.5;
  static constexpr double kUnseenTurnRate = 0.3;
  static constexpr double kUnseenTilt = 0.1;

  // The newest belief, as it is published.
  const model::Belief& ModelAveraged() { return averaged_.Of(estimator_->Newest()); }

  // With `known`, the pose says where in a given map to look.
  void ApplyPose(const PoseSetting& setting, bool known = true);
  bool Due(Stamp stamp);
  void Bridge(const ImuSample& sample, const base::Stamping& stamping, Stamp period);
  void Advance(model::Motion motion, const base::Stamping& stamping);
  void AbsorbJump();
  void TellMap() { map_.Follow(*now(), odom_.odom_from_world(), frame_); }
  bool ResetIfDiverged();
  void RestartIfMended();
  void Retract(integrity::Sources excluded);
  void WatchValidity(const Estimate& estimate);
  void Perceive(Stamp sent);
  void Perceive(const Vector3& viewpoint, ScanReport& report);

  const Config& config_;
  const Stopwatch& stopwatch_;
  Sensors& sensors_;
  map::MapFrame& map_;
  integrity::Integrity& integrity_;
  health::Monitor& monitor_;
  Output& output_;

  std::shared_ptr<model::Estimator> estimator_;
  model::ModelAverageCache averaged_;
  model::Step step_;  // Only to keep its buffers.
  model::Reckoning reckoning_;
  OdomFrame odom_;
  FloorLevel floor_;
  terrain::Perception perception_{config_, output_};
  Pose world_from_body_;  // As `odom` last knew it.
  uint32_t frame_ = 0;
  std::optional<Vector3> specific_force_;
  std::optional<PoseSetting> first_pose_;  // Until there is an estimate to place.
  std::optional<Stamp> worthless_since_;
  double gyro_variance_ = 0;
  bool promised_ = false;
  std::optional<int64_t> period_;  // Of OutputConfig::rate, in which the last estimate lay.
  Pose published_;
  Matrix6 published_covariance_ = Matrix6::Zero();
  base::Meter meter_;
};

}  // namespace surefoot::pipeline
