#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "client/bridge/bus.h"
#include "client/bridge/options.h"
#include "surefoot/v1/estimate.pb.h"

namespace surefoot::bridge {

// As in diagnostic_msgs/DiagnosticStatus.
struct Diagnosis {
  enum Level : uint8_t { kOk, kWarn, kError, kStale };
  Level level = kOk;
  std::string name;
  std::string message;
  std::vector<std::pair<std::string, std::string>> values;
};

// All that the bridge ever writes: odometry, transforms and diagnostics.
class Outputs {
 public:
  // It refuses a topic whose name is that of a command.
  static absl::StatusOr<Outputs> Open(Bus& bus, const OutputOptions& options);

  // Not while estimates are being published.
  void SetBaseFrame(const std::string& frame);
  const std::string& map_frame() const { return options_.map_frame; }

  // One thread may publish estimates, and another diagnoses.
  void Publish(const v1::Estimate& estimate);
  void Publish(const std::vector<Diagnosis>& diagnoses, int64_t stamp_ns) const;

 private:
  OutputOptions options_;
  std::string base_frame_;
  Bus::Publisher odom_;
  Bus::Publisher tf_;
  Bus::Publisher diagnostics_;
  std::optional<int64_t> odom_period_;
  std::optional<int64_t> tf_period_;
};

}  // namespace surefoot::bridge
