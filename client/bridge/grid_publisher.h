#pragma once

#include <chrono>
#include <mutex>
#include <optional>

#include "client/bridge/bus.h"
#include "client/bridge/clocks.h"
#include "client/library/client.h"
#include "client/maps/storeys.h"
#include "server/ticker.h"

namespace surefoot::bridge {

// Keeps /map that of the session's map as it grows or is replaced, and of the storey that the robot
// is on. It works on a thread of its own, and only while the topic has a reader. Thread safe.
class GridPublisher {
 public:
  // `client` and `clock` must outlive it.
  GridPublisher(const Client& client, Bus::Publisher publisher, std::string frame,
                const RosClock& clock);

  // Empty for none.
  void Follow(std::string session_id);

 private:
  using Clock = std::chrono::steady_clock;

  void Look();
  absl::Status Fetch(const std::string& session_id);
  absl::Status Publish(const maps::Storey& storey, double floor_z) const;

  const Client& client_;
  const Bus::Publisher publisher_;
  const std::string frame_;
  const RosClock& clock_;
  std::mutex mutex_;
  std::string session_id_;

  // These belong to the ticker's thread.
  std::array<uint32_t, 3> fetched_{};  // The map's id, keyframes and loops.
  Clock::time_point next_fetch_;
  PlaceMap map_;
  std::vector<maps::Storey> storeys_;
  std::optional<double> published_floor_m_;  // Which storey of `map_` the topic has.

  server::Ticker ticker_;
};

}  // namespace surefoot::bridge
