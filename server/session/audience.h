#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/base/ring.h"
#include "core/estimate.h"
#include "surefoot/v1/service.pb.h"

namespace surefoot::session {

class Watcher {
 public:
  virtual ~Watcher() = default;

  // With `again`, it is the last estimate once more, with other news of its health.
  virtual void See(std::span<const Estimate> estimates, bool again) = 0;
  virtual void End(const absl::Status& status) = 0;
};

// Those who look at a session without feeding it: its watchers, and the live page. Not thread safe.
class Audience {
 public:
  static constexpr size_t kMaxWatchers = 64;

  absl::Status Admit(const std::shared_ptr<Watcher>& watcher);

  // Take only copies. Show passes that on, when the session's own client has been served.
  void Take(const Output& output);
  void Show();
  void ShowAgain(const Estimate& estimate);
  void End(const absl::Status& status);

  // Whether a page has lately asked.
  bool viewed() const;
  void Fill(uint64_t after, v1::View& view);

 private:
  template <typename T>
  struct Numbered {
    uint64_t number = 0;
    T item;
  };
  using Moments = base::Ring<Numbered<v1::View::Moment>>;

  template <typename T>
  T& Append(base::Ring<Numbered<T>>& ring, size_t capacity);
  void Remember(const Estimate& estimate, bool viewed);

  std::vector<std::weak_ptr<Watcher>> watchers_;
  std::vector<Estimate> unshown_;

  std::optional<std::chrono::nanoseconds> viewed_at_;
  uint64_t count_ = 0;
  Moments trail_;  // It is always kept, so that a page which opens late has the path.
  std::optional<Vector3> trail_end_;
  Moments recent_;
  base::Ring<Numbered<v1::ScanReport>> scans_;
  base::Ring<Numbered<v1::Innovation>> innovations_;
  base::Ring<Numbered<v1::Terrain>> terrains_;
};

}  // namespace surefoot::session
