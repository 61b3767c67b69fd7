#pragma once

#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "client/bridge/outputs.h"
#include "client/library/stream.h"
#include "client/logs/ros/topic_plan.h"
#include "server/thread_pool.h"

namespace surefoot::bridge {

// Decodes the robot's messages, and sends them into the current stream. Thread safe.
class Relay {
 public:
  // These must outlive it.
  Relay(ClockMap& clock, FrameTree& frames, Outputs& outputs)
      : clock_(clock), frames_(frames), outputs_(outputs) {}

  // While there is no stream, the messages of so long are held for the next.
  static constexpr std::chrono::seconds kLongestHold{3};

  // A sample is sent on the thread that brings it. A cloud is left to another, so that none waits.
  void Take(const files::RawMessage& message);

  // Starts on a new session, with the last few seconds that came before it. The stream must last
  // until Stop.
  void Start(const ros::TopicPlan& plan, Stream* stream);

  // Takes up the plan's new topics.
  void Extend(const ros::TopicPlan& plan);
  void Stop();

  // Whether an IMU sample has been sent in the last half second.
  bool HearsTheRobot() const;

  // The joints of a list of motors are published under their names, unless another program does.
  void NameMotors(bool names) { names_motors_ = names; }

  struct Damage {
    uint64_t count = 0;
    std::string first;  // The reason.
  };
  void CountDamage(const std::string& topic, const std::string& reason);
  std::map<std::string, Damage> damage() const;

 private:
  struct Lane {
    // Returns whether the message gave a measurement, which is then on the robot's time.
    bool Decode(const files::RawMessage& message, const ClockMap& map,
                v1::Measurement& measurement);

    Sensor sensor;
    ros::TopicDecoder decode;
    TopicClock clock;
  };
  struct Held {
    files::RawMessage message;  // Without its data.
    std::string bytes;
  };

  // These are called under the lock.
  void Route(const files::RawMessage& message);
  void AddLanes(const ros::TopicPlan& plan);
  void TakeWrench(size_t foot, const files::RawMessage& message);
  void TakeSample(const files::RawMessage& message, Lane& lane);
  void TakeCloud(const files::RawMessage& message, const std::shared_ptr<Lane>& lane);

  ClockMap& clock_;
  FrameTree& frames_;
  Outputs& outputs_;
  std::atomic<bool> names_motors_ = true;
  std::atomic<std::chrono::nanoseconds> imu_sent_at_{};

  std::mutex mutex_;
  std::mutex sending_mutex_;  // For clouds. It takes both locks to change the stream.
  Stream* stream_ = nullptr;
  // A LiDAR's lane is used only on the thread of the clouds.
  std::multimap<std::string, std::shared_ptr<Lane>> lanes_;
  ros::Decoder motor_namer_;
  TopicClock wrench_clock_;
  std::vector<std::string> wrenches_;
  std::vector<std::optional<double>> forces_;
  std::deque<Held> held_;
  size_t held_bytes_ = 0;

  mutable std::mutex damage_mutex_;
  std::map<std::string, Damage> damage_;

  server::ThreadPool clouds_{1};
};

}  // namespace surefoot::bridge
