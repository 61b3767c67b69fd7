#pragma once

#include <string>

#include "client/logs/log.h"
#include "client/replay/carry_over.h"
#include "surefoot/v1/service.pb.h"

namespace surefoot::replay {

// Follows a replay, as a report does.
class ReplayObserver {
 public:
  virtual ~ReplayObserver() = default;

  // These come on the replay's own thread. Begin may ask more of the session.
  virtual void Begin(logs::Log& log) = 0;
  virtual void Sent(const v1::Measurement& measurement) = 0;

  // These come on the stream's. Rows and scans are in the frame of the output files.
  virtual void Received(const v1::StreamResponse& response) = 0;
  virtual void Row(const StateRow& row) = 0;
  virtual void Scan(const Pose& world_from_body, const std::string& points) = 0;

  // At the end, the map that was saved. The path with its loops closed, or that of --smoothed.
  virtual void MadeMap(const SharedMap& map) = 0;
  virtual void RowWithHindsight(const StateRow& row) = 0;
};

}  // namespace surefoot::replay
