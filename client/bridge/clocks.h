// The bridge's two times. The estimator runs on the robot's, and ROS on its own.
#pragma once

#include <atomic>
#include <deque>
#include <mutex>
#include <optional>

#include "core/stamp.h"

namespace surefoot::bridge {

// ROS's time: this computer's, or that of /clock while that has a publisher. Thread safe.
class RosClock {
 public:
  Stamp Now() const {
    const Stamp simulated = simulated_;
    return simulated >= Stamp() ? simulated
                                : Stamp(std::chrono::system_clock::now().time_since_epoch());
  }
  void Simulate(Stamp now) { simulated_ = now; }
  void StopSimulating() { simulated_ = Stamp(-1); }

 private:
  std::atomic<Stamp> simulated_{Stamp(-1)};
};

// Lays a robot's time on ROS's, by a line that bends but does not go back.
//
// For a real robot the two are the same, since TickClock keeps them together. A simulator may run
// slowly or pause, and then its outputs must still have stamps at which ROS looks for them. Without
// any call of Add, stamps pass unchanged. Thread safe.
class ClockMap {
 public:
  // A message with the stamp `robot` has come at `ros`.
  void Add(Stamp robot, Stamp ros);
  void Reset();

  Stamp ToRos(Stamp robot) const;
  Stamp ToRobot(Stamp ros) const;

 private:
  struct Moment {
    Stamp robot{};
    Stamp ros{};
  };
  // The line from one moment on.
  struct Piece {
    Stamp At(Stamp robot) const {
      return from.ros + FromSeconds(rate * Seconds(robot - from.robot));
    }

    Moment from;
    double rate = 1;  // Seconds of ROS for one of the robot.
  };

  double MeasuredRate() const;
  void Bend(const Moment& now);

  mutable std::mutex mutex_;
  std::deque<Piece> pieces_;
  // The message that was quickest to come in each of the last windows, and in this one so far.
  std::deque<Moment> quickest_;
  Moment window_start_;
  double rate_ = 1;  // As it was last measured.
};

// Puts the stamps of another topic on the robot's time. A simulator may stamp that topic by the
// computer's clock or by its own, and which it is shows once the two have parted.
class TopicClock {
 public:
  Stamp ToRobot(Stamp stamp, Stamp arrival, const ClockMap& map);

 private:
  // Of the first message: how far its stamp was behind ROS's time, and behind the robot's.
  std::optional<std::pair<Stamp, Stamp>> first_lags_;
};

}  // namespace surefoot::bridge
