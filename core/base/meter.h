#pragma once

#include <cstdint>

#include "core/base/archive.h"

namespace surefoot::base {

// The mean of some durations.
struct Meter {
  double Mean() const { return count == 0 ? 0 : Seconds(total) / static_cast<double>(count); }

  Stamp total{};
  uint64_t count = 0;

  void Serialize(Archive archive) {
    archive.Lasting("total", total);
    archive.Lasting("count", count);
  }
};

}  // namespace surefoot::base
