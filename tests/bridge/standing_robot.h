#pragma once

#include <thread>

#include "tests/bridge/messages.h"
#include "tests/support/service.h"

namespace surefoot::testing {

// A robot that stands still, and publishes until it is destroyed.
class StandingRobot {
 public:
  StandingRobot(const char* package, Peer::Quality quality, UnitreeState state = {})
      : low_(peer_.Advertise("rt/lowstate", RosType(package, "LowState"), quality)),
        thread_([this, hg = std::string(package) == "unitree_hg",
                 state](const std::stop_token& stop) mutable {
          state.imu = Imu(0).imu();
          for (auto due = std::chrono::steady_clock::now(); !stop.stop_requested();
               std::this_thread::sleep_until(due += std::chrono::milliseconds(2))) {
            state.tick += 2;
            low_.write(hg ? state.AsHg() : state.AsGo());
          }
        }) {}

  void Stammer() const { low_.write(Packer().Put(1U).bytes); }

 private:
  Peer peer_;
  Peer::Writer low_;
  std::jthread thread_;
};

}  // namespace surefoot::testing
