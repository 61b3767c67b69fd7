#pragma once

#include "core/base/public_types.h"

namespace surefoot::gps {

// Fixes that jump, as under multipath or with a wrong ambiguity. They mostly jump back within
// seconds, so a jump is waited out. If it stays, the fixes before it may have been the wrong ones:
// it is then followed, and the covariance covers both sides of it.
class Jumps {
 public:
  enum class Verdict : uint8_t { kFuse, kWait, kFollow };

  // `miss` is the fix less its prediction, and `jumped` is what the test of that innovation said.
  Verdict Judge(Stamp stamp, const Vector3& miss, bool jumped) {
    constexpr Stamp kPatience = std::chrono::seconds(15);
    // Uncertainty grows while it waits, and must not let the same jump in after all.
    if (!open_ || !Alike(miss, open_->miss)) {
      open_.reset();
      if (!jumped) return Verdict::kFuse;
      open_ = {Alike(miss, -followed_) ? stamp : stamp + kPatience};
    }
    open_->miss = miss;
    if (stamp < open_->until) return Verdict::kWait;
    open_.reset();
    Follow(miss);
    return Verdict::kFollow;
  }

  void Follow(const Vector3& jump) {
    followed_ = Alike(jump, -followed_) ? Vector3::Zero() : Vector3(followed_ + jump);
  }

  // The world is to be aligned anew, with the fixes as they now are.
  void StopWaiting() {
    if (open_) Follow(std::exchange(open_, std::nullopt)->miss);
  }

  // No later fix can show this error, so it is kept out of the estimator's covariance.
  Matrix3 Covariance() const {
    const Vector3 waiting = open_ ? open_->miss : Vector3::Zero();
    return followed_ * followed_.transpose() + waiting * waiting.transpose();
  }

  void Serialize(base::Archive archive) {
    archive["gate"].Lasting("dispute", open_);
    archive.Lasting("jumped", followed_);
  }

 private:
  struct Jump {
    Stamp until{};
    Vector3 miss = Vector3::Zero();

    void Serialize(base::Archive archive) {
      archive.Lasting("until", until);
      archive.Lasting("miss", miss);
    }
  };

  static bool Alike(const Vector3& a, const Vector3& b) { return (a - b).norm() < a.norm() / 2; }

  std::optional<Jump> open_;
  Vector3 followed_ = Vector3::Zero();  // The sum of the jumps that were followed.
};

}  // namespace surefoot::gps
