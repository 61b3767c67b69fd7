// Internal.
#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include "client/library/call.h"

namespace surefoot::library {

// Cancels a call whose server has frozen, or whose link has gone dead without closing. A call may
// rightly take long, so what counts is whether the server still answers its health check.
class Watchdog {
 public:
  // The arguments must outlive it.
  Watchdog(const Endpoint& endpoint, const std::string& id, grpc::ClientContext& context);
  ~Watchdog();

  // A piece has gone or come. On a slow link the health check may wait long behind such pieces.
  void NoteProgress() { progressed_ = true; }

  // Whether it has cancelled the call.
  bool gave_up() const { return gave_up_; }

 private:
  void Watch(const Endpoint& endpoint, const std::string& id, grpc::ClientContext& context);

  // Returns whether the call has ended meanwhile.
  bool Wait();

  std::mutex mutex_;
  std::condition_variable changed_;
  bool ended_ = false;
  std::atomic<bool> progressed_ = false;
  std::atomic<bool> gave_up_ = false;
  std::thread thread_;
};

}  // namespace surefoot::library
