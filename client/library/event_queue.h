// Internal.
#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/completion_queue.h>

#include <atomic>
#include <chrono>
#include <functional>

namespace surefoot::library {

// The completion events of one stream's gRPC operations. One thread at a time waits in Next, and
// any thread may call EndsAtOnce or Post.
class EventQueue {
 public:
  // Its address is the tag of one operation at a time. It must last until that has ended.
  class Operation {
   public:
    // False once any operation with this tag has failed.
    bool ok() const { return ok_; }

   private:
    friend class EventQueue;
    std::atomic<bool> ok_ = true;
    grpc::Alarm repost_alarm_;
  };

  ~EventQueue();

  grpc::CompletionQueue* queue() { return &queue_; }

  // Waits for the next operation to end.
  Operation* Next();

  // Likewise, but null if none ends in that time.
  Operation* NextWithin(std::chrono::milliseconds time);

  // Calls `start`, which starts `operation`, and returns whether that has ended at once, as a write
  // usually does. Then Next will not give it, which saves waking the thread that waits there.
  bool EndsAtOnce(Operation& operation, const std::function<void()>& start);

  // Puts an operation that has ended back in the queue, so that Next gives it.
  void Post(Operation& operation);

 private:
  static Operation* Ended(void* tag, bool ok);

  grpc::CompletionQueue queue_;
};

}  // namespace surefoot::library
