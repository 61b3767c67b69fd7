#pragma once

#include "core/base/fields.h"

namespace surefoot {

// The estimators run on steady time, which has no steps and no bursts, and what they give out keeps
// the stamps that were sent. This leads from the one to the other; in a healthy stream it is zero.
struct Stamping {
  Stamp shift{};     // The stamp that was sent, less the steady one.
  double lag_s = 0;  // The part of that which really passed, while the sample waited for its stamp.

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(shift, lag_s);
  }
  void HandOver(Fields fields) {
    fields("shift", shift);
    fields("lag_s", lag_s);
  }
};

}  // namespace surefoot
