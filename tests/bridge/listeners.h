// The bridge, and what ROS hears of it.
#pragma once

#include <map>
#include <mutex>

#include "core/evaluation/scores.h"
#include "tests/bridge/messages.h"
#include "tests/support/service.h"

namespace surefoot::testing {

inline int64_t UnixNow() {
  return Stamp(std::chrono::system_clock::now().time_since_epoch()).count();
}

// One message on /tf.
struct Tree {
  // Nothing unless `frame` hangs under `ancestor`.
  std::optional<Pose> Between(const std::string& ancestor, std::string frame) const {
    Pose pose;
    while (frame != ancestor) {
      const auto up = by_child.find(frame);
      if (up == by_child.end()) return std::nullopt;
      pose = up->second.second * pose;
      frame = up->second.first;
    }
    return pose;
  }

  Stamp stamp{};
  std::map<std::string, std::pair<std::string, Pose>>
      by_child;  // Its parent, and its pose in that.
};

// What ROS would hear of the bridge.
class Listeners {
 public:
  struct Heard {
    evaluation::Trajectory odom;
    evaluation::Trajectory world;  // By the transforms.
    std::string frames;
    std::string diagnostics;
  };

  Listeners() {
    peer_.Subscribe("rt/surefoot/odom", RosType("nav_msgs", "Odometry"),
                    [this](std::string_view bytes) {
                      Unpacker in(bytes);
                      const Stamp stamp(in.Stamp());
                      const std::lock_guard lock(mutex_);
                      heard_.frames = in.Text();
                      heard_.frames += " " + in.Text();
                      heard_.odom.push_back({stamp, GetPose(in)});
                    });
    peer_.Subscribe("rt/tf", RosType("tf2_msgs", "TFMessage"), [this](std::string_view bytes) {
      Unpacker in(bytes);
      Tree tree;
      for (auto left = in.Get<uint32_t>(); left > 0; --left) {
        tree.stamp = Stamp(in.Stamp());
        const std::string parent = in.Text();
        const std::string child = in.Text();
        tree.by_child[child] = {parent, GetPose(in)};
      }
      const std::lock_guard lock(mutex_);
      const std::string base = heard_.frames.substr(heard_.frames.find(' ') + 1);
      if (const std::optional<Pose> pose = tree.Between("map", base))
        heard_.world.push_back({tree.stamp, *pose});
      trees_.push_back(std::move(tree));
    });
    peer_.Subscribe("rt/diagnostics", RosType("diagnostic_msgs", "DiagnosticArray"),
                    [this](std::string_view bytes) {
                      Unpacker in(bytes);
                      in.Stamp();
                      in.Text();
                      std::string text;
                      for (auto left = in.Get<uint32_t>(); left > 0; --left) {
                        text += std::to_string(in.Get<uint8_t>());
                        for (int i = 0; i < 3; ++i) text += "|" + in.Text();
                        for (uint32_t words = 2 * in.Get<uint32_t>(); words > 0; --words)
                          text += "|" + in.Text();
                        text += "\n";
                      }
                      const std::lock_guard lock(mutex_);
                      heard_.diagnostics = text;
                    });
  }

  Heard heard() const {
    const std::lock_guard lock(mutex_);
    return heard_;
  }
  std::vector<Tree> trees() const {
    const std::lock_guard lock(mutex_);
    return trees_;
  }
  size_t OdometryCount() const {
    const std::lock_guard lock(mutex_);
    return heard_.odom.size();
  }
  std::map<std::string, std::string> UserData() const { return peer_.UserData(); }
  // From the first odometry to the latest. Nothing before there is any.
  std::optional<Stamp> OdometrySpan() const {
    const std::lock_guard lock(mutex_);
    if (heard_.odom.empty()) return std::nullopt;
    return heard_.odom.back().stamp - heard_.odom.front().stamp;
  }
  // Of the latest odometry, or zero.
  Stamp OdometryStamp() const {
    const std::lock_guard lock(mutex_);
    return heard_.odom.empty() ? Stamp() : heard_.odom.back().stamp;
  }
  bool Says(const std::string& words) const {
    return Eventually([&] { return heard().diagnostics.find(words) != std::string::npos; });
  }

 private:
  mutable std::mutex mutex_;
  Heard heard_;
  std::vector<Tree> trees_;
  Peer peer_;
};

inline Process StartBridge(Arguments more) {
  more.insert(more.begin(), {"--interface", "lo", "--tf-rate", "1000", "--diagnostics-rate", "10"});
  return {"surefoot-bridge", more};
}

}  // namespace surefoot::testing
