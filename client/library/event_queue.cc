#include "client/library/event_queue.h"

namespace surefoot::library {

EventQueue::~EventQueue() {
  queue_.Shutdown();
  while (Next() != nullptr) continue;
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

bool EventQueue::EndsAtOnce(Operation& operation, const std::function<void()>& start) {
  void* tag = nullptr;
  bool ok = false;
  const auto status = queue_.DoThenAsyncNext(start, &tag, &ok, gpr_inf_past(GPR_CLOCK_MONOTONIC));
  if (status != grpc::CompletionQueue::GOT_EVENT) return false;
  Operation* ended = Ended(tag, ok);
  if (ended != &operation) Post(*ended);
  return ended == &operation;
}

void EventQueue::Post(Operation& operation) {
  operation.reminder_.Set(&queue_, gpr_inf_past(GPR_CLOCK_MONOTONIC), &operation);
}

}  // namespace surefoot::library
