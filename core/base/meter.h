#pragma once

#include <cstdint>

#include "core/base/fields.h"

namespace surefoot {

// The mean of some durations.
struct Meter {
  double Mean() const { return count == 0 ? 0 : Seconds(total) / static_cast<double>(count); }

  Stamp total{};
  uint64_t count = 0;

  void HandOver(Fields fields) {
    fields("total", total);
    fields("count", count);
  }
};

}  // namespace surefoot
