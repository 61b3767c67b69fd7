#pragma once

#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/server_callback.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "server/session/registry.h"

namespace surefoot::handlers {

// What a handler has to work with.
struct Call {
  const char* method;  // Null for one that is not counted.
  std::string owner;
  session::Registry& registry;
  server::Services& services;
  server::ThreadPool& workers;  // For all that may wait, which gRPC's own threads must not.
  std::function<absl::Status()> authorize;  // Checks the caller's token again.
};

// One call of any kind. To gRPC each is a stream both ways, so that nothing of it is read before
// its caller has been checked. It owns itself until gRPC is done with it. Thread safe.
class Reactor : public grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>,
                public std::enable_shared_from_this<Reactor> {
 public:
  // For the client to do its part, or for a worker to come free.
  static constexpr std::chrono::seconds kPatience{20};

  explicit Reactor(Call call) : call_(std::move(call)) {}

  // Reads the first request, or refuses the call.
  void Start(const absl::Status& admission, std::chrono::duration<double> patience);

  // Only the first status counts.
  void Conclude(const absl::Status& status, const google::protobuf::Message* last = nullptr);
  bool concluded() const { return concluded_; }

  // For how long its client has kept it waiting, if it is not to wait for ever.
  std::chrono::nanoseconds Waited() const;

  // Ends it if that is too long, or if the caller's token has been withdrawn meanwhile.
  void Tend();

 protected:
  // `in_` holds a request, unless the client has sent its last.
  virtual void OnRequest(bool ok) = 0;
  virtual void OnWritten() {}
  virtual void OnGone() {}

  // With `impatient`, the client has kPatience to do its part.
  void ReadNext(bool impatient);
  void WriteOut(const google::protobuf::Message& message, bool impatient);

  // Runs `work` on a worker, and ends the call if it fails.
  void Work(std::function<absl::Status()> work);

  const Call call_;
  grpc::ByteBuffer in_;

 private:
  void OnReadDone(bool ok) final;
  void OnWriteDone(bool ok) final;
  void OnCancel() final { Conclude(absl::CancelledError()); }
  void OnDone() final;

  // Keeps what gRPC does between two reactions in order, for ThreadSanitizer too.
  std::mutex mutex_;
  std::shared_ptr<Reactor> self_;
  grpc::ByteBuffer out_;
  std::atomic<bool> concluded_ = false;
  std::atomic<std::chrono::nanoseconds> waiting_since_{};  // Zero while it is not.
  std::atomic<double> patience_s_ = 0;
};

}  // namespace surefoot::handlers
