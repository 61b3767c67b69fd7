#pragma once

#include <atomic>
#include <optional>

#include "client/bridge/clocks.h"
#include "client/bridge/frame_tree.h"
#include "client/bridge/publishers.h"
#include "core/base/period.h"
#include "server/thread_pool.h"
#include "surefoot/v1/service.pb.h"

namespace surefoot::bridge {

// Says which stamps are the first of their period, at a rate that may be zero for never.
class Throttle {
 public:
  explicit Throttle(double rate_hz) : rate_hz_(rate_hz) {}
  bool Due(Stamp stamp) {
    return rate_hz_ > 0 &&
           base::BeginsAPeriod(stamp, std::exchange(last_, stamp), FromSeconds(1 / rate_hz_));
  }

 private:
  double rate_hz_;
  std::optional<Stamp> last_;
};

// Turns a session's responses into ROS's messages. Each method is for one thread at a time.
class Outputs {
 public:
  // All of these must outlive it.
  Outputs(const OutputOptions& options, const Publishers& publishers, const FrameTree& frames,
          const ClockMap& clock)
      : options_(options), publishers_(publishers), frames_(frames), clock_(clock) {}

  void Publish(const v1::StreamResponse& response);

  // Whether /joint_states is due at this stamp of the robot's, and its message.
  bool WantsJoints(Stamp stamp) {
    return joints_throttle_.Due(stamp) && publishers_.joints.HasReaders();
  }
  void PublishJoints(Stamp stamp, const v1::Joints& joints) const;

 private:
  void Publish(const v1::Estimate& estimate);
  void PublishSupport(const ros::Header& header, const v1::Estimate& estimate) const;

  // Large messages are made and written on another thread, so that no estimate waits for them.
  void PublishLater(const Bus::Publisher& publisher, std::function<std::string()> encode);

  const OutputOptions& options_;
  const Publishers& publishers_;
  const FrameTree& frames_;
  const ClockMap& clock_;
  Throttle odom_throttle_{options_.odom_rate};
  Throttle tf_throttle_{options_.tf_rate};
  Throttle joints_throttle_{options_.tf_rate};
  Stamp last_stamp_ = -kMaxStamp;
  std::optional<double> floor_z_;  // In the session's `odom`.
  server::ThreadPool writer_{1};
};

}  // namespace surefoot::bridge
