#pragma once

#include "core/base/archive.h"

namespace surefoot::base {

// The estimators run on steady time, which has no steps and no bursts, and what they give out keeps
// the stamps that were sent. This leads from the one to the other; in a healthy stream it is zero.
struct Stamping {
  Stamp shift{};     // The stamp that was sent, less the steady one.
  double lag_s = 0;  // The part of that which really passed, while the sample waited for its stamp.

  void Serialize(Archive archive) {
    archive.Lasting("shift", shift);
    archive.Lasting("lag_s", lag_s);
  }
};

}  // namespace surefoot::base
