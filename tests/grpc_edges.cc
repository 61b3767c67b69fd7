// Debian's gRPC is not built with ThreadSanitizer, which so cannot see the order that it keeps.
// These stand in front of its C functions, and tell of just what those promise.
#include <dlfcn.h>
#include <grpc/grpc.h>
#include <grpc/slice.h>
#include <grpcpp/support/server_callback.h>
#include <sanitizer/tsan_interface.h>

#include <thread>

#define SUREFOOT_REAL(name) reinterpret_cast<decltype(&(name))>(dlsym(RTLD_NEXT, #name))

namespace {

// An operation ends after it has been started.
grpc_event Ended(grpc_event event) {
  if (event.type == GRPC_OP_COMPLETE) __tsan_acquire(event.tag);
  return event;
}

struct SliceOwner {
  void (*destroy)(void*);
  void* data;
};

}  // namespace

grpc_call_error grpc_call_start_batch(grpc_call* call, const grpc_op* ops, size_t nops, void* tag,
                                      void* reserved) {
  static const auto kReal = SUREFOOT_REAL(grpc_call_start_batch);
  __tsan_release(tag);
  return kReal(call, ops, nops, tag, reserved);
}

grpc_event grpc_completion_queue_next(grpc_completion_queue* cq, gpr_timespec deadline,
                                      void* reserved) {
  static const auto kReal = SUREFOOT_REAL(grpc_completion_queue_next);
  return Ended(kReal(cq, deadline, reserved));
}

grpc_event grpc_completion_queue_pluck(grpc_completion_queue* cq, void* tag, gpr_timespec deadline,
                                       void* reserved) {
  static const auto kReal = SUREFOOT_REAL(grpc_completion_queue_pluck);
  return Ended(kReal(cq, tag, deadline, reserved));
}

int grpc_completion_queue_thread_local_cache_flush(grpc_completion_queue* cq, void** tag, int* ok) {
  static const auto kReal = SUREFOOT_REAL(grpc_completion_queue_thread_local_cache_flush);
  const int has_ended = kReal(cq, tag, ok);
  if (has_ended != 0) __tsan_acquire(*tag);
  return has_ended;
}

// A slice's owner is destroyed after it has been handed over.
grpc_slice grpc_slice_new_with_user_data(void* p, size_t len, void (*destroy)(void*),
                                         void* user_data) {
  static const auto kReal = SUREFOOT_REAL(grpc_slice_new_with_user_data);
  auto* owner = new SliceOwner{destroy, user_data};
  __tsan_release(owner);
  const auto end = [](void* ended) {
    __tsan_acquire(ended);
    const auto* given = static_cast<SliceOwner*>(ended);
    given->destroy(given->data);
    delete given;
  };
  return kReal(p, len, end, owner);
}

// gRPC gives these two reactions to threads of its own. Here each gets one that can be seen to
// start.
void grpc::internal::ServerCallbackCall::ScheduleOnDone(bool inline_ondone) {
  inline_ondone ? CallOnDone() : std::thread([this] { CallOnDone(); }).detach();
}

void grpc::internal::ServerCallbackCall::CallOnCancel(ServerReactor* reactor) {
  Ref();
  std::thread([this, reactor] {
    reactor->OnCancel();
    MaybeDone();
  }).detach();
}
