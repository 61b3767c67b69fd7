#pragma once

#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "client/library/stream.h"
#include "client/logs/ros/topic_plan.h"
#include "server/thread_pool.h"

namespace surefoot::bridge {

// Decodes the robot's messages, and sends them into the current stream. Thread safe.
class Relay {
 public:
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

  struct Damage {
    uint64_t count = 0;
    std::string first;  // The reason.
  };
  void CountDamage(const std::string& topic, const std::string& reason);
  std::map<std::string, Damage> damage() const;

 private:
  struct Lane {
    Sensor sensor;
    ros::TopicDecoder decode;
  };
  struct Held {
    files::RawMessage message;  // Without its data.
    std::string bytes;
  };

  // These are called under the lock.
  void Route(const files::RawMessage& message);
  void AddLanes(const ros::TopicPlan& plan);
  void TakeWrench(size_t foot, const files::RawMessage& message);
  void TakeCloud(const files::RawMessage& message, const Lane& lane);

  std::mutex mutex_;
  std::mutex sending_mutex_;  // For clouds. It takes both locks to change the stream.
  Stream* stream_ = nullptr;
  std::multimap<std::string, Lane> lanes_;
  std::vector<std::string> wrenches_;
  std::vector<std::optional<double>> forces_;
  std::deque<Held> held_;
  size_t held_bytes_ = 0;

  mutable std::mutex damage_mutex_;
  std::map<std::string, Damage> damage_;

  server::ThreadPool clouds_{1};
};

}  // namespace surefoot::bridge
