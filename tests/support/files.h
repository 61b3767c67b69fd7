#pragma once

#include <sys/types.h>

#include <filesystem>
#include <stdexcept>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace surefoot::testing {

namespace fs = std::filesystem;

// For set-up that must not fail. The exception fails the test.
inline void Must(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}
template <typename T>
T Must(absl::StatusOr<T> result) {
  Must(result.status());
  return *std::move(result);
}

// A new path in a folder that is removed when the program ends.
fs::path Scratch(const std::string& name);

std::string ReadFile(const fs::path& path);
fs::path WriteFile(const fs::path& path, const std::string& content);

// Other people's recordings, which are not part of the project: under $SUREFOOT_RECORDINGS, or else
// in `shared` beside the checkout.
fs::path Recordings();

#define SKIP_WITHOUT_RECORDINGS() \
  if (!fs::exists(Recordings() / "data")) GTEST_SKIP() << "no recordings in " << Recordings()

// One of the project's programs, running. It is killed if it is still running when this goes.
class Process {
 public:
  struct Result {
    int exit_code = -1;  // Or 128 plus the signal that ended it.
    std::string out;
    std::string err;
    double peak_megabytes = 0;  // As last seen while it ran.
  };

  Process(const std::string& program, std::vector<std::string> arguments);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  // Waits for the first line of its standard output.
  std::string FirstLine() const;

  // The most memory that it has held so far.
  double PeakMegabytes() const;

  void Signal(int signal) const;
  Result Wait();

 private:
  fs::path out_ = Scratch("out");
  fs::path err_ = Scratch("err");
  pid_t pid_ = 0;
};

// surefoot-server, on a free port of loopback.
struct RunningServer {
  explicit RunningServer(const std::string& threads = "2")
      : process("surefoot-server", {"--listen", "127.0.0.1:0", "--icp-threads", threads}) {}
  Process process;
  std::string address = process.FirstLine().substr(std::string("listening on ").size());
};

Process::Result Surefoot(const std::vector<std::string>& arguments);

}  // namespace surefoot::testing
