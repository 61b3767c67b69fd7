#include "client/library/event_queue.h"

#include <grpc/grpc.h>

namespace surefoot::library {

EventQueue::~EventQueue() {
  queue_.Shutdown();
  void* tag = nullptr;
  for (bool ok = false; queue_.Next(&tag, &ok);) continue;
}

EventQueue::Operation* EventQueue::Ended(void* tag, bool ok) {
  auto* operation = static_cast<Operation*>(tag);
  operation->ok_ = operation->ok_ && ok;
  return operation;
}

EventQueue::Operation* EventQueue::Next() {
  void* tag = nullptr;
  bool ok = false;
  return queue_.Next(&tag, &ok) ? Ended(tag, ok) : nullptr;
}

EventQueue::Operation* EventQueue::NextWithin(std::chrono::milliseconds time) {
  void* tag = nullptr;
  bool ok = false;
  const auto status = queue_.AsyncNext(&tag, &ok, std::chrono::system_clock::now() + time);
  return status == grpc::CompletionQueue::GOT_EVENT ? Ended(tag, ok) : nullptr;
}

// gRPC can keep the first event that a thread causes for that thread. Its own DoThenAsyncNext does
// so too, but then polls the network if there was none, which a control loop must not.
bool EventQueue::EndsAtOnce(Operation& operation, const std::function<void()>& start) {
  grpc_completion_queue_thread_local_cache_init(queue_.cq());
  start();
  void* tag = nullptr;
  int succeeded = 0;
  if (grpc_completion_queue_thread_local_cache_flush(queue_.cq(), &tag, &succeeded) == 0)
    return false;
  bool ok = succeeded != 0;
  if (!static_cast<grpc::internal::CompletionQueueTag*>(tag)->FinalizeResult(&tag, &ok))
    return false;
  Operation* ended = Ended(tag, ok);
  // Starting one operation may have ended another, whose event is for the thread that waits.
  if (ended != &operation) Post(*ended);
  return ended == &operation;
}

void EventQueue::Post(Operation& operation) {
  operation.repost_alarm_.Set(&queue_, gpr_inf_past(GPR_CLOCK_MONOTONIC), &operation);
}

}  // namespace surefoot::library
