#pragma once

#include <optional>

#include "core/stamp.h"

namespace surefoot::base {

// Whether `now` lies in another period than `last`. Periods are counted from the stamp zero, so all
// who thin a stream to one rate choose the same stamps.
inline bool BeginsAPeriod(Stamp now, std::optional<Stamp> last, Stamp period) {
  return !last || now / period != *last / period;
}

}  // namespace surefoot::base
