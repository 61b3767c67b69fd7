// Internal.
#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/completion_queue.h>

#include <atomic>
#include <chrono>
#include <functional>

namespace surefoot::library {

// The ends of a stream's asynchronous gRPC operations. One thread at a time waits for them. Thread
// safe.
class EventQueue {
 public:
  // Its address is the tag of one operation at a time. It must last until that has ended.
  class Operation {
   public:
    // Whether none has failed.
    bool ok() const { return ok_; }

   private:
    friend class EventQueue;
    std::atomic<bool> ok_ = true;
    grpc::Alarm reminder_;
  };

  ~EventQueue();

  grpc::CompletionQueue* queue() { return &queue_; }

  // The next operation to end, or null if none does in that time.
  Operation* Next();
  Operation* NextWithin(std::chrono::milliseconds time);

  // Calls `start`, which starts `operation`, and returns whether that has ended at once, as a write
  // usually does. Then Next will not give it, which saves waking the thread that waits there.
  bool EndsAtOnce(Operation& operation, const std::function<void()>& start);

  // Lets Next give an operation that has ended at once after all.
  void Post(Operation& operation);

 private:
  static Operation* Ended(void* tag, bool ok);

  grpc::CompletionQueue queue_;
};

}  // namespace surefoot::library
