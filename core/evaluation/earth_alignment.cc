#include "core/evaluation/earth_alignment.h"

#include <algorithm>
#include <utility>

namespace surefoot::evaluation {

void EarthAlignment::Settle(uint32_t frame) {
  if (std::exchange(settled_, true)) return;
  carries_.resize(std::min<size_t>(frame, changes_.size()));
  Carry carry;
  for (size_t i = carries_.size(); i-- > 0;) {
    const Pose& change = changes_[i].new_from_old;
    if (!changes_[i].heading_only) carry.positions = carry.positions * change;
    carry.orientations *= change.rotation;
    carries_[i] = carry;
  }
}

}  // namespace surefoot::evaluation
