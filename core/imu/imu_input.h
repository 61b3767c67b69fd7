#pragma once

#include <array>
#include <optional>

#include "core/base/archive.h"
#include "core/imu/gravity_check.h"
#include "core/model/motion.h"

namespace surefoot::imu {

// Applies the configured units and extrinsics, and turns IMU samples, and the gaps between them,
// into motions.
class ImuInput {
 public:
  // `checks` turns the GravityCheck on.
  ImuInput(const ImuConfig& config, bool checks, health::Monitor& monitor);

  // Converts a sample. Returns false, and counts it as rejected, if it is impossible.
  bool Screen(ImuSample& sample);

  // Returns false, and counts the sample as dropped, if the estimator is already past it.
  bool Use(const ImuSample& sample, std::optional<Stamp> now);

  // The motion from `from` up to a sample.
  model::Motion MotionTo(const ImuSample& sample, Stamp from);

  // A guess at the motion up to `to`, inside the gap that began at `begin` and ends with `sample`.
  model::Motion Bridge(Stamp begin, Stamp to, const ImuSample& sample) const;

  // The motion of a body about which nothing is measured.
  model::Motion Coast(Stamp to) const;

  // Whether its readings do not add up to gravity, so that the body must coast.
  bool faulty() const { return monitor_.IsOpen(Sensor::kImu, health::Kind::kUnit); }

  // Whether the last sample was at the end of the gyro's range.
  bool gyro_clips() const { return gyro_.clipped_s > 0; }

  // Whether it has been so for long enough to spoil the attitude.
  bool tumbling() const;

  // If the gyro has clipped for so long that the vertical is lost, and the body has since calmed
  // down: the specific force to start again from. It answers once.
  std::optional<Vector3> TakeNewVertical();

  void Serialize(base::Archive archive) {
    archive.Transient(check_, last_stamp_, gyro_, accelerometer_, lost_turn_, calm_s_);
  }

 private:
  // One of the two triads.
  struct Signal {
    // Returns the squared density of the noise of this reading. `to_raw` turns it into the sensor's
    // own axes, along which it clips.
    double Add(const Vector3& reading, double dt, const Matrix3& to_raw);

    // As configured, or else as the samples have shown; zero until then.
    double range() const;

    std::optional<double> set_range;
    double least_range = 0;  // That any IMU has.
    double largest = 0;      // Reading so far,
    int hits = 0;            // and how often exactly that has come.
    std::array<Vector3, 2> previous = {Vector3::Zero(), Vector3::Zero()};  // The newer first.
    // The squared noise density that the readings' second differences show, low-pass filtered.
    double roughness = 0;
    // Since the reading last changed. A driver may send each reading several times.
    double unchanged_s = 0;
    Vector3 mean = Vector3::Zero();  // Over about a stride.
    double variance = 0;             // About that mean, for one axis.
    double clipped_s = 0;

    void Serialize(base::Archive archive) {
      archive.Transient(previous, roughness, unchanged_s, mean, variance, clipped_s, largest, hits);
    }
  };

  void WatchClipping(const ImuSample& sample, double dt);

  ImuConfig config_;
  Matrix3 gyro_from_raw_;
  Matrix3 force_from_raw_;
  health::Monitor& monitor_;
  bool checks_;
  GravityCheck check_;
  std::optional<Stamp> last_stamp_;
  Signal gyro_;
  Signal accelerometer_;
  double lost_turn_ = 0;  // What clipping may have hidden lately, in rad.
  double calm_s_ = 0;
};

}  // namespace surefoot::imu
