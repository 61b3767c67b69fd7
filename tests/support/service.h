// For tests that talk to a server.
#pragma once

#include <atomic>
#include <chrono>
#include <mutex>
#include <string>
#include <thread>

#include "client/library/client.h"
#include "tests/support/process.h"

namespace surefoot::testing {

// At rest, a millisecond apart.
v1::Measurement Imu(int64_t index);
v1::StreamRequest Batch(int first, int count, const std::string& id = "");

template <typename Condition>
bool Eventually(Condition condition) {
  for (int i = 0; i < 6000; ++i) {
    if (condition()) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return false;
}

// What a stream has been sent, to be read from any thread.
class Received {
 public:
  StreamOptions Options(size_t buffer_bytes = StreamOptions().buffer_bytes);
  std::string warnings() const;
  std::vector<int64_t> stamps() const;
  uint64_t acknowledged() const { return acknowledged_; }

 private:
  mutable std::mutex mutex_;
  std::string warnings_;
  std::vector<int64_t> stamps_;
  std::atomic<uint64_t> acknowledged_ = 0;
};

// A new authority, and a certificate of its signing for localhost, in one folder: ca.crt, tls.crt,
// tls.key, and tls.pem with the last two.
fs::path MakeCertificates();

// A port of loopback that was free a moment ago.
std::string FreeAddress();

std::string HttpGet(const std::string& address, const std::string& path);

// Passes one TCP connection at a time on to `target`, and cuts it when told.
class Relay {
 public:
  explicit Relay(const std::string& target);
  ~Relay();

  void Cut() { cut_ = true; }
  int connections() const { return connections_; }

  std::string address;

 private:
  int listener_;
  std::atomic<bool> cut_ = false;
  std::atomic<int> connections_ = 0;
  std::thread thread_;
};

// Sends the bytes as one call, and returns its status and the bytes of its last response.
std::pair<absl::Status, std::string> RawCall(const std::string& address, const std::string& method,
                                             const std::vector<std::string>& requests,
                                             const std::string& token = "");

}  // namespace surefoot::testing
