#pragma once

#include "client/bridge/bus.h"
#include "client/bridge/options.h"

namespace surefoot::bridge {

// All the topics that the bridge ever writes. One that is turned off has no writer, and no readers.
struct Publishers {
  // It refuses a topic whose name is that of a command.
  static absl::StatusOr<Publishers> Open(Bus& bus, const OutputOptions& options);

  Bus::Publisher odom;
  Bus::Publisher ground;
  Bus::Publisher feet;
  Bus::Publisher tf;
  Bus::Publisher joints;
  Bus::Publisher cloud;
  Bus::Publisher terrain;
  Bus::Publisher map;
  Bus::Publisher diagnostics;
};

}  // namespace surefoot::bridge
