#include "core/pose/ballot.h"

#include "core/integrity/cross_check.h"

namespace surefoot::pose {
namespace {

// However many poses came before, there must be a way back. A robot is past a wrong marker sooner.
constexpr Stamp kPatience = std::chrono::seconds(15);
constexpr int64_t kVotesToOutlast = 3;

}  // namespace

void Ballot::Dissent(Stamp stamp, double miss_m, const std::optional<world::Alignment>& alignment,
                     const model::Belief& belief) {
  const bool shows_another = rival_ && rival_->new_from_own && alignment &&
                             !world::Agrees(*alignment, *rival_->new_from_own, belief);
  if (!rival_ || shows_another) rival_ = Rival{.first = stamp};
  if (alignment && !rival_->new_from_own) rival_->new_from_own = alignment->new_from_own;
  ++rival_->votes;
  rival_->last = stamp;
  rival_->miss_m = miss_m;
}

bool Ballot::ContinuesDissent(Stamp stamp, double miss_m) const {
  return rival_ && stamp - rival_->last < integrity::kWindows.back() && miss_m > rival_->miss_m / 2;
}

bool Ballot::RivalWins() const {
  return rival_ && (rival_->votes > support_ || (rival_->votes >= kVotesToOutlast &&
                                                 rival_->last - rival_->first >= kPatience));
}

}  // namespace surefoot::pose
