#pragma once

#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace surefoot::server {

// Says what the server does, a line of JSON for each event. Never give it a token.
class EventLog {
 public:
  using Sink = std::function<void(const std::string& line)>;
  using Fields = std::vector<std::pair<const char*, std::string>>;

  // `sink` must be thread safe. Without one, nothing is said.
  explicit EventLog(Sink sink = nullptr) : sink_(std::move(sink)) {}

  void Info(const char* event, const Fields& fields = {}) const { Write("info", event, fields); }
  void Warn(const char* event, const Fields& fields = {}) const { Write("warning", event, fields); }

 private:
  void Write(const char* level, const char* event, const Fields& fields) const;

  Sink sink_;
};

}  // namespace surefoot::server
