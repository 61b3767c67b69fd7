#pragma once

#include "core/base/archive.h"
#include "core/timing/clock_watch.h"
#include "core/timing/echoes.h"
#include "core/timing/freeze_watch.h"
#include "core/timing/pacer.h"

namespace surefoot::timing {

// Puts every stream on one steady time, and tells a drop-out from a burst, a step of a clock and a
// frozen value. A healthy stream passes at once, with its stamps unchanged.
//
// A stamp that jumps waits until the other streams show what happened. If they ran on, or follow it
// after a short while, there was a drop-out. Otherwise its clock stepped, and the step is taken
// out. Streams that step together all take out the same amount, so they stay aligned.
class Timing {
 public:
  Timing(const Config& config, bool finds_made_up, health::Monitor& monitor)
      : finds_made_up_(finds_made_up), monitor_(monitor), clocks_(config, monitor) {}

  void Add(Measurement&& measurement);

  // Lets out all that waits.
  void Flush();

  // What has been timed, in order, for the caller to take.
  base::Ring<Timed>& ready() { return ready_; }

  // Whether a timed measurement is to be used: it is not made up, nor on another clock.
  bool Admit(Timed& timed);

  Stamp imu_period() const { return streams_[0].pacer.period(); }
  const ClockWatch& clocks() const { return clocks_; }
  ClockWatch& clocks() { return clocks_; }

  // For the estimates that no IMU sample gives a stamp.
  base::Stamping stamping() const { return {shift_}; }

  void Serialize(base::Archive archive);

 private:
  struct Stream {
    Pacer pacer;
    Echoes echoes;
    Stamp offset{};  // Added to its stamps, for the steps so far.
    int steps_seen = 0;
    Stamp heard_at{};          // The IMU's time when its last message came.
    Stamp lead{};              // How far its stamps are usually ahead of that.
    base::Ring<Timed> jumped;  // What has come since its stamps jumped, as it was sent.
    Stamp jumped_at{};
    Stamp last_jumped_at{};
    int went_on = 0;  // Its messages that followed as usual since the IMU's stamps jumped.

    void Serialize(base::Archive archive) {
      archive.Lasting("pacer", pacer);
      archive.Lasting("offset", offset);
      archive.Lasting("jumped", jumped);
      archive.Transient(echoes, steps_seen, heard_at, lead, jumped_at, last_jumped_at, went_on);
    }
  };
  // The latest step of any stream's clock, for the others to follow.
  struct Step {
    int count = 0;
    Stamp size{};
    Stamp at{};

    void Serialize(base::Archive archive) { archive.Transient(count, size, at); }
  };

  Stream& imu() { return streams_[0]; }
  Stream& StreamOf(const Measurement& measurement);
  std::optional<Stamp> now() const { return streams_[0].pacer.newest(); }
  bool Jumps(const Stream& stream, Stamp stamp) const;
  bool FollowsStep(Stream& stream, Stamp stamp);
  void Pass(Stream& stream, Timed&& timed);
  void Release(Stream& stream);
  void Discard(Stream& stream);
  void TakeOutStep(Stream& stream, Stamp resume_at);
  void JudgeImuJump(bool end);
  void JudgeJump(Stream& stream, bool end);
  bool JointsGoOn();

  bool finds_made_up_;
  health::Monitor& monitor_;
  ClockWatch clocks_;
  // One for each kind of measurement, with the IMU's first, and then one for each further LiDAR.
  std::array<Stream, std::variant_size_v<Measurement> + kLidars.size() - 1> streams_;
  Step step_;
  base::Ring<Timed> ready_;
  Stamp shift_{};
  JointValues joints_;
  double joint_step_ = 0;  // The recent peak of their change from one sample to the next.
  MadeUpSamples made_up_;
};

}  // namespace surefoot::timing
